"""Whole steps of the increment chain, as sparse matrices of probabilities."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from networks._engine.recursion import Recursion

from .dominance import margins_by_horizon
from .integer_recursion import IntegerRecursion, Rows
from .merging import merge_rows
from .walk import RowLimitError, draw_job, prune

MAX_CELLS = 8_000_000  # path values held at once
MAX_MOVES = 12_000_000


@dataclass(frozen=True)
class Moves:
    """An outcome is a next state and an increment; `chances[state, outcome]` is its probability."""

    chances: sparse.csr_array
    states: NDArray[np.int32]  # of each outcome
    kinds: NDArray[np.intp]  # of each outcome, an index into the increments; ascending
    counts: Rows  # the distinct increments in lattice units, ascending
    increments: NDArray[np.float64]  # the same as times
    state_count: int  # of next states

    @classmethod
    def of(
        cls,
        lattice: IntegerRecursion,
        chances: sparse.csr_array,
        states: Rows,
        increments: Rows,
        count: int,
    ) -> "Moves":
        """Merge the columns of `chances` that have the same next state and increment."""
        counts, kinds = np.unique(increments, return_inverse=True)
        codes, outcome = np.unique(kinds * count + states, return_inverse=True)
        return cls(
            chances @ _spread(outcome[:, None], [1.0], len(codes)),
            (codes % count).astype(np.int32),
            codes // count,
            counts,
            lattice.times(counts),
            count,
        )

    @cached_property
    def backwards(self) -> sparse.csc_array:
        """`chances` transposed, which takes a law of the states to that of the outcomes."""
        return self.chances.T

    def transitions(self, theta: float = 0.0) -> sparse.csr_array:
        """The matrix of E[exp(θΔ); next state], which for θ = 0 is that of the states alone."""
        landing = _spread(self.states[:, None], [1.0], self.state_count)
        landing.data = np.exp(theta * self.increments)[self.kinds]
        return self.chances @ landing


def job_chances(
    lattice: IntegerRecursion, states: Rows, margins: Rows
) -> tuple[sparse.csr_array, Rows, Rows]:
    """The probabilities from `states` to final rows, with each row's new state and increment."""
    draws, rows, increments = draw_job(lattice, states, MAX_CELLS / lattice.slowness**0.5)
    chances = sparse.eye_array(len(states), format="csr")
    for draw in draws:
        if chances.nnz * len(draw.weights) > MAX_MOVES:
            raise RowLimitError("the increment chain has too many moves")
        total = sum(draw.weights)
        weights = [float(Fraction(weight, total)) for weight in draw.weights]
        chances = chances @ _spread(draw.targets, weights, draw.count)
    prune(lattice, rows, margins)
    return chances, rows, increments


def transient_moves(
    recursion: Recursion, job: int, max_moves: int
) -> tuple[IntegerRecursion, list[Moves]]:
    """The steps that give D_0, …, D_job, each from the states that the one before reaches."""
    lattice = IntegerRecursion.of(recursion, job)
    states = lattice.start()
    steps = []
    for margins in reversed(margins_by_horizon(lattice, job)):
        chances, rows, increments = job_chances(lattice, states, margins)
        before = len(states)
        states, index = merge_rows(rows)
        steps.append(Moves.of(lattice, chances, index, increments, len(states)))
        cost = steps[-1].chances.nnz * lattice.slowness
        max_moves -= cost
        # Steps grow until past the middle, so the next stands in for those up to there.
        growth = max(len(states) / before / 2, 1) if len(steps) > 1 else 1  # a low guess
        if max_moves < cost * growth * max(job // 2 - len(steps), 0):
            raise RowLimitError("the increment chain has too many moves")
    return lattice, steps


def _spread(targets: Rows, weights: list[float], count: int) -> sparse.csr_array:
    rows, width = targets.shape
    starts = np.arange(rows + 1) * width
    return sparse.csr_array((np.tile(weights, rows), targets.ravel(), starts), shape=(rows, count))
