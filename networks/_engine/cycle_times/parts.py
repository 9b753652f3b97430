"""The strongly connected parts of a recursion, and the range of each one's cycle time.

A circuit holds the same number of tokens for ever, so by Little's law γ is at least its mean times
over its tokens. γ grows with the services, so it is at most what their longest values give, and at
most the mean time of one job alone in the part. All three hold with overtaking too.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import islice

import networkx as nx

import maxplus
from networks._engine.recursion import Arc, Recursion
from networks._laws import Law

_MOST_CIRCUITS = 20_000


@dataclass(frozen=True)
class Part:
    recursion: Recursion  # as `Recursion.part` makes it

    @cached_property
    def least(self) -> Fraction:
        return self._slowest_on_average[0]

    @cached_property
    def most(self) -> Fraction | float:
        part, laws = self.recursion, self.recursion.services
        if part.is_constant or (self._is_one_circuit and part.overtaking == laws.keys()):
            return self.least
        alone = sum((law.rational_mean for law in laws.values()), Fraction())
        return min(alone + sum(arc.delay for arc in self._arcs), self.at_longest)

    @property
    def at_longest(self) -> Fraction | float:
        """γ if every service took its longest time."""
        if any(math.isinf(law.high) for law in self.recursion.services.values()):
            return math.inf
        return self._slowest_circuit(lambda law: Fraction(law.high))[0]

    @property
    def is_exact(self) -> bool:
        return self.least == self.most

    @property
    def stations(self) -> tuple[str, ...]:
        """Those that set γ as far as the circuits tell, slowest first."""
        part = self.recursion
        nodes = self._slowest_on_average[1] if self.is_exact else range(1, part.target)
        serving = [node for node in nodes if node in part.services]
        serving.sort(key=lambda node: -part.services[node].mean)
        return tuple(dict.fromkeys(part.stations[node] for node in serving or nodes))

    def critical_circuits(self) -> list[dict[str | None, Fraction]]:
        """The stations' shares of each circuit that is slowest on average; None is the delays."""
        part, weight = self.recursion, self._weight(lambda law: law.rational_mean)
        graph = nx.DiGraph()
        for arc in sorted(self._arcs, key=lambda arc: weight(arc) - self.least * arc.lag):
            graph.add_edge(arc.tail, arc.head, weight=self.least * arc.lag - weight(arc), arc=arc)
        slack = nx.single_source_bellman_ford_path_length(graph, 1)
        loose = [(u, v) for u, v, cost in graph.edges(data="weight") if slack[u] + cost > slack[v]]
        graph.remove_edges_from(loose)
        circuits = {}
        for nodes in islice(nx.simple_cycles(graph), _MOST_CIRCUITS):
            arcs = [graph.edges[ends]["arc"] for ends in nx.utils.pairwise(nodes, cyclic=True)]
            length = sum(map(weight, arcs))
            shares: dict[str | None, Fraction] = Counter()  # type: ignore[assignment]
            for arc in arcs:
                shares[None] += arc.delay / length
                shares[part.stations[arc.head]] += (weight(arc) - arc.delay) / length
            circuits[frozenset(item for item in shares.items() if item[1])] = shares
        return list(circuits.values())

    @property
    def _arcs(self) -> tuple[Arc, ...]:
        return self.recursion.arcs[1:-1]

    @property
    def _is_one_circuit(self) -> bool:
        return len(self._arcs) == self.recursion.target - 1

    @cached_property
    def _slowest_on_average(self) -> tuple[Fraction, list[int]]:
        return self._slowest_circuit(lambda law: law.rational_mean)

    def _weight(self, time: Callable[[Law], Fraction]) -> Callable[[Arc], Fraction]:
        services = [Fraction(0) if law is None else time(law) for law in self.recursion.laws]
        return lambda arc: services[arc.head] + arc.delay

    def _slowest_circuit(self, time: Callable[[Law], Fraction]) -> tuple[Fraction, list[int]]:
        tails, heads, lags, _ = zip(*self._arcs, strict=True)
        weights = list(map(self._weight(time), self._arcs))
        critical = maxplus.max_cycle_ratio(tails, heads, weights, lags)
        return Fraction(critical.ratio), [int(node) for node in critical.cycle]


@lru_cache(maxsize=64)
def parts_of(recursion: Recursion) -> tuple[Part, ...]:
    """The parts that hold a circuit, upstream ones first. Every service must have a mean."""
    return tuple(Part(recursion.part(nodes)) for nodes in recursion.components())


def contenders(recursion: Recursion) -> list[Part]:
    """The parts that may be the slowest, the likeliest first."""
    parts = sorted(parts_of(recursion), key=lambda part: -part.least)
    return [part for part in parts if part.most > parts[0].least or part.least == parts[0].least]


def endless_station(recursion: Recursion) -> str | None:
    """One whose service has no finite mean."""
    endless = (node for node, law in recursion.services.items() if math.isinf(law.mean))
    return next((recursion.stations[node] for node in endless), None)
