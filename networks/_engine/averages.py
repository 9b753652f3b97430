"""The long-run averages of a network, as the token game and the token chain both give them."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from networks._model.layout import Layout

from .estimate import Estimate
from .recursion import ARRIVAL, Arc, Recursion

Shares = Mapping[str | None, Estimate]  # of the critical path, by station; None is the delays


@dataclass(frozen=True)
class Averages:
    """`occupied`, `blocked` and `idle` are shares of a server's time; the first includes repairs.

    A run at an arrival rate has a `backlog` and no `criticality`; a saturated one, the reverse.
    """

    throughput: Estimate
    wip: Estimate
    flow_time: Estimate
    occupied: Mapping[str, Estimate]
    blocked: Mapping[str, Estimate]
    idle: Mapping[str, Estimate]
    levels: Mapping[tuple[str, str], Estimate]
    backlog: Estimate | None = None
    criticality: Shares | None = None


class Watched(NamedTuple):
    """Every event of a network. A job is released by the first of `releases` that lets it pass."""

    recursion: Recursion
    node: dict[str, int]  # of each event
    releases: list[int]


def watched(network: Layout) -> Watched:
    """Where card limits start at a first station, one more node marks the taking of the cards."""
    graph = network.event_graph()
    node = {name: number for number, name in enumerate(graph.order, start=1)}
    arcs = [Arc(node[tail], node[head], lag, delay) for tail, head, lag, delay in graph.arcs]
    stations, releases = ["arrival", *map(graph._station_of, graph.order)], []
    for entry in graph.inputs:
        name = graph._station_of(entry)
        arcs.append(Arc(ARRIVAL, node[entry], 0, Fraction()))
        limits = [limit for limit in network.limits if limit.source == name]
        releases.append(len(stations) if limits else node[entry])
        if limits:
            tails = [(ARRIVAL, 0), *((node[f"L({limit.target})"], limit.cards) for limit in limits)]
            arcs += [Arc(tail, len(stations), lag, Fraction()) for tail, lag in tails]
            stations.append(name)
    arcs += [Arc(node[name], len(stations), 0, Fraction()) for name in graph.outputs]
    laws = [None, *(graph.events[name] for name in graph.order)]
    recursion = Recursion(
        (*stations, "target"),
        (*laws, *[None] * (len(stations) + 1 - len(laws))),
        tuple(sorted(arcs, key=lambda arc: arc.head)),
        graph.arrivals,
        frozenset(node[name] for name in graph.overtaking),
    )
    return Watched(recursion, node, releases)
