"""Putting names in an order in which arcs run forward, without the import of networkx."""

import graphlib
import heapq
from collections.abc import Iterable


class CycleError(Exception):
    """There is no such order. The text names one cycle."""


def forward_order(names: Iterable[str], arcs: Iterable[tuple[str, str]]) -> tuple[str, ...]:
    """Of all such orders, the one that takes the earliest of `names` whenever there is a choice."""
    listed = list(names)
    place = {name: index for index, name in enumerate(listed)}
    sorter = graphlib.TopologicalSorter[int](dict.fromkeys(range(len(listed)), ()))
    for tail, head in arcs:
        sorter.add(place[head], place[tail])
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        cycle = [f'"{listed[index]}"' for index in error.args[1]]
        shown = cycle if len(cycle) <= 13 else [*cycle[:6], "…", *cycle[-6:]]
        raise CycleError(" → ".join(shown)) from None
    order: list[int] = []
    ready: list[int] = []
    while sorter.is_active():
        for index in sorter.get_ready():
            heapq.heappush(ready, index)
        order.append(heapq.heappop(ready))
        sorter.done(order[-1])
    return tuple(listed[index] for index in order)
