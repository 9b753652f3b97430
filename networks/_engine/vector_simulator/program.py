"""A recursion laid out as the flat tables that the kernel reads.

All that changes during a run lives in one array of rows, with a column for each lane. The past of
an event is a ring of rows, in which job n has row `ring + (n & mask)`.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from maxplus import LimitError
from networks._engine.recursion import ARRIVAL, Arc, Recursion
from networks._engine.sampling.samplers import (
    CONSTANT,
    FEW_ATOMS,
    MANY_ATOMS,
    Sampler,
    draw_tables,
    gap_sampler,
    record_type,
    service_samplers,
)

MAX_HISTORY = 2**21  # event times kept for each lane; 256 MB for the lanes of one block
_ARC_WORK = 2  # units of work for an arc or an offset, for one job
_QUEUE_WORK = 3 * _ARC_WORK  # a control queue takes as long as three arcs

ZERO_ROW, GAP_ROW, WAIT_ROW, CONTROL_ROWS = range(4)
SHARED_CONTROLS, CONTROLS_PER_QUEUE = 4, 3

_OFFSET = record_type("row span lag", "delay")
_STEP = record_type("ring mask lag offset fresh service head_ring head_mask")
_CONTROL_QUEUE = record_type("service row", "mean shift scale")


class ControlQueue(NamedTuple):
    """A single server beside the network, whose service is shift + scale·(σ − mean) of `node`."""

    node: int
    mean: float
    shift: float
    scale: float


class Tables(NamedTuple):
    """One job is all the `draws`, then all the `offsets`, then all the `steps`.

    A step follows one arc: it adds the row `offset`, which is the arc's delay less
    T(n) − T(n − lag), to its tail's time. It takes the maximum with the time in hand, unless it is
    `fresh`. Then it adds the row `service` and writes to `head_ring`, where they are not ZERO_ROW.
    """

    draws: NDArray[Any]
    pieces: NDArray[np.float64]
    guides: NDArray[np.uint32]
    offsets: NDArray[Any]
    steps: NDArray[Any]
    queues: NDArray[Any]


@dataclass(frozen=True, eq=False)
class Program:
    tables: Tables
    row_count: int
    constants: dict[int, float]  # the rows that never change
    rings: list[range]  # for each node; empty if its time goes straight to the next node
    gap_ring: int
    gap_mask: int
    mean_gap: float
    mean_draws: float  # of the sum of one job's random times; NaN where there are no controls
    longest_lag: int
    cost: int  # the work of one job, in about the time that an arc takes
    distortion: float

    @property
    def control_count(self) -> int:
        shared = 0 if math.isnan(self.mean_draws) else SHARED_CONTROLS
        return shared + CONTROLS_PER_QUEUE * len(self.tables.queues)


class _Rows:
    """Hands out rows."""

    def __init__(self, used: int) -> None:
        self.count = used
        self.constants: dict[int, float] = {}

    def take(self, count: int = 1) -> int:
        self.count += count
        return self.count - count

    def constant(self, value: float) -> int:
        if value == 0:
            return ZERO_ROW
        self.constants[self.count] = value
        return self.take()


def compile_program(
    recursion: Recursion, rate: float, queues: Sequence[ControlQueue] | None = None
) -> Program:
    """Lay out a recursion; at an infinite rate all jobs arrive at once.

    Control variates are summed when `queues` is given, even if it is empty.
    """
    rows = _Rows(CONTROL_ROWS + SHARED_CONTROLS + CONTROLS_PER_QUEUE * len(queues or ()))
    followed, chained = _chains(recursion)
    sizes = _ring_sizes(followed)
    longest_lag = max((arc.lag for arc in recursion.arcs), default=0)
    gap_mask = _mask(longest_lag)
    gap_ring = rows.take(gap_mask + 1)
    # Times count from the job's own arrival, so the arrival's whole past is the row of zeros.
    rings = [range(ZERO_ROW, ZERO_ROW + 1), *(range(rows.take(n), rows.count) for n in sizes[1:])]

    gaps = _summable(gap_sampler(recursion, rate), gap_mask + 1)
    mean_gap = gaps.scale if recursion.is_poisson else 1 / rate
    random: list[tuple[int, Sampler]] = []
    if gaps.kind == CONSTANT:
        rows.constants[GAP_ROW] = mean_gap = gaps.shift
    else:
        random.append((GAP_ROW, gaps))
    services = [ZERO_ROW] * len(rings)
    mean_draws = mean_gap if random else 0.0
    for node, samplers in service_samplers(recursion).items():
        if samplers[0].kind == CONSTANT and len(samplers) == 1:
            services[node] = rows.constant(samplers[0].shift)
        else:
            services[node] = rows.take(len(samplers))
            random += enumerate(samplers, start=services[node])
            mean_draws += recursion.services[node].mean

    offsets, offset_rows = _offsets(chain.from_iterable(followed), rows)
    steps = list(_steps(followed, chained, rings, services, offset_rows))
    entries = [(*queue[1:], services[queue.node], rows.take()) for queue in queues or ()]
    tables = Tables(
        *draw_tables(random),
        offsets,
        np.array(steps, _STEP),
        np.array(entries, _CONTROL_QUEUE),
    )
    cost = _ARC_WORK * (len(steps) + len(offsets)) + _QUEUE_WORK * len(entries)
    return Program(
        tables,
        rows.count,
        rows.constants,
        rings,
        gap_ring,
        gap_mask,
        mean_gap,
        math.nan if queues is None else mean_draws,
        longest_lag,
        cost + sum(sampler.cost for _, sampler in random),
        max((sampler.distortion for _, sampler in random), default=0.0),
    )


def _mask(lag: int) -> int:
    return (1 << lag.bit_length()) - 1


def _chains(recursion: Recursion) -> tuple[list[list[Arc]], list[bool]]:
    """The arcs to follow into each node, and whether it starts from the time of the node before.

    That time is still in hand, which saves half of the loads and stores on a line of stations.
    """
    followed: list[list[Arc]] = [[]]
    chained = [False]
    for node, arcs in enumerate(recursion.incoming[1:], start=1):
        others = [arc for arc in arcs if arc != (node - 1, node, 0, 0)]
        chained.append(node > 1 and 0 < len(others) < len(arcs))
        # A node without arcs is one that the caller has cut off; any time will do for it.
        followed.append(
            others if chained[-1] else list(arcs) or [Arc(ARRIVAL, node, 0, Fraction())]
        )
    return followed, chained


def _ring_sizes(followed: list[list[Arc]]) -> list[int]:
    sizes = [0] * len(followed)
    for arc in chain.from_iterable(followed):
        sizes[arc.tail] = max(sizes[arc.tail], _mask(arc.lag) + 1)
    if sum(sizes) > MAX_HISTORY:
        raise LimitError(
            f"the buffers, cards and servers need a history of {sum(sizes):,} event times, past "
            f"the simulator's limit of {MAX_HISTORY:,}; leave out buffers too large to fill"
        )
    return sizes


def _steps(
    followed: list[list[Arc]],
    chained: list[bool],
    rings: list[range],
    services: list[int],
    offset_rows: dict[tuple[int, float], int],
) -> Iterator[tuple[int, ...]]:
    places = [(ring.start, len(ring) - 1) if ring else (ZERO_ROW, 0) for ring in rings]
    for node, arcs in enumerate(followed):
        for arc in arcs:
            fresh = arc is arcs[0] and not chained[node]
            ending = (services[node], *places[node]) if arc is arcs[-1] else (ZERO_ROW, ZERO_ROW, 0)
            offset = offset_rows[arc.lag, float(arc.delay)]
            yield *places[arc.tail], arc.lag, offset, fresh, *ending


def _summable(gaps: Sampler, count: int) -> Sampler:
    """Atoms rounded so that a running sum of `count` of them is exact, and cannot drift."""
    if gaps.kind not in (FEW_ATOMS, MANY_ATOMS):
        return gaps
    ends, atoms = gaps.pieces.T
    unit = math.ulp(atoms[-1] * count)
    return replace(gaps, pieces=np.column_stack([ends, np.rint(atoms / unit) * unit]))


def _offsets(arcs: Iterable[Arc], rows: _Rows) -> tuple[NDArray[Any], dict[tuple[int, float], int]]:
    places = {}
    changing = []
    for lag, delay in sorted({(arc.lag, float(arc.delay)) for arc in arcs}):
        places[lag, delay] = rows.take() if lag else rows.constant(delay)
        if lag:
            changing.append((delay, places[lag, delay], rows.take(), lag))
    return np.array(changing, _OFFSET), places
