"""Closed forms of queueing theory, which hold for any number of stations or any law."""

import math
from functools import reduce

import numpy as np
from scipy.optimize import brentq

from benchmarks.calibration.models import Model, Station

from .laws import EPSILON, Law, Long, PhaseTypeLaw, Truth


def _truths(values: dict) -> dict[tuple, Truth]:
    return {key: Truth(float(x), 100 * EPSILON * (abs(float(x)) + 1)) for key, x in values.items()}


def _rate(station: Station) -> Long:
    return -Long(station.service.generator[0][0])


def _waiting_chance(station: Station, rate: float) -> Long:
    """Erlang's C formula."""
    offered, lost = rate / _rate(station), 1
    for servers in range(1, station.servers + 1):
        lost = offered * lost / (servers + offered * lost)
    return lost / (1 - offered / station.servers * (1 - lost))


def jackson_wait(model: Model, rate: float) -> PhaseTypeLaw:
    """An exponential line with unlimited buffers, and several servers at its ends only.

    A job's stays at the stations are then independent (Burke), and each is that of M/M/c.
    """
    last = len(model.stations) - 1 if model.at is None else model.at
    size = 2 * last + 1 + (model.at is None)  # a phase for each wait and each service
    moves = np.zeros(
        (2 * last + 3, 2 * last + 4), Long
    )  # row 0 is the start, and row k + 1 phase k
    for j, station in enumerate(model.stations[: last + 1]):
        chance, pace = _waiting_chance(station, rate), _rate(model.stations[j - 1]) if j else 1
        moves[2 * j, 2 * j : 2 * j + 2] = pace * chance, pace * (1 - chance)
        draining = station.servers * _rate(station) - rate
        moves[2 * j + 1, 2 * j : 2 * j + 2] = -draining, draining
        moves[2 * j + 2, 2 * j + 1] = -_rate(station)
    delays = sum(link.delay for link in model.links[:last])
    return PhaseTypeLaw(moves[0, :size], moves[1 : size + 1, :size], delays)


def jackson_report(model: Model, rate: float) -> dict[tuple, Truth]:
    busy = [rate / _rate(station) / station.servers for station in model.stations]
    queues = [
        _waiting_chance(s, rate) * x / (1 - x) for s, x in zip(model.stations, busy, strict=True)
    ]
    found = {("level", link[:2]): queues[link.target] + rate * link.delay for link in model.links}
    wip = sum(found.values()) + sum(rate / _rate(station) for station in model.stations)
    for j, share in enumerate(busy):
        found |= {("busy", j): share, ("idle", j): 1 - share}
    totals = {"wip": wip, "flow_time": wip / rate, "backlog": queues[0]}
    return _truths(found | {(name, None): value for name, value in totals.items()})


def conwip_report(model: Model) -> dict[tuple, Truth]:
    """A saturated exponential line with cards has a product form (Gordon and Newell).

    A station's criticality is what the last card adds to the mean number of jobs there.
    """
    cards, counts = model.cards, np.arange(model.cards + 1)

    def weights(mean: Long, servers: int) -> np.ndarray:
        return np.cumprod([1, *(mean / np.minimum(counts[1:], servers))])

    def merged(parts: list[np.ndarray]) -> np.ndarray:
        return reduce(lambda a, b: np.convolve(a, b)[: cards + 1], parts)

    parts = [weights(1 / _rate(station), station.servers) for station in model.stations]
    parts.append(weights(Long(sum(link.delay for link in model.links)), cards))
    totals = merged(parts)
    throughput = totals[-2] / totals[-1]
    found = {("throughput", None): throughput, ("flow_time", None): cards / throughput}
    for j, station in enumerate(model.stations):
        jobs = (
            np.convolve(counts * parts[j], merged(parts[:j] + parts[j + 1 :]))[: cards + 1] / totals
        )
        serving = throughput / _rate(station)
        found["busy", j], found["criticality", j] = serving / station.servers, jobs[-1] - jobs[-2]
        if j:
            found["level", (j - 1, j)] = jobs[-1] - serving + throughput * model.links[j - 1].delay
    return _truths(found)


def holding_moments(station: Station) -> tuple[float, float, float]:
    """Of a service with its repairs, whose cumulants given the service are proportional to it."""
    first, second, third = station.service.moments
    if not station.repair:
        return first, second, third
    a, b, c = (moment / station.mtbf for moment in station.repair.moments)
    a += 1
    return a * first, a**2 * second + b * first, a**3 * third + 3 * a * b * second + c * first


class SingleQueue(Law):
    """The wait for service in M/G/1, by the formulas of Pollaczek, Khinchine and Takács."""

    kinds = ("mean", "moment")

    def __init__(self, station: Station, rate: float) -> None:
        self._moments, self._rate = holding_moments(station), rate

    def _excess(self, power: int, _: int) -> float:
        first, second, third = self._moments
        pressure = self._rate / (1 - self._rate * first)
        mean = pressure * second / 2
        return mean if power == 1 else 2 * mean**2 + pressure * third / 3


def renewal_wait(model: Model, rate: float) -> PhaseTypeLaw:
    """The sojourn in GI/M/1 is exponential. The gaps are discrete."""
    gaps, service_rate = model.arrivals, float(_rate(model.stations[0]))

    def excess(decay: float) -> float:
        falls = (p * math.expm1(-decay * gap / gaps.mean / rate) for gap, p in gaps.atoms)
        return sum(falls) / decay + 1 / service_rate

    return PhaseTypeLaw([1], [[-brentq(excess, 1e-9, service_rate, xtol=1e-15)]])
