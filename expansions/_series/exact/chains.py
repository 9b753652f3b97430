"""The states and moves behind each term, found before any arithmetic is spent on them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from networks._engine import (
    Digits,
    Draw,
    IntegerRecursion,
    Rows,
    draw_job,
    margins_by_horizon,
    merge_rows,
    prune,
)

_UNTRACKED = -1
COUNTERS = 2  # the last columns of a state
_JOBS_LEFT, _THRESHOLD_LEFT = range(-COUNTERS, 0)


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
class Chain:
    """First states with whole weights, and a layer for each term."""

    weights: Digits
    total: int  # the weight that stands for certainty
    denominator: int  # the same for the draws of one layer
    layers: list[Layer]

    def scale(self, term: int) -> int:
        """The denominator of the probabilities in a term."""
        return int(self.total * self.denominator ** (term + 1))


def drawing_layers(
    lattice: IntegerRecursion,
    terms: int,
    job: int | None,
    threshold: Fraction | None,
    max_cells: float,
) -> Iterator[Layer]:
    """The increment chain, from one first state: each layer draws the services of one more job."""
    left = _UNTRACKED if threshold is None else min(math.floor(threshold), lattice.infinity // 2)
    states = lattice.start((_UNTRACKED if job is None else min(job, terms) + 1, left))
    staying = states[:0]
    margins = margins_by_horizon(lattice, terms - 1)
    for horizon in reversed(range(terms)):
        draws, rows, increments = draw_job(lattice, states, max_cells, horizon)
        _count_job(lattice, rows)
        shifts = _approach(rows, increments, threshold)
        both = np.concatenate([rows, staying])
        both[both[:, _JOBS_LEFT] >= horizon, _JOBS_LEFT] = _UNTRACKED
        prune(lattice, both, margins[horizon])
        layer, states = _merged(draws, both, shifts)
        yield layer
        staying = states


def replaying_layers(paths: Rows, terms: int, threshold: Fraction | None) -> Iterator[Layer]:
    """A chain with a first state for each row (D_0, D_1, …), and nothing left to draw.

    A state is the increments still to come. They are 0 past the end of the row, as for a job after
    an empty start. Those past the last term are dropped, so ever more states merge.
    """
    left = _UNTRACKED if threshold is None else min(math.floor(threshold), 2**62)
    states = np.empty((len(paths), paths.shape[1] + 1), np.int64)
    states[:, 0], states[:, 1:-1], states[:, _THRESHOLD_LEFT] = paths[:, 0], np.diff(paths), left
    staying = states[:0]
    for horizon in reversed(range(terms)):
        count, ahead = len(states), states.shape[1] - 1
        kept = min(horizon, ahead)
        both = np.zeros((count + len(staying), kept + 1), np.int64)
        both[:count, : min(kept, ahead - 1)] = states[:, 1 : min(kept + 1, ahead)]
        both[count:, :kept] = staying[:, :kept]
        both[:, _THRESHOLD_LEFT] = np.concatenate([states[:, -1], staying[:, -1]])
        layer, states = _merged([], both, _approach(both[:count], states[:, 0], threshold))
        yield layer
        staying = states


def _merged(draws: list[Draw], both: Rows, shifts: Rows) -> tuple[Layer, Rows]:
    """A layer and its states. `both` has a row for each of the `shifts`, then those that stay."""
    states, index = merge_rows(both)
    distinct, kinds = merge_rows(shifts[:, None])
    outcomes, outcome_of = np.unique(
        kinds.astype(np.int64) * len(states) + index[: len(shifts)], return_inverse=True
    )
    layer = Layer(
        draws,
        outcome_of.astype(np.int32),
        (outcomes % len(states)).astype(np.int32),
        (outcomes // len(states)).astype(np.int32),
        distinct[:, 0].tolist(),
        index[len(shifts) :].copy(),
        np.asarray(states[:, _THRESHOLD_LEFT] >= 0, dtype=bool),
    )
    return layer, states


def _count_job(lattice: IntegerRecursion, rows: Rows) -> None:
    """Once the first job after the empty start has been walked, D_n stays as it is."""
    left = rows[:, _JOBS_LEFT]
    left[left > 0] -= 1
    ended = left == 0
    rows[ended, 1 : lattice.width] = -lattice.infinity
    rows[ended, 0], rows[ended, _JOBS_LEFT] = 0, _UNTRACKED


def _approach(rows: Rows, increments: Rows, threshold: Fraction | None) -> Rows:
    """Move D_n towards the threshold. Only the part of Δ beyond it shifts the argument of G."""
    if threshold is None:
        return increments
    left = rows[:, _THRESHOLD_LEFT].copy()
    rows[:, _THRESHOLD_LEFT] = np.maximum(left - increments, _UNTRACKED)
    fraction, parts = (threshold % 1).numerator, threshold.denominator
    if int(increments.max()) * parts >= 2**62 or parts >= 2**62:
        increments, left = increments.astype(object), left.astype(object)
    beyond = np.maximum(increments - left, 0) * parts - fraction
    return np.where(left < 0, increments * parts, np.maximum(beyond, 0))
