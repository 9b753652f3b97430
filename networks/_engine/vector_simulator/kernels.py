"""The loops that run once per job.

Each lane has its own SFC64 generator (Doty-Humphrey's, as in numpy). It runs inside the kernel
because drawing numbers outside would take several times as long as all the rest.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maxplus._support import kernel
from networks._engine.sampling.draws import inlined, looked_up, repair_time
from networks._engine.sampling.samplers import EXPONENTIAL, FEW_ATOMS, UNIFORM

from .lanes import LANES, load, reinterpreted, repeated, store, where_above
from .program import CONTROL_ROWS, CONTROLS_PER_QUEUE, GAP_ROW, SHARED_CONTROLS, WAIT_ROW

Rows = NDArray[np.float64]

_ONE, _ROOT_HALF, _TWO_TO_52 = np.array([1, math.sqrt(0.5), 2.0**52]).view(np.int64).tolist()
_MANTISSA = 2**52 - 1
_LOG_TWO = math.log(2)


@inlined
def _logarithm(positive: Any) -> Any:
    """With x = m·2^e and s = (m − 1)/(m + 1), log x = e·log 2 + 2 artanh s, to 13 digits."""
    bits = reinterpreted(positive) + (_ONE - _ROOT_HALF)
    exponent = reinterpreted((bits >> 52) | _TWO_TO_52) - (2.0**52 + 1023)
    mantissa = reinterpreted((bits & _MANTISSA) + _ROOT_HALF)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    fourth = square * square
    low = (2.0 + square * (2 / 3)) + fourth * (2 / 5 + square * (2 / 7))
    high = (2 / 9 + square * (2 / 11)) + fourth * (2 / 13 + square * (2 / 15))
    return exponent * _LOG_TWO + ratio * (low + fourth * fourth * high)


@inlined
def _inverted(uniform: Any, draw: Any, pieces: Rows, guides: Any, rows: Rows) -> Any:
    if draw.kind == FEW_ATOMS:
        value = repeated(pieces[draw.first + 1])
        for piece in range(np.intp(draw.first), draw.last - 2, 2):
            value = where_above(
                uniform, pieces[np.uintp(piece)], pieces[np.uintp(piece + 3)], value
            )
        return value
    if draw.kind <= UNIFORM:
        return draw.shift + draw.scale * uniform
    if draw.kind == EXPONENTIAL:
        return -draw.scale * _logarithm(uniform)
    store(rows, draw.row, uniform)
    for lane in range(LANES):
        rows[draw.row, lane] = looked_up(draw, pieces, guides, rows[draw.row, lane])
    value = load(rows, draw.row)
    return where_above(value, 0.0, value, 0.0)


@inlined
def _repair_times(uniform: Any, draw: Any, pieces: Rows, guides: Any, rows: Rows) -> Any:
    store(rows, draw.row, uniform)
    for lane in range(LANES):
        u, working = rows[draw.row, lane], rows[draw.row - 1, lane]
        rows[draw.row, lane] = repair_time(draw, pieces, guides, u, working)
    return load(rows, draw.row)


@inlined
def _add(rows: Rows, row: int, amount: Any) -> None:
    store(rows, row, load(rows, row) + amount)


@inlined
def _sum_controls(rows: Rows, queues: Any, gap_surprise: Any, total_surprise: Any) -> None:
    """A surprise is a draw less its mean; times the previous job's wait, it still has mean 0."""
    previous = load(rows, WAIT_ROW)
    _add(rows, CONTROL_ROWS, gap_surprise)
    _add(rows, CONTROL_ROWS + 1, gap_surprise * previous)
    _add(rows, CONTROL_ROWS + 2, total_surprise)
    _add(rows, CONTROL_ROWS + 3, total_surprise * previous)
    for index in range(len(queues)):
        queue = queues[index]
        surprise = load(rows, queue.service) - queue.mean
        backlog = load(rows, queue.row) - load(rows, GAP_ROW)
        wait = where_above(backlog, 0.0, backlog, 0.0)
        store(rows, queue.row, wait + (queue.shift + queue.scale * surprise))
        first = CONTROL_ROWS + SHARED_CONTROLS + CONTROLS_PER_QUEUE * index
        _add(rows, first, wait)
        _add(rows, first + 1, surprise)
        _add(rows, first + 2, surprise * previous)


@kernel(_nrt=False)
def advance(
    draws: Any,
    pieces: Rows,
    guides: Any,
    offsets: Any,
    steps: Any,
    queues: Any,
    gap_ring: int,
    gap_mask: int,
    mean_gap: float,
    mean_draws: float,
    rows: Rows,
    generators: NDArray[np.uint64],
    first_job: int,
    age: int,
    period: int,
    jobs: int,
    waits: Rows,
) -> int:
    """Run `jobs` jobs in every lane, put their waits in `waits`, and return how many there are.

        y_v(n) = σ_v(n) + max over arcs u → v of (y_u(n − lag) + delay − (T(n) − T(n − lag)))

    y = x − T(n) stays small, so a job that meets no other gets its bare sum of services, and atoms
    of the wait stay sharp. `age` counts the jobs since the system was empty. With a `period`, it
    is emptied after every so many jobs, and only the last wait of each history is kept.
    """
    a, b, c = load(generators, 0), load(generators, 1), load(generators, 2)
    counter = first_job * len(draws)
    kept = 0
    for job in range(first_job, first_job + jobs):
        total = repeated(-mean_draws)
        for index in range(len(draws)):
            counter += 1
            bits = a + b + counter
            a, b, c = b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + bits
            uniform = reinterpreted((bits >> 12) | _ONE) - (1 - 2.0**-53)  # never 0 or 1
            draw = draws[index]
            if draw.failure_rate:  # the row before holds the working time
                value = _repair_times(uniform, draw, pieces, guides, rows)
                _add(rows, draw.row - 1, value)
            else:
                value = _inverted(uniform, draw, pieces, guides, rows)
                store(rows, draw.row, value)
            total = total + value

        gap = load(rows, GAP_ROW)
        store(rows, gap_ring + (job & gap_mask), gap)
        for index in range(len(offsets)):
            offset = offsets[index]
            span = gap
            if offset.lag > 1:
                oldest = load(rows, gap_ring + ((job - offset.lag) & gap_mask))
                span = load(rows, offset.span) + (gap - oldest)
                store(rows, offset.span, span)
            store(rows, offset.row, (offset.delay if offset.lag <= age else -math.inf) - span)

        latest = repeated(0.0)
        for index in range(len(steps)):
            step = steps[index]
            ready = load(rows, step.ring + ((job - step.lag) & step.mask)) + load(rows, step.offset)
            latest = ready if step.fresh else where_above(latest, ready, latest, ready)
            if step.service:
                latest = latest + load(rows, step.service)
            if step.head_ring:
                store(rows, step.head_ring + (job & step.head_mask), latest)

        if not math.isnan(mean_draws):
            _sum_controls(rows, queues, gap - mean_gap, total)
            store(rows, WAIT_ROW, latest)
        age += 1
        if age >= period:
            store(waits, kept, latest)
            kept += 1
            if period:
                age = 0
    store(generators, 0, a)
    store(generators, 1, b)
    store(generators, 2, c)
    return kept


@kernel(_nrt=False)
def add_excess(waits: Rows, power: int, threshold: float, bar: float, sums: Rows) -> None:
    """Add (wait − threshold)^power to each lane's sum, for the waits above `bar`."""
    total = repeated(0.0)
    for row in range(len(waits)):
        wait = load(waits, row)
        term = repeated(1.0)
        for _ in range(power):
            term = term * (wait - threshold)
        total = total + where_above(wait, bar, term, 0.0)
    _add(sums, 0, total)


@kernel(_nrt=False)
def add_to_bins(
    keys: NDArray[np.int64], low: int, shift: int, counts: Rows, members: NDArray[np.int64]
) -> None:
    """Count keys in bins 2^shift wide from `low`, between a bin for all below and one for above."""
    last = len(members) - 1
    for row in range(len(keys)):
        for lane in range(LANES):
            key = keys[row, lane]
            if key >= 0:
                place = np.uintp(min(max(((key - low) >> shift) + 1, 0), last))
                counts[place, lane] += 1
                members[place] = key
