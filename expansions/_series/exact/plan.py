"""The states and moves behind each term, found before any arithmetic is spent on them."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from maxplus import LimitError
from maxplus._support import progress
from networks._engine import (
    Draw,
    Excess,
    Expectation,
    IntegerRecursion,
    Recursion,
    RowLimitError,
    Rows,
    as_fraction,
    draw_job,
    margins_by_horizon,
    merge_rows,
    prune,
)

from .modular import PRIME_BITS

MAX_TERMS = 300
DEFAULT_MEMORY = 10**9
MAX_WORK = 4e12  # multiplications
MAX_MOVES = 200_000_000
_UNTRACKED = -1
_JOBS_LEFT, _THRESHOLD_LEFT = -2, -1  # the columns after a state's slots
_COPIES = 4  # of the rows, while they are drawn and merged
_PROBING_MOVES = 5_000_000
_TRANSFORM_BITS = 250  # about what each rounded exponential adds to a term


@dataclass(frozen=True)
class Budget:
    memory: float = DEFAULT_MEMORY
    work: float = MAX_WORK
    moves: float = MAX_MOVES


@dataclass(frozen=True)
class Layer:
    """The step that leads to one term. An outcome is a next state with a shift of the argument."""

    draws: list[Draw]
    outcome_of: NDArray[np.int32]  # for each row after the draws
    states: NDArray[np.int32]  # of each outcome
    kinds: NDArray[np.int32]  # of each outcome, an index into `shifts`; ascending
    shifts: list[int]
    stays: NDArray[np.int32]  # the new index of each earlier state
    pending: NDArray[np.bool_]  # of each new state: D_n has not passed the threshold yet

    @property
    def moves(self) -> int:
        return sum(draw.targets.size for draw in self.draws) + len(self.outcome_of)

    @property
    def rows(self) -> int:
        return max([len(self.pending), *(draw.count for draw in self.draws)])


@dataclass(frozen=True)
class Plan:
    measure: Expectation
    unit: Fraction  # of the shifts
    denominator: int  # of the probability of one job's services
    layers: list[Layer]
    share: float  # of the budget that it takes


class _OverBudgetError(LimitError):
    def __init__(self, message: str, reach: int) -> None:
        super().__init__(message)
        self.reach = reach  # these fit: with fewer terms asked for, no layer is larger


def plan_series(
    recursion: Recursion, measure: Expectation, terms: int, job: int | None, budget: Budget
) -> Plan:
    """The plan for `terms` coefficients, or an error that says how many are within the budget."""
    try:
        return _plan(recursion, measure, terms, job, budget)
    except _OverBudgetError as over:
        cause, reach = str(over), over.reach
    with suppress(LimitError):
        quick = replace(budget, moves=_PROBING_MOVES)
        reach = max(reach, len(plan_within(recursion, measure, 1, terms, job, quick).layers))
    within = {0: "no term is", 1: "1 term is"}.get(reach, f"{reach} terms are")
    raise LimitError(
        f"{terms} exact terms would {cause}; {within} within reach. For more, "
        'round the times to a coarser grid, or use method="monte-carlo"'
    )


def plan_within(
    recursion: Recursion,
    measure: Expectation,
    least: int,
    most: int,
    job: int | None,
    budget: Budget,
) -> Plan:
    """The plan for about as many terms as the budget allows, from `least` to `most`."""
    try:
        best = _plan(recursion, measure, least, job, budget)
    except _OverBudgetError:
        raise LimitError(f"even {least} exact terms are costly for this network") from None
    exponent = 6.0  # of the cost against the terms; each plan measures it for the next
    while True:
        done = len(best.layers)
        terms = min(int(done * (0.8 / best.share) ** (1 / exponent)), 2 * done, most)
        if terms <= done:
            return best
        try:
            better = _plan(recursion, measure, terms, job, budget)
        except _OverBudgetError:
            return best
        exponent = max(3.0, math.log(better.share / best.share) / math.log(terms / done))
        best = better


def _plan(
    recursion: Recursion, measure: Expectation, terms: int, job: int | None, budget: Budget
) -> Plan:
    lattice = IntegerRecursion.of(recursion, terms - 1)
    threshold = None
    if isinstance(measure, Excess) and (measure.threshold > 0 or measure.power == 0):
        threshold = as_fraction(measure.threshold) / lattice.unit
    power = measure.power if isinstance(measure, Excess) else 0
    cell_bytes = 8 * _COPIES * (1 if lattice.dtype is not object else 8)
    layers: list[Layer] = []
    moves = work = longest = 0
    share = 0.0
    too_large = f"outgrow the memory budget of {budget.memory / 1e9:.3g} GB (see memory=)"
    walk = _layers(lattice, terms, job, threshold, budget.memory / 2 / cell_bytes)
    with progress("finding states", terms) as advance:
        for term in range(terms):
            try:
                layer = next(walk)
            except RowLimitError:
                raise _OverBudgetError(too_large, term) from None
            moves += layer.moves
            longest = max(longest, *layer.shifts)
            work += _layer_work(layer, term + power)
            # Layers grow until past the middle, so this one stands in for those up to there.
            ahead = range(term + 1, terms // 2)
            bits = lattice.denominator.bit_length() + (2 * terms * longest).bit_length()
            bits += 0 if isinstance(measure, Excess) else _TRANSFORM_BITS
            primes = (terms + power) * bits / PRIME_BITS + 2
            # Each move is stored once; two threads hold three arrays of polynomials each.
            all_moves = moves + len(ahead) * layer.moves
            held = 8 * all_moves + 48 * layer.rows * (term + power + 2)
            if held > budget.memory:
                raise _OverBudgetError(too_large, term)
            projected = work + sum(_layer_work(layer, later + power) for later in ahead)
            effort = max(
                projected * primes / budget.work, all_moves * lattice.slowness / budget.moves
            )
            if effort > 1:
                raise _OverBudgetError("take longer than the work limit allows", term)
            share = max(share, effort, held / budget.memory)
            layers.append(layer)
            advance(1)
    unit = lattice.unit / (1 if threshold is None else threshold.denominator)
    return Plan(measure, unit, lattice.denominator, layers, share)


def _layer_work(layer: Layer, degree: int) -> int:
    """For one prime, in vectorised multiplications or what takes as long."""
    size = degree + 2
    shifting = (len(layer.states) + 24 * len(layer.shifts)) * size**2 // 2
    moving = (layer.moves + 2 * len(layer.states)) * (40 + 3 * size)
    return shifting + moving + 1_000 * len(layer.shifts) + 30_000 * (len(layer.draws) + 6)


def _layers(
    lattice: IntegerRecursion,
    terms: int,
    job: int | None,
    threshold: Fraction | None,
    max_cells: float,
) -> Iterator[Layer]:
    left = _UNTRACKED if threshold is None else min(math.floor(threshold), lattice.infinity // 2)
    states = lattice.start((_UNTRACKED if job is None else min(job, terms) + 1, left))
    staying = states[:0]
    margins = margins_by_horizon(lattice, terms - 1)
    for horizon in reversed(range(terms)):
        draws, rows, increments = draw_job(lattice, states, max_cells, horizon)
        _count_job(lattice, rows)
        shifts = increments if threshold is None else _approach(rows, increments, threshold)
        both = np.concatenate([rows, staying])
        both[both[:, _JOBS_LEFT] >= horizon, _JOBS_LEFT] = _UNTRACKED
        prune(lattice, both, margins[horizon])
        states, index = merge_rows(both)
        distinct, kinds = merge_rows(shifts[:, None])
        outcomes, outcome_of = np.unique(
            kinds.astype(np.int64) * len(states) + index[: len(rows)], return_inverse=True
        )
        yield Layer(
            draws,
            outcome_of.astype(np.int32),
            (outcomes % len(states)).astype(np.int32),
            (outcomes // len(states)).astype(np.int32),
            distinct[:, 0].tolist(),
            index[len(rows) :].copy(),
            np.asarray(states[:, _THRESHOLD_LEFT] >= 0, dtype=bool),
        )
        staying = states


def _count_job(lattice: IntegerRecursion, rows: Rows) -> None:
    """Once the first job after the empty start has been walked, D_n stays as it is."""
    left = rows[:, _JOBS_LEFT]
    left[left > 0] -= 1
    ended = left == 0
    rows[ended, 1 : lattice.width] = -lattice.infinity
    rows[ended, 0], rows[ended, _JOBS_LEFT] = 0, _UNTRACKED


def _approach(rows: Rows, increments: Rows, threshold: Fraction) -> Rows:
    """Move D_n towards the threshold. Only the part of Δ beyond it shifts the argument of G."""
    left = rows[:, _THRESHOLD_LEFT].copy()
    rows[:, _THRESHOLD_LEFT] = np.maximum(left - increments, _UNTRACKED)
    fraction, parts = (threshold % 1).numerator, threshold.denominator
    if int(increments.max()) * parts >= 2**62 or parts >= 2**62:
        increments, left = increments.astype(object), left.astype(object)
    beyond = np.maximum(increments - left, 0) * parts - fraction
    return np.where(left < 0, increments * parts, np.maximum(beyond, 0))
