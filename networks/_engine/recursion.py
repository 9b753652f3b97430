"""The part of an event graph that decides one target, in the form that every solver reads.

    x_v(n) = σ_v(n) + max over arcs u → v of (x_u(n − lag) + delay),    x_0(n) = T(n)

Events before job 0 are ε. The services σ_v(n) are independent across nodes and jobs.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, reduce
from operator import or_
from typing import NamedTuple

import networkx as nx

from maxplus import MaxPlusError, ModelError
from networks._laws import Discrete, Law
from networks._laws.data_caveat import sample_caveat
from networks._model.elements import is_exponential
from networks._model.event_graph import EventGraph, Model

from .estimate import Estimate, noted

ARRIVAL = 0


class Arc(NamedTuple):
    tail: int
    head: int
    lag: int
    delay: Fraction


@dataclass(frozen=True)
class OperatingPoint:
    """The arrival rate at which a question is asked of a recursion."""

    rate: float
    load: float
    cycle_time: Estimate
    stations: tuple[str, ...]  # of the slowest part
    from_load: bool = False  # the load was asked for, so the rate is only as good as the cycle time


@dataclass(frozen=True)
class Recursion:
    """Nodes in an order in which arcs without lag run forward; arcs sorted by head.

    Node 0 is the arrival. The last node is the target, which has no service and no outgoing arc,
    and which the arrival reaches without lag. Every node lies on a path from one to the other.
    """

    stations: tuple[str, ...]  # for each node, the name that users know it by
    laws: tuple[Law | None, ...]
    arcs: tuple[Arc, ...]
    arrivals: Law | None = None  # the gaps as given; a rate rescales them
    overtaking: frozenset[int] = frozenset()  # nodes whose services are numbered as they end
    caveats: tuple[str, ...] = ()

    @property
    def target(self) -> int:
        return len(self.laws) - 1

    @cached_property
    def incoming(self) -> tuple[tuple[Arc, ...], ...]:
        by_head: list[list[Arc]] = [[] for _ in self.laws]
        for arc in self.arcs:
            by_head[arc.head].append(arc)
        return tuple(map(tuple, by_head))

    @cached_property
    def services(self) -> dict[int, Law]:
        """The law of each node that has one."""
        return {node: law for node, law in enumerate(self.laws) if law is not None}

    @property
    def places(self) -> list[tuple[str, Law]]:
        """Every law, after the words that say where it is."""
        served = [(f'station "{self.stations[node]}"', law) for node, law in self.services.items()]
        return served if self.arrivals is None else [*served, ("arrivals", self.arrivals)]

    @property
    def is_poisson(self) -> bool:
        return self.arrivals is None or is_exponential(self.arrivals)

    @property
    def default_rate(self) -> float | None:
        return None if self.arrivals is None else float(1 / self.arrivals.rational_mean)

    def arrival_process(self, rate: float | None = None) -> str:
        """The words in which results name their arrivals; without a rate, for any rate."""
        if self.arrivals is None or self.is_poisson:
            return "Poisson arrivals"
        if self.arrivals.low == self.arrivals.high:
            return f"arrivals every {1 / rate:.6g}" if rate else "evenly spaced arrivals"
        gaps = f"arrivals at intervals of {self.arrivals._label()}"
        if rate == self.default_rate:
            return gaps
        return f"{gaps} rescaled to {f'a mean of {1 / rate:.6g}' if rate else 'each rate'}"

    def require_poisson(self, what: str) -> None:
        if self.arrivals is not None and not self.is_poisson:
            raise MaxPlusError(
                f"Poisson arrivals are needed for {what}, and this model's gaps are "
                f"{self.arrivals._label()}; use simulation, or leave arrivals out of the model"
            )

    def with_caveats(self, estimate: Estimate) -> Estimate:
        """The estimate with every caveat of the model in its note, once."""
        return noted(estimate, *self.caveats)

    @property
    def is_known(self) -> bool:
        """Whether every service has a full law, which `bounded` ones do not."""
        return all(law._is_known for law in self.services.values())

    @property
    def is_discrete(self) -> bool:
        return all(isinstance(law, Discrete) for law in self.services.values())

    @property
    def is_constant(self) -> bool:
        return all(
            isinstance(law, Discrete) and law._atom_count == 1 for law in self.services.values()
        )

    @cached_property
    def out_of_order(self) -> int | None:
        """A random service that can end out of order without overtaking, where that matters.

        A circuit with one token keeps the order, also of the jobs that reach it out of order.
        """
        before = [1 << node for node in range(len(self.laws))]  # a bit for each node of one job
        after, same_job = before.copy(), [arc for arc in self.arcs if not arc.lag]
        for forward, backward in zip(same_job, reversed(same_job), strict=True):
            before[forward.head] |= before[forward.tail]
            after[backward.tail] |= after[backward.head]
        kept = reduce(or_, (after[a.head] & before[a.tail] for a in self.arcs if a.lag == 1), 0)
        random = {node for node, law in self.services.items() if law.low < law.high}
        random -= self.overtaking
        loose = (u for u, v, _, _ in self.arcs if u in random and not kept & (1 << u | 1 << v))
        return next(loose, None)

    def with_laws(self, change: Callable[[Law], Law]) -> "Recursion":
        return replace(self, laws=tuple(None if law is None else change(law) for law in self.laws))

    def nameless(self) -> "Recursion":
        """As a key for caches, so that parts which differ only in their names are solved once."""
        return replace(self, stations=("",) * len(self.laws))

    def graph(self) -> nx.DiGraph:
        """An edge's weight is the least lag of the arcs between its ends."""
        graph = nx.DiGraph()
        graph.add_weighted_edges_from(sorted((arc[:3] for arc in self.arcs), reverse=True))
        return graph

    def components(self) -> list[set[int]]:
        """The strongly connected sets of nodes that hold a circuit, upstream ones first."""
        graph = self.graph()
        return [
            nodes
            for nodes in sorted(nx.strongly_connected_components(graph), key=min)
            if len(nodes) > 1 or graph.has_edge(min(nodes), min(nodes))
        ]

    def part(self, nodes: set[int]) -> "Recursion":
        """One of the `components` on its own, fed and observed at its first node."""
        order = sorted(nodes)
        index = {node: position for position, node in enumerate(order, start=1)}
        inner = [
            arc._replace(tail=index[arc.tail], head=index[node])
            for node in order
            for arc in self.incoming[node]
            if arc.tail in nodes
        ]
        return Recursion(
            ("arrival", *(self.stations[node] for node in order), "target"),
            (None, *(self.laws[node] for node in order), None),
            (Arc(ARRIVAL, 1, 0, Fraction(0)), *inner, Arc(1, len(order) + 1, 0, Fraction(0))),
            overtaking=frozenset(index[node] for node in self.overtaking & nodes),
        )


def recursion_of(
    model: Model, at: str | None, *, overtaking: bool = False, saturated: bool = False
) -> Recursion:
    """Keep the events that can delay the target, and merge those that only pass a time on.

    Overtaking among them is refused, unless the caller says that it can handle `overtaking`. If
    `saturated`, only the circuits matter, so the arrival may be joined to any event.
    """
    if not isinstance(model, Model):
        raise ModelError(
            f"expected a Network or an EventGraph, not {type(model).__name__}; "
            "see networks.load and Network.from_networkx"
        )
    events = model.event_graph()
    names = events.order
    target = len(names) + 1
    graph = _numbered(events, model._target_events(at))
    same_job = nx.subgraph_view(graph, filter_edge=lambda tail, head, lag: lag == 0)
    has_wait = ARRIVAL in graph and nx.has_path(same_job, ARRIVAL, target)
    if saturated and not has_wait:
        for node in range(1, target):
            connect(graph, ARRIVAL, node, 0, Fraction(0))
    elif not has_wait:
        what = "the outputs" if at is None else f'event "{at}"'
        raise ModelError(
            f"no path without tokens leads from an input to {what}, "
            "so a job's own arrival does not precede it and its wait is undefined; "
            "networks.cycle_time needs no such path"
        )
    graph = nx.MultiDiGraph(graph.subgraph(nx.ancestors(graph, target) | {target}))
    present = {names[node - 1]: node for node in sorted(graph)[1:-1]}
    passing = [name for name in present if name in events.overtaking]
    if passing and not overtaking:
        raise MaxPlusError(
            f'jobs overtake at station "{events._station_of(passing[0])}", so the network is not '
            "(max,+)-linear and has no critical-path formulas, series or convex-order bounds; "
            "use simulate or report, or leave overtaking out"
        )
    laws = [None, *(events.events[name] for name in names), None]
    for node in sorted(graph)[1:-1]:
        if laws[node] is None and 1 in (graph.in_degree(node), graph.out_degree(node)):
            bypass(graph, node)
    kept = sorted(graph)
    index = {node: position for position, node in enumerate(kept)}
    stations = ["arrival", *map(events._station_of, names), "target"]
    arcs = sorted(
        (index[head], index[tail], lag, delay)
        for tail, head, lag, delay in graph.edges(keys=True, data="delay")
    )
    recursion = Recursion(
        tuple(stations[node] for node in kept),
        tuple(laws[node] for node in kept),
        tuple(Arc(tail, head, lag, delay) for head, tail, lag, delay in arcs),
        events.arrivals,
        frozenset(index[present[name]] for name in passing),
    )
    if passing and (loose := recursion.out_of_order) is not None:
        raise MaxPlusError(
            f'event "{names[kept[loose] - 1]}" can finish jobs out of order, which has no meaning '
            f'where jobs overtake at "{passing[0]}"; let it overtake too, or give each event '
            "after it an arc to itself with one token, which restores the order"
        )
    return replace(recursion, caveats=model._caveats(present) + sample_caveat(recursion.places))


def _numbered(events: EventGraph, observed: tuple[str, ...]) -> nx.MultiDiGraph:
    """The events as nodes 1, 2, …, between the arrival and the target; an edge's key is its lag."""
    index = {name: position for position, name in enumerate(events.order, start=1)}
    graph = nx.MultiDiGraph()
    for name in events.inputs:
        connect(graph, ARRIVAL, index[name], 0, Fraction(0))
    for name in observed:
        connect(graph, index[name], len(index) + 1, 0, Fraction(0))
    for arc in events.arcs:
        connect(graph, index[arc.tail], index[arc.head], arc.tokens, arc.delay)
    return graph


def connect(
    graph: nx.MultiDiGraph, tail: Hashable, head: Hashable, lag: int, delay: Fraction
) -> None:
    """An edge's key is its lag. Of two with the same lag, only the longer delay can bind."""
    if not graph.has_edge(tail, head, lag) or graph.edges[tail, head, lag]["delay"] < delay:
        graph.add_edge(tail, head, lag, delay=delay)


def bypass(graph: nx.MultiDiGraph, node: Hashable) -> None:
    """Remove a node that takes no time, and join each arc into it with each arc out."""
    before = list(graph.in_edges(node, keys=True, data="delay"))
    after = list(graph.out_edges(node, keys=True, data="delay"))
    graph.remove_node(node)
    for tail, _, first_lag, first_delay in before:
        for _, head, second_lag, second_delay in after:
            connect(graph, tail, head, first_lag + second_lag, first_delay + second_delay)
