"""Reference values, random networks, and D_n by enumeration straight from a network's rules."""

import itertools
import json
import math
import warnings
from fractions import Fraction

import networkx as nx

import maxplus
import networks
from tests import DATA

REFERENCE = json.loads((DATA / "networks.json").read_text())


def reference_network(name):
    return networks.load(DATA / f"{name}.toml"), REFERENCE[name]["at"]


def random_law(rng, random_share=0.7):
    unit = rng.choice([1, 1, 1, Fraction(1, 2)])
    if rng.random() > random_share:
        return rng.randint(1, 5) * unit
    low, high = sorted(rng.sample(range(7), 2))
    chance = rng.choice([Fraction(1, 2), Fraction(1, 3), Fraction(3, 4), Fraction(9, 10)])
    return {low * unit: chance, high * unit: 1 - chance}


def random_network(rng, most=3, random_share=0.7, blocking_share=0.6, law=random_law):
    """A network with any element of the model file, and a target in it."""
    names = [f"s{index}" for index in range(rng.randint(1, most))]
    graph = nx.DiGraph()
    for name in names:
        graph.add_node(name, service=law(rng, random_share), servers=rng.choice([1, 1, 1, 1, 2]))
    for (i, tail), (j, head) in itertools.combinations(enumerate(names), 2):
        if rng.random() < (0.75 if j == i + 1 else 0.3):
            graph.add_edge(tail, head, delay=rng.choice([0, 0, 0, 1, Fraction(1, 2)]))
            if rng.random() < blocking_share:
                blocking = rng.choice(["after", "before"])
                graph.edges[tail, head].update(buffer=rng.choice([0, 0, 1]), blocking=blocking)
    if rng.random() < 0.3 and nx.has_path(graph, names[0], names[-1]):
        graph.graph["limits"] = [{"from": names[0], "to": names[-1], "cards": rng.randint(1, 3)}]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", maxplus.MaxPlusWarning)
        return networks.Network.from_networkx(graph), rng.choice([None, None, *names])


def random_phase_type(rng, **options):
    """A random network that is a Markov chain, and a target in it."""
    laws = [
        "exponential(mean=1)",
        "exponential(rate=3/2)",
        "erlang(2, mean=1)",
        "hyperexponential({1: 1/3, 3: 2/3})",
        "phase_type([1/2, 1/2], [[-3, 1], [2, -3]])",
    ]
    net, at = random_network(rng, law=lambda rng, _: rng.choice(laws), **options)
    graph = net.to_networkx()
    nx.set_edge_attributes(graph, 0, "delay")
    if rng.random() < 0.3:
        graph.nodes["s0"].update(mtbf=4, mttr=0.5)
    with warnings.catch_warnings(action="ignore"):
        return networks.Network.from_networkx(graph), at


def last_wait(net, at, jobs):
    """The target time of the last job when all arrive at 0; each job maps stations to services."""
    start, leave = {}, {}
    for n, services in enumerate(jobs):
        for name, station in net.stations.items():  # in topological order in these tests
            earliest = [0, start.get((name, n - 1), 0), leave.get((name, n - station.servers), 0)]
            latest = [leave.get((name, n - 1), 0)]
            for link in net.links:
                if link.target == name:
                    earliest.append(leave[link.source, n] + link.delay)
                if link.source == name and link.buffer is not None:
                    back = n - link.buffer - net.stations[link.target].servers
                    blocked = earliest if link.blocking == "before" else latest
                    blocked.append(leave.get((link.target, back), 0))
            for limit in net.limits:
                if limit.source == name:
                    earliest.append(leave.get((limit.target, n - limit.cards), 0))
            start[name, n] = max(earliest)
            leave[name, n] = max(start[name, n] + services[name], *latest)
    return max(leave[name, n] for name in net.stations) if at is None else start[at, n]


def enumerated_paths(net, at, count, job=None):
    """The joint law of (D_0, …, D_(count−1)), from every history of services."""
    laws = [station.service for station in net.stations.values()]
    atoms = [list(zip(law.values, law.probabilities, strict=True)) for law in laws]
    draws = [
        (dict(zip(net.stations, (v for v, _ in draw), strict=True)), math.prod(p for _, p in draw))
        for draw in itertools.product(*atoms)
    ]
    depth = count if job is None else min(count, job + 1)
    law = {}

    def extend(jobs, paths, chance):
        if len(paths) == depth:
            paths += paths[-1:] * (count - depth)
            law[paths] = law.get(paths, 0) + chance
            return
        for services, weight in draws:
            longer = [services, *jobs]
            extend(longer, (*paths, Fraction(last_wait(net, at, longer))), chance * weight)

    extend([], (), Fraction(1))
    return law


def stations_of(events):
    """The station of each event of an event graph, or else its own name."""
    return {name: station or name for name, station in events.to_networkx().nodes(data="station")}


def texts(ax):
    return [text.get_text() for text in ax.texts]
