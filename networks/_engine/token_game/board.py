"""A recursion laid out as the flat tables that the kernel reads."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maxplus._support import Integers
from networks._engine.recursion import ARRIVAL, Arc, Recursion
from networks._engine.simulation.sampling import (
    CONSTANT,
    DrawTables,
    Sampler,
    draw_tables,
    gap_sampler,
    service_samplers,
)
from networks._laws import Law

NEVER = int(np.float64(math.inf).view(np.int64))

_HORIZON = 64  # mean services between two restarts of the clock
_HEAD_START = 1 - 2.0**-42  # of two jobs that would end together, the earlier one ends first


def table(whole: str, real: str = "") -> np.dtype[np.void]:
    fields = [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype(fields, align=True)


_NODE = table(
    "first_in last_in first_out last_out missing law fails stream owner keeps_order latest "
    "releases takes gives",
    "mean scale surprise weighted held",
)
_ARC = table("place head")


@dataclass(frozen=True, eq=False)
class Board:
    """The nodes of a recursion, under their own numbers, and then one node for each delay.

    Node v has tally 2v for its starts and, if it takes time, 2v + 1 for its ends. A last tally
    counts releases. An arc's place is its position among all arcs, sorted by head.
    """

    nodes: NDArray[Any]
    arcs: NDArray[Any]  # sorted by tail
    lags: Integers  # by place
    ends: Integers  # by place: the tallies that put tokens there, and that take them
    draws: DrawTables
    distortion: float  # of the draws; see `Sampler`
    saturated: bool
    laws: Counter[Law]  # of the services
    owners: tuple[str | None, ...]  # what the critical path is shared among; None is the delays
    target: int
    queues: int
    horizon: float

    @property
    def is_constant(self) -> bool:
        draws = self.draws.draws
        return not np.any((draws["kind"] != CONSTANT) | (draws["failure_rate"] > 0))

    @property
    def timed(self) -> int:
        """The services, delays and arrivals of one job, which is the measure of work."""
        return int(np.count_nonzero(self.nodes["law"] >= 0))


def lay_out(
    recursion: Recursion,
    rate: float | None,
    *,
    releases: Collection[int] = (),
    passes: Sequence[int] | None = None,
) -> Board:
    """With no `rate`, jobs never run out, and the critical path is followed.

    A job is released when the first of the nodes `releases` starts it. Waits are followed if
    `passes` is given: the overtaking nodes that every job passes, in order.
    """
    samplers = service_samplers(recursion)
    means = {node: law.mean for node, law in recursion.services.items()}
    owner_of: dict[int, str | None] = {node: recursion.stations[node] for node in means}
    arcs, count = [], len(recursion.laws)
    for arc in recursion.arcs:
        if arc.tail == ARRIVAL and rate is None:
            continue
        if arc.delay:
            means[count], owner_of[count] = float(arc.delay), None
            samplers[count] = (Sampler(CONSTANT, means[count]),)
            arcs += [arc._replace(head=count), Arc(count, arc.head, 0, Fraction())]
            count += 1
        else:
            arcs.append(arc)
    horizon = _HORIZON * max(means.values(), default=0.0)
    if rate is not None:
        samplers[ARRIVAL], means[ARRIVAL] = (gap_sampler(recursion, rate),), 1 / rate
        arcs.append(Arc(ARRIVAL, ARRIVAL, 1, Fraction()))
    arcs.sort(key=lambda arc: arc.head)
    tails, heads, lags = np.array([arc[:3] for arc in arcs], np.int64).T
    by_tail = np.argsort(tails, kind="stable")

    nodes = np.zeros(count, _NODE)
    for side, ends in (("in", heads), ("out", tails[by_tail])):
        nodes[f"first_{side}"] = np.searchsorted(ends, np.arange(count), "left")
        nodes[f"last_{side}"] = np.searchsorted(ends, np.arange(count), "right")
    for field in ("law", "takes", "gives"):
        nodes[field] = -1
    draws: list[tuple[int, Sampler]] = []
    for node, parts in samplers.items():
        nodes["law"][node], nodes["fails"][node] = len(draws), len(parts) > 1
        draws += [(node, part) for part in parts]
    nodes["mean"][list(means)] = list(means.values())
    nodes["scale"] = 1.0
    nodes["keeps_order"][sorted(recursion.services.keys() - recursion.overtaking)] = True
    nodes["releases"][list(releases)] = True
    owners = {owner: index for index, owner in enumerate(dict.fromkeys(owner_of.values()))}
    nodes["owner"][list(owner_of)] = [owners[owner] for owner in owner_of.values()]
    queues = 0 if passes is None else len(passes) + 1
    if passes is not None:
        nodes["gives"][[ARRIVAL, *passes]] = range(queues)
        nodes["takes"][[*passes, recursion.target]] = range(queues)
        nodes["scale"][list(passes)] = _HEAD_START
    return Board(
        nodes,
        np.array(list(zip(by_tail, heads[by_tail], strict=True)), _ARC),
        np.array(lags),
        np.array([2 * tails + (nodes["law"][tails] >= 0), 2 * heads]),
        draw_tables(draws),
        max((part.distortion for _, part in draws), default=0.0),
        rate is None,
        Counter(recursion.services.values()),
        tuple(owners),
        recursion.target,
        queues,
        horizon,
    )
