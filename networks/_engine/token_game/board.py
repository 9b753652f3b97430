"""A recursion laid out as the flat tables that the kernel reads."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maxplus._support import Integers
from networks._engine.recursion import ARRIVAL, Arc, Recursion
from networks._engine.sampling.samplers import (
    CONSTANT,
    DrawTables,
    Sampler,
    draw_tables,
    gap_sampler,
    service_samplers,
)
from networks._laws import Law

NEVER = int(np.float64(math.inf).view(np.int64))
BATCH = 32  # draws made at a time for each node

_SERVICE_COST = 350  # an event-driven service, in the time that the vector kernel takes for an arc
_HORIZON = 64  # mean services between two restarts of the clock
_HEAD_START = 1 - 2.0**-42  # of two jobs that would end together, the earlier one ends first


def table(whole: str, real: str = "") -> np.dtype[np.void]:
    fields = [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype(fields, align=True)


_NODE = table(
    "first_in first_out missing law fails stream unused owner keeps_order latest "
    "is_watched releases takes gives",
    "mean scale surprise weighted held",
)
_ARC = table("head lag tokens next_in next_out")


@dataclass(frozen=True, eq=False)
class Board:
    """The nodes of a recursion, under their own numbers, and then one node for each delay.

    Node v has tally 2v for its starts and, if it takes time, 2v + 1 for its ends. A last tally
    counts releases. A node's incoming arcs are a linked list, and so are its outgoing ones.
    """

    nodes: NDArray[Any]
    arcs: NDArray[Any]
    ends: Integers  # by arc: the tallies that put tokens there, and that take them
    draws: DrawTables
    distortion: float  # of the draws; see `Sampler`
    saturated: bool
    services: Mapping[int, Law]
    owners: tuple[str | None, ...]  # what the critical path is shared among; None is the delays
    target: int
    queues: int
    horizon: float

    @property
    def laws(self) -> Counter[Law]:
        return Counter(self.services.values())

    @property
    def is_constant(self) -> bool:
        draws = self.draws.draws
        return not np.any((draws["kind"] != CONSTANT) | (draws["failure_rate"] > 0))

    @property
    def timed(self) -> int:
        """The services, delays and arrivals of one job, which is the measure of work."""
        return int(np.count_nonzero(self.nodes["law"] >= 0))

    # The rest lets a board stand in for the vector simulator's `Program`.

    @property
    def cost(self) -> int:
        return _SERVICE_COST * self.timed

    @property
    def row_count(self) -> int:
        return len(self.nodes)

    @property
    def longest_lag(self) -> int:
        return int(self.arcs["lag"].max())

    @property
    def control_count(self) -> int:
        return 2 * self.timed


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
            # The tokens that an arc starts with have their delay behind them.
            arcs += [arc._replace(head=count, lag=0), arc._replace(tail=count)]
            count += 1
        else:
            arcs.append(arc)
    horizon = _HORIZON * max(means.values(), default=0.0)
    if rate is not None:
        samplers[ARRIVAL], means[ARRIVAL] = (gap_sampler(recursion, rate),), 1 / rate
        arcs.append(Arc(ARRIVAL, ARRIVAL, 1, Fraction()))

    nodes, links = np.zeros(count, _NODE), np.zeros(len(arcs), _ARC)
    for field in ("first_in", "first_out", "law", "takes", "gives"):
        nodes[field] = -1
    first_in, first_out = nodes["first_in"], nodes["first_out"]
    for place, (tail, head, lag, _) in enumerate(arcs):
        links[place] = head, lag, lag, first_in[head], first_out[tail]
        first_in[head] = first_out[tail] = place
    tails = np.array([arc.tail for arc in arcs])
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
    nodes["is_watched"] = nodes["releases"] | (nodes["takes"] >= 0) | (nodes["gives"] >= 0)
    return Board(
        nodes,
        links,
        np.array([2 * tails + (nodes["law"][tails] >= 0), 2 * links["head"]]),
        draw_tables(draws),
        max((part.distortion for _, part in draws), default=0.0),
        rate is None,
        recursion.services,
        tuple(owners),
        recursion.target,
        queues,
        horizon,
    )
