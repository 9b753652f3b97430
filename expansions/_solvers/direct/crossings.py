"""Tails from the steps at which D_n passes x:

P(W > x) = P(D_0 > x) + Σ_n E[ 1{D_(n−1) ≤ x < D_n} · Σ_m Pois(m; λ(D_n − x)) · ψ_(n−m)(s_n) ]
"""

import math
from collections.abc import Iterable

import numpy as np
from scipy import special

from expansions._solvers.work import CALL, COPIED, DENSE, GAMMA, POISSON, SPARSE, Work
from maxplus import LimitError
from maxplus._support import Floats
from networks._engine import IntegerRecursion, Moves, Rows, as_fraction, merge_rows

from .poisson import poisson_terms
from .ruin import MAX_CELLS, NEGLIGIBLE

TOO_MANY_VALUES = "D_n takes too many values for the direct solution of a tail"
_SORTED = 300  # the work of merging one value of D with its equals


class Crossings:
    """For every step from some D ≤ `limit`, the weight of each number m of arrivals.

    `steps` yields the moves of steps 1, 2, … with ψ_(n−m)(s) at [s, m].
    """

    def __init__(
        self,
        lattice: IntegerRecursion,
        start: Moves,
        steps: Iterable[tuple[Moves, Floats]],
        rate: float,
        limit: float,
        work: Work,
    ) -> None:
        self.limit = limit
        self._rate = rate
        self._ends: list[Rows] = []  # D before and after
        self._weights: list[Floats] = []
        highest = min(math.floor(as_fraction(limit) / lattice.unit), lattice.infinity // 2)
        paths: Rows = np.zeros(1, dtype=lattice.dtype)
        paths, joint = _advanced(start, paths, start.chances.toarray().T, highest)
        for moves, window in steps:
            alive = joint.sum(axis=0) * max(window.max(), 0) > NEGLIGIBLE
            if not alive.any():
                break
            paths, joint = paths[alive], joint[:, alive]
            outcomes, kinds = len(moves.states), len(moves.counts)
            added = len(paths) * kinds * window.shape[1]
            per_path = (
                outcomes * (DENSE * window.shape[1] + 2 * COPIED) + SPARSE * moves.chances.nnz
            )
            per_kind = CALL + COPIED * outcomes / 2 + _SORTED * len(paths)
            work.spend(3 * CALL + kinds * per_kind + len(paths) * per_path + 2 * COPIED * added)
            held = sum(weights.size for weights in self._weights)
            if max(len(paths) * len(moves.states), held, added / 2) > MAX_CELLS:
                raise LimitError(TOO_MANY_VALUES)
            flow = moves.backwards @ joint
            for kind, count in enumerate(moves.counts):
                chosen = moves.kinds == kind
                if count > 0:
                    self._ends.append(np.column_stack([paths, paths + count]))
                    self._weights.append(flow[chosen].T @ window[moves.states[chosen]])
            if self._weights and held > 3 * self._weights[0].size + 100_000:
                self._merge()
            paths, joint = _advanced(moves, paths, flow, highest)
        if self._weights:
            self._merge()
            self._before, self._after = (lattice.times(ends) for ends in self._ends[0].T)

    def tail(self, x: float, work: Work) -> float:
        """P(D_0 ≤ x < W)."""
        if not self._weights:
            return 0.0
        passing = (self._before <= x) & (x < self._after)
        weights = self._weights[0][passing]
        work.spend(2 * CALL + COPIED * len(passing) / 2 + POISSON * weights.size)
        means = self._rate * (self._after[passing, None] - x)
        return float(np.sum(weights * poisson_terms(np.arange(weights.shape[1]), means)))

    def area(self, x: float, work: Work) -> float:
        """The integral of `tail` from 0 to x."""
        if not self._weights:
            return 0.0
        begun = self._before < x
        weights = self._weights[0][begun]
        work.spend(2 * CALL + GAMMA * weights.size)
        before, after = self._before[begun, None], self._after[begun, None]
        shapes = np.arange(weights.shape[1]) + 1
        whole = special.gammainc(shapes, self._rate * (after - before))
        rest = special.gammainc(shapes, self._rate * np.maximum(after - x, 0))
        return float(np.sum(weights * (whole - rest))) / self._rate

    def _merge(self) -> None:
        ends, index = merge_rows(np.concatenate(self._ends))
        merged = np.zeros((len(ends), *self._weights[0].shape[1:]))
        first = 0
        for weights in self._weights:  # the rows of one entry are distinct
            merged[index[first : first + len(weights)]] += weights
            first += len(weights)
        self._ends, self._weights = [ends], [merged]


def _advanced(moves: Moves, paths: Rows, flow: Floats, highest: int) -> tuple[Rows, Floats]:
    """The values of D up to `highest` after a step, and P(state, D); `flow` is P(outcome, D)."""
    reached = np.unique(paths + moves.counts[:, None])
    reached = reached[reached <= highest]
    if len(reached) * moves.state_count > MAX_CELLS:
        raise LimitError(TOO_MANY_VALUES)
    joint = np.zeros((moves.state_count, len(reached)))
    for kind, count in enumerate(moves.counts):
        chosen = np.flatnonzero(moves.kinds == kind)
        kept = int((paths + count <= highest).sum())
        columns = np.searchsorted(reached, paths[:kept] + count)
        joint[np.ix_(moves.states[chosen], columns)] += flow[chosen, :kept]
    return reached, joint
