"""Linear systems in the generator Q of a large Markov chain whose states lie on a lattice.

A Gauss-Seidel sweep removes the error that differs between neighbours. What is left is smooth, so
it is found from a chain in which neighbours are merged, and so on down to one that is small or
narrow enough for elimination. One such cycle preconditions each step of a Krylov method.

Q is singular, so each system has one more unknown and one more equation, which come last.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from maxplus import LimitError
from maxplus._support import NOT_CONVERGED, Floats, kernel, krylov_solve, one_blas_thread, progress
from networks._engine.increments.merging import merge_rows

from .rules import Table

_MOST_ELIMINATED = 600  # states
_WIDEST_BAND, _LARGEST_BAND = 64, 2e7  # of a chain that is eliminated whole: states, and entries
_MOST_VISITS = 2e10  # to matrix entries, in one solve


class _Level(NamedTuple):
    """The matrix diag(leaving) − lower − upper, with a last `column` and a last `row`."""

    leaving: Floats
    lower: sparse.csr_array
    upper: sparse.csr_array
    column: Floats
    row: Floats

    def transposed(self) -> "_Level":
        return _Level(
            self.leaving, self.upper.T.tocsr(), self.lower.T.tocsr(), self.row, self.column
        )

    def times(self, vector: Floats) -> Floats:
        x = vector[:-1]
        moved = self.leaving * x - self.lower @ x - self.upper @ x
        return np.append(moved + vector[-1] * self.column, self.row @ x)


class _Eliminated:
    """The factors of a level's matrix, made regular by an exit from a likely state.

    From an unlikely one, the time to reach that exit could be past the range of floats.
    """

    def __init__(self, level: _Level) -> None:
        def factors(exits: Floats) -> Any:
            matrix = sparse.diags_array(level.leaving + exits) - level.lower - level.upper
            return splu(matrix.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0)

        scale = np.where(level.leaving > 0, level.leaving, 1.0)
        likely = (scale * factors(1e-10 * scale).solve(np.ones(len(scale)), "T")).argmax()
        exits = scale * (np.arange(len(scale)) == likely)
        self._factors = factors(exits)
        self._null = {False: np.ones(len(scale)), True: self._factors.solve(exits, "T")}

    def solve(self, level: _Level, vector: Floats, transposed: bool) -> Floats:
        right, left = self._null[transposed], self._null[not transposed]
        last = left @ vector[:-1] / (left @ level.column)
        x = self._factors.solve(vector[:-1] - last * level.column, "NT"[transposed])
        return np.append(x + right * (vector[-1] - level.row @ x) / (level.row @ right), last)


class Multilevel:
    """`rates` has the moves of Q. States with near `positions` and equal `phases` are neighbours.

    It works on the chain of jumps, so that a state counts by the time that it lasts when merged.
    """

    def __init__(self, rates: sparse.csr_array, positions: Table, phases: Table) -> None:
        size = rates.shape[0]
        # A step passes over the matrix about three times, and a state costs as much as ten entries.
        self._visits = 3 * (rates.nnz + 10 * size)
        self._times = 1 / (rates @ np.ones(size))
        self._scale = np.linalg.norm(self._times)
        rates = sparse.diags_array(self._times) @ rates
        column, row = self._times / self._scale, np.full(size, size**-0.5)
        points = np.hstack([positions - positions.min(axis=0), phases])
        band = np.abs(np.subtract(*rates.nonzero())).max()
        is_narrow = band <= min(_WIDEST_BAND, _LARGEST_BAND / size)
        self._levels: list[_Level] = []
        self._groups: list[NDArray[np.int32]] = []
        while True:
            lower, upper = sparse.tril(rates, -1, "csr"), sparse.triu(rates, 1, "csr")
            leaving = lower.sum(axis=1) + upper.sum(axis=1)
            self._levels.append(_Level(leaving, lower, upper, column, row))
            if is_narrow or len(points) <= _MOST_ELIMINATED:
                break
            points, groups = _merged(points, positions.shape[1])
            self._groups.append(groups)
            moves = rates.tocoo()
            rates = sparse.csr_array(
                (moves.data, (groups[moves.row], groups[moves.col])), shape=(len(points),) * 2
            )
            column, row = np.bincount(groups, column), np.bincount(groups, row)
        self._coarsest = _Eliminated(self._levels[-1])

    def bias(self, rewards: Floats, reduction: float = 1e-13) -> Floats:
        """An h for which rewards + Q·h is the same in every state."""
        return self._solved(False, rewards * self._times, 0, reduction)

    def law(self, inflows: Floats, total: float, reduction: float = 1e-13) -> Floats:
        """The x that adds up to `total` and has x·Q + inflows = 0."""
        return self._times * self._solved(True, inflows, total / self._scale, reduction)

    def _solved(self, transposed: bool, right: Floats, last: float, reduction: float) -> Floats:
        levels = [level.transposed() if transposed else level for level in self._levels]
        steps = 0

        def cycle(depth: int, vector: Floats) -> Floats:
            if depth == len(self._groups):
                return self._coarsest.solve(levels[-1], vector, transposed)
            (leaving, lower, upper, column, row), groups = levels[depth], self._groups[depth]
            x = _swept(lower.indptr, lower.indices, lower.data, leaving, vector[:-1], True)
            residual = np.append(np.bincount(groups, upper @ x), vector[-1] - row @ x)
            coarse = cycle(depth + 1, residual)
            rest = vector[:-1] + lower @ (x + coarse[groups]) - coarse[-1] * column
            x = _swept(upper.indptr, upper.indices, upper.data, leaving, rest, False)
            return np.append(x, coarse[-1])

        def apply(vector: Floats) -> Floats:
            nonlocal steps
            steps += 1
            advance(1)
            if steps * self._visits > _MOST_VISITS:
                raise LimitError(NOT_CONVERGED)
            return levels[0].times(cycle(0, vector))

        with progress("solving the chain", None) as advance, one_blas_thread():
            right = np.append(right, last)
            # Across a long buffer the solution far exceeds the right side, and so does rounding.
            gain = np.linalg.norm(cycle(0, right)) / (np.linalg.norm(right) or 1)
            accuracy = max(1e-14, 1e-17 * float(gain))
            found = krylov_solve(apply, right, reduction=reduction, accuracy=accuracy, lean=True)
        found = cycle(0, found)
        if not self._groups:  # the rounding of a long elimination gathers in one state
            found += cycle(0, right - levels[0].times(found))
        return found[:-1]


def _merged(points: Table, positions: int) -> tuple[Table, NDArray[np.int32]]:
    """At most half as many points, by halving their positions, and then their phases."""
    merged = points
    while 2 * len(merged) > len(points):
        spread = points[:, :positions]
        (spread if spread.any() else points)[...] >>= 1
        merged, groups = merge_rows(points)
    return merged, groups


@kernel
def _swept(
    firsts: Table, heads: Table, rates: Floats, leaving: Floats, right: Floats, forwards: bool
) -> Floats:
    """The solution of a triangular system."""
    x = np.empty(len(right))
    for count in range(len(x)):
        state = count if forwards else len(x) - 1 - count
        total = right[state]
        for edge in range(firsts[state], firsts[state + 1]):
            total += rates[edge] * x[heads[edge]]
        x[state] = total / leaving[state] if leaving[state] else 0.0
    return x
