"""The cycle time γ = lim D_n / n, the stations that set it, and stability."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

import networkx as nx

import maxplus
from maxplus import LimitError, MaxPlusError, UnstableError
from maxplus._support import real_number
from networks._laws import Law
from networks._model.event_graph import Model

from .estimate import Estimate
from .increments import finite_chain
from .recursion import Recursion, recursion_of

_NAMED_STATIONS = 4


@dataclass(frozen=True)
class OperatingPoint:
    rate: float
    load: float
    cycle_time: Estimate
    stations: tuple[str, ...]


@dataclass(frozen=True)
class Bottleneck:
    cycle_time: Estimate
    stations: tuple[str, ...]  # slowest first
    exact: Fraction | None  # γ, unless it was simulated

    def __str__(self) -> str:
        names = ", ".join(f'"{name}"' for name in self.stations[:_NAMED_STATIONS])
        rest = len(self.stations) - _NAMED_STATIONS
        if len(self.stations) < 2:
            return f"station {names}" if names else "no station"
        return f"stations {names}{f' and {rest} more' if rest > 0 else ''} together"

    def point(
        self,
        rate: float | None,
        load: float | None,
        *,
        stationary: bool,
        caveats: tuple[str, ...] = (),
    ) -> OperatingPoint:
        gamma = self.cycle_time
        if (rate is None) == (load is None):
            raise MaxPlusError(
                "give either rate (jobs per unit of time) or load (rate × cycle time)"
            )
        if load is None:
            rate = real_number("rate", rate, above=0)
            load = rate * gamma.value
        elif 0 < gamma.value < math.inf:
            load = real_number("load", load, above=0)
            rate = load / gamma.value
        else:
            raise MaxPlusError(
                f"the cycle time is {gamma.value:g}, so load has no meaning; give a rate"
            )
        # The allowance refuses a rate such as 1/49 at γ = 49, whose product rounds to below 1.
        if stationary and load + rate * gamma.error >= 1 - 4e-16:
            if load - rate * gamma.error > 1 + 1e-12:
                relation = "is above"
            else:
                relation = "is at" if self.exact is not None else "cannot be told from"
            raise UnstableError(
                f"unstable: rate {rate:.6g} {relation} the capacity {1 / gamma.value:.6g}, "
                f"set by {'; '.join([str(self), *caveats])}"
            )
        return OperatingPoint(rate, load, gamma, self.stations)


def cycle_time(model: Model, at: str | None = None) -> Estimate:
    """The long-run time between jobs at the target when jobs never run out; capacity is 1/γ.

    Only stations that can delay the target count. With `bounded` laws it is the largest γ that
    they allow.

    >>> import networks
    >>> print(cycle_time(networks.conwip([3, 4, 2], cards=2)))
    4.5 (exact)
    """
    return bottleneck(recursion_of(model, at)).cycle_time


@lru_cache(maxsize=64)
def bottleneck(recursion: Recursion) -> Bottleneck:
    """The slowest of the strongly connected parts."""
    if not recursion.is_known:
        worst = bottleneck(recursion.with_laws(lambda law: law._extreme("upper")))
        note = "at least the largest that the partly known laws allow"
        return replace(worst, cycle_time=replace(worst.cycle_time, note=note))
    for node, law in recursion.services.items():
        if math.isinf(law.mean):
            endless = Estimate(math.inf, 0, "exact", basis="exact")
            return Bottleneck(endless, (recursion.stations[node],), None)
    graph = nx.DiGraph((arc.tail, arc.head) for arc in recursion.arcs)
    parts = [
        recursion.part(nodes)
        for nodes in sorted(nx.strongly_connected_components(graph), key=min)
        if len(nodes) > 1 or graph.has_edge(min(nodes), min(nodes))
    ]
    # Mean services give a lower bound on a part's γ, and longest services an upper one.
    ranked = [(_slowest_circuit(part, lambda law: law.rational_mean), part) for part in parts]
    ranked.sort(key=lambda entry: -entry[0][0])
    found: list[Bottleneck] = []
    for (least, circuit), part in ranked:
        if _is_one_queue(part) or part.is_constant:
            found.append(_exactly(least, _stations(part, circuit)))
            continue
        most = _longest_cycle_time(part)
        if most == least:
            found.append(_exactly(least, _stations(part, circuit)))
        elif all(most > other.cycle_time.value - other.cycle_time.error for other in found):
            figure, exact = _random_cycle_time(replace(part, stations=("",) * len(part.laws)))
            found.append(Bottleneck(figure, _stations(part, list(range(1, part.target))), exact))
    if not found:
        return _exactly(Fraction(0), ())
    slowest = max(found, key=lambda other: other.cycle_time.value)
    value = slowest.cycle_time.value
    rival = max(found, key=lambda other: other.cycle_time.value + other.cycle_time.error)
    error = rival.cycle_time.value - value + rival.cycle_time.error
    if rival is slowest or error <= slowest.cycle_time.error:
        return slowest
    figure = replace(rival.cycle_time, value=value, error=error)
    return Bottleneck(figure, slowest.stations, None if rival.exact is None else slowest.exact)


def operating_point(
    recursion: Recursion,
    *,
    rate: float | None = None,
    load: float | None = None,
    stationary: bool = True,
) -> OperatingPoint:
    """The rate and the load, given one of them; a stationary question needs them stable."""
    if rate is None and load is None:
        rate = recursion.default_rate
    return bottleneck(recursion).point(rate, load, stationary=stationary, caveats=recursion.caveats)


def _exactly(gamma: Fraction, stations: tuple[str, ...]) -> Bottleneck:
    return Bottleneck(Estimate(float(gamma), 0, "exact", basis="exact"), stations, gamma)


def _is_one_queue(part: Recursion) -> bool:
    """A single circuit with a single token: its services add up, so their means do."""
    inner = part.arcs[1:-1]
    return len(inner) == part.target - 1 and sum(arc.lag for arc in inner) == 1


def _slowest_circuit(
    part: Recursion, time: Callable[[Law], Fraction]
) -> tuple[Fraction, list[int]]:
    services = [Fraction(0) if law is None else time(law) for law in part.laws]
    inner = part.arcs[1:-1]
    critical = maxplus.max_cycle_ratio(
        [arc.tail for arc in inner],
        [arc.head for arc in inner],
        [services[arc.head] + arc.delay for arc in inner],
        [arc.lag for arc in inner],
    )
    return Fraction(critical.ratio), [int(node) for node in critical.cycle]


def _longest_cycle_time(part: Recursion) -> Fraction | float:
    if any(math.isinf(law.high) for law in part.services.values()):
        return math.inf
    return _slowest_circuit(part, lambda law: Fraction(law.high))[0]


def _stations(part: Recursion, nodes: list[int]) -> tuple[str, ...]:
    serving = sorted((n for n in nodes if n in part.services), key=lambda n: -part.services[n].mean)
    return tuple(dict.fromkeys(part.stations[node] for node in serving or nodes))


@lru_cache(maxsize=64)
def _random_cycle_time(part: Recursion) -> tuple[Estimate, Fraction | None]:
    chain = finite_chain(part)
    with suppress(LimitError):
        if chain is not None and chain.cycle_time.error <= 1e-9 * chain.cycle_time.value:
            return chain.cycle_time, Fraction(chain.cycle_time.value)
    from .simulation.saturation import growth_rate  # the simulator checks stability here

    return growth_rate(part), None
