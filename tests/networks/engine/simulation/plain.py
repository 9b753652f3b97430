"""A simulator written straight from the table of what a network means, and Ciw's for a line."""

import math
import random

import ciw
import numpy as np
from scipy.optimize import brentq

import networks

LAWS = [
    0,
    1.5,
    "discrete({0: 1/4, 1: 1/2, 3.5: 1/4})",
    "uniform(0.5, 3)",
    "exponential(mean=1.2)",
    "triangular(0, 1, 4)",
    "lognormal(mean=1, sd=2)",
    "discrete({" + ", ".join(f"{k / 10}: 1/40" for k in range(40)) + "})",
]


def event_times(net, arrivals, services):
    """Start and leaving times by station, which must be listed with links running forward."""
    start = {name: [] for name in net.stations}
    leave = {name: [] for name in net.stations}

    def past(times, n):
        return times[n] if n >= 0 else -math.inf

    for n, arrival in enumerate(arrivals):
        for name, station in net.stations.items():
            feeding = [link for link in net.links if link.target == name]
            starts = [leave[link.source][n] + float(link.delay) for link in feeding] or [arrival]
            starts += [past(leave[name], n - station.servers), past(start[name], n - 1)]
            starts += [past(leave[c.target], n - c.cards) for c in net.limits if c.source == name]
            leaves = [past(leave[name], n - 1)]
            for link in net.links:
                if link.source == name and link.buffer is not None:
                    room = past(
                        leave[link.target], n - link.buffer - net.stations[link.target].servers
                    )
                    (leaves if link.blocking == "after" else starts).append(room)
            start[name].append(max(starts))
            leave[name].append(max(start[name][n] + services[name][n], *leaves))
    return start, leave


def waits(net, at, arrivals, services):
    start, leave = event_times(net, arrivals, services)
    last = set(net.stations) - {link.source for link in net.links}
    ends = start[at] if at is not None else np.max([leave[name] for name in last], axis=0)
    return np.subtract(ends, arrivals)


def random_network(seed):
    """A network with forks, joins, blocking, cards, servers and delays, and a target in it."""
    rng = random.Random(seed)
    names = [f"s{index}" for index in range(rng.randint(1, 6))]
    stations = {
        name: {"service": rng.choice(LAWS), "servers": rng.choice([1, 1, 1, 2, 5])}
        for name in names
    }
    links = []
    for index, head in enumerate(names[1:], start=1):
        for tail in rng.sample(names[:index], rng.randint(1, min(2, index))):
            link = {"from": tail, "to": head, "delay": rng.choice([0, 0, 0.7])}
            if rng.random() < 0.6:
                link |= {"buffer": rng.randint(0, 4), "blocking": rng.choice(["after", "before"])}
            links.append(link)
    limits = [(names[0], rng.choice(names), rng.randint(1, 9))] if rng.random() < 0.4 else []
    return networks.Network(stations, links, limits), rng.choice([None, *names])


def gim1_root(gaps, load):
    """The chance of waiting in GI/M/1, with unit services and `gaps` rescaled to this load."""
    return brentq(lambda z: gaps.laplace((1 - z) / (load * gaps.mean)) - z, 0, 1 - 1e-7)


def ciw_sojourns(ranges, buffer, rate, jobs, seed):
    """Sojourn times, in order of arrival, on a line of uniform stations with blocking."""
    count = len(ranges)
    line = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(rate), *[None] * (count - 1)],
        service_distributions=[ciw.dists.Uniform(low, high) for low, high in ranges],
        routing=np.eye(count, k=1).tolist(),
        number_of_servers=[1] * count,
        queue_capacities=[math.inf, *[buffer] * (count - 1)],
    )
    ciw.seed(seed)
    simulation = ciw.Simulation(line)
    simulation.simulate_until_max_customers(jobs, method="Finish")
    records = [job.data_records for job in simulation.nodes[-1].all_individuals]
    return np.array([visits[-1].exit_date - visits[0].arrival_date for visits in records])
