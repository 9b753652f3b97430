"""Linear systems in the generator Q of a large Markov chain whose states lie on a lattice.

A Gauss-Seidel sweep removes the error that differs between neighbours. What is left is smooth, so
it is found from a chain in which neighbours are merged, and so on down to one that is small enough
for elimination. One such cycle preconditions each step of a Krylov method.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from maxplus import LimitError
from maxplus._support import NOT_CONVERGED, Floats, kernel, krylov_solve, progress
from networks._engine.increments import merge_rows

from .rules import Table

_MOST_ELIMINATED = 600  # states
_MOST_VISITS = 2e10  # to matrix entries, in one solve


class _Level(NamedTuple):
    """−Q is `leaving` on the diagonal, less the rates in `lower` and `upper`."""

    leaving: Floats
    lower: sparse.csr_array
    upper: sparse.csr_array
    groups: NDArray[np.int32]  # the state of the next level that each one is merged into

    def transposed(self) -> "_Level":
        return self._replace(lower=self.upper.T.tocsr(), upper=self.lower.T.tocsr())


class Multilevel:
    """Solves (−Q + J)·x = b and its transpose, where J·x has the mean of x in every entry.

    J makes the matrix regular. `rates` has the moves of Q, scaled to leave a state at about rate 1.
    States with near `positions` and equal `phases` are neighbours.
    """

    def __init__(self, rates: sparse.csr_array, positions: Table, phases: Table) -> None:
        self.size, self._visits = rates.shape[0], 3 * (rates.nnz + 10 * rates.shape[0])
        self._levels: list[_Level] = []
        self.leaving, self._rates = rates @ np.ones(self.size), rates
        members = np.ones(self.size)
        points = np.hstack([positions - positions.min(axis=0), phases - phases.min(axis=0)])
        while len(points) > _MOST_ELIMINATED:
            merged = points
            while 2 * len(merged) > len(points):
                spread = points[:, : positions.shape[1]]
                (spread if spread.any() else points)[...] >>= 1
                merged, groups = merge_rows(points)
            lower, upper = sparse.tril(rates, -1, "csr"), sparse.triu(rates, 1, "csr")
            leaving = (lower + upper) @ np.ones(len(points))
            self._levels.append(_Level(np.where(leaving > 0, leaving, 1), lower, upper, groups))
            moves = rates.tocoo()
            rates = sparse.csr_array(
                (moves.data, (groups[moves.row], groups[moves.col])), shape=(len(merged),) * 2
            )
            points, members = merged, np.bincount(groups, members)
        coarse = -rates.toarray()
        np.fill_diagonal(coarse, 0)
        coarse += np.outer(members, members) / self.size - np.diag(coarse.sum(axis=1))
        self._inverse = np.linalg.inv(coarse)

    def solve(self, right: Floats, *, transposed: bool = False, reduction: float = 1e-13) -> Floats:
        levels = [level.transposed() for level in self._levels] if transposed else self._levels
        inverse = self._inverse.T if transposed else self._inverse
        rates = self._rates.T if transposed else self._rates
        steps = 0

        def apply(vector: Floats) -> Floats:
            nonlocal steps
            steps += 1
            advance(1)
            if steps * self._visits > _MOST_VISITS:
                raise LimitError(NOT_CONVERGED)
            x = _cycle(levels, inverse, vector)
            return self.leaving * x - rates @ x + x.mean()

        with progress("solving the chain", None) as advance:
            found = krylov_solve(apply, right, reduction=reduction, accuracy=1e-14, lean=True)
        return _cycle(levels, inverse, found)


def _cycle(levels: list[_Level], inverse: Floats, right: Floats) -> Floats:
    if not levels:
        return inverse @ right
    leaving, lower, upper, groups = levels[0]
    x = np.zeros(len(right))
    _sweep(lower.indptr, lower.indices, lower.data, leaving, right, x, True)
    residual = upper @ x - x.mean()
    x += _cycle(levels[1:], inverse, np.bincount(groups, residual))[groups]
    _sweep(upper.indptr, upper.indices, upper.data, leaving, right + lower @ x - x.mean(), x, False)
    return x


@kernel
def _sweep(
    firsts: Table,
    heads: Table,
    rates: Floats,
    leaving: Floats,
    right: Floats,
    x: Floats,
    forwards: bool,
) -> None:
    """Solve a triangular system."""
    for count in range(len(x)):
        state = count if forwards else len(x) - 1 - count
        total = right[state]
        for edge in range(firsts[state], firsts[state + 1]):
            total += rates[edge] * x[heads[edge]]
        x[state] = total / leaving[state]
