"""ψ in the long run, with a proven bound on its error.

Take θ below the decay rate, z = λ/(λ + θ), and h > 0 with h − A(θ)·h ≥ 1. One step of the equations
then lowers h(s)·zⁱ by at least zⁱ. So if an approximation leaves residuals of at most ε·zⁱ, its
error is at most ε·h(s)·zⁱ. That holds for any classes of states, and however ψ was found.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from expansions._solvers.work import COPIED, DENSE, SPARSE, Work
from maxplus import LimitError
from maxplus._support import NOT_CONVERGED, Floats, log_poisson_terms, poisson_reach, progress
from networks._engine import FiniteChain

from .decay import decay_rate, visits
from .levels import MAX_CELLS, NEGLIGIBLE, one_step
from .projection import LevelBasis, Projection

FULL_ACCURACY = 1e-11
_ULP = 2.0**-53
_LEAST_RESIDUAL = 8e-15  # relative; rounding leaves about this much
_ROUGH = 1e-8  # an accuracy
_SETTLED = 1e-10
_LARGEST_BASIS = 1_000
_FEWEST_PRODUCTS = 100  # with the matrix of the projected equations
_LIGHT_RATIO = 0.2
_MOST_SWEEPS = 16


class StationaryRuin:
    """`table` holds ψ_i(s) at [s, i − 1]; past its last level, ψ falls by `ratio` with each.

    It nearly does so from level `settled` on. `counts` is the most arrivals during one increment
    that are counted, and `decay` is the θ with P(W > x) ~ exp(−θx). `accuracy` is the relative
    error aimed at.
    """

    def __init__(self, chain: FiniteChain, rate: float, accuracy: float, work: Work) -> None:
        moves = self._moves = chain.moves
        self._rate = rate
        size = _first_size(accuracy, rate * moves.increments[-1])
        per_function = COPIED * moves.state_count + SPARSE * moves.chances.nnz + DENSE * size**2
        work.expect(_FEWEST_PRODUCTS * size * per_function)
        # A rough decay rate only makes the table longer.
        self.decay = decay_rate(chain, rate, 1e-14 if accuracy < _ROUGH else 1e-3, work)
        self.ratio = rate / (rate + self.decay)
        most = (rate + self.decay) * moves.increments[-1]
        beyond = special.gammainc(np.arange(2, poisson_reach(most) + 2), most)
        self.counts = 2 + int(np.sum(beyond > 1e-10 * accuracy))
        if self.counts * max(len(moves.increments), moves.state_count) > MAX_CELLS:
            raise LimitError("too many jobs arrive during one service for the direct solution")
        self._majorants: dict[float, tuple[Floats, Floats]] = {}
        with progress("direct solution", None) as advance:
            scaled = self._solve(accuracy, work, advance)
        steps = np.abs(np.diff(scaled)).max(axis=0)
        self.settled = 2 + int(np.flatnonzero(steps > _SETTLED * scaled.max()).max(initial=0))
        self.table = scaled * self.ratio ** np.arange(1, scaled.shape[1] + 1)

    def error_weights(self, share: float, work: Work) -> Floats:
        """ε·A(θ)·h, for θ a `share` of the decay rate.

        With s the state after D_0, P(W > D_0 + y) is off by at most that of s times exp(−θy),
        because zⁿ·exp(θ·D_n)·h(s_n) is a supermartingale.
        """
        theta = share * self.decay
        z = self._rate / (self._rate + theta)
        fall = (self.ratio / z) ** np.arange(1, len(self._residuals) + 1)
        # The arrivals that were not counted, in the equations and in what is read from them.
        longest = self._moves.increments[-1]
        uncounted = special.gammainc(self.counts + 1, self._rate * longest / z)
        largest = max(1.0, (self._largest * fall[: len(self._largest)]).max())
        missed = uncounted * largest * (1 + z * math.exp(theta * longest))
        return ((self._residuals * fall).max() + missed) * self._majorant(theta, work)[1]

    def _majorant(self, theta: float, work: Work) -> tuple[Floats, Floats]:
        """h and A(θ)·h. Finding one proves that the chain is stable."""
        if theta not in self._majorants:
            matrix = self._moves.transitions(theta) * (self._rate / (self._rate + theta))
            h = visits(matrix, work)
            image = matrix @ h * (1 + self._rounding)
            least = (h - image).min()
            if not (least > 0 and h.min() > 0):
                raise LimitError(NOT_CONVERGED)
            self._majorants[theta] = h / least, image / least
        return self._majorants[theta]

    @property
    def _rounding(self) -> float:
        """Of one step: a sum of positive terms, each a product of rounded probabilities."""
        return _ULP * (self.counts + np.diff(self._moves.chances.indptr).max() + 32)

    def _scaled(self, z: float) -> tuple[Floats, Floats]:
        """The equations for ψ_i / zⁱ: the weight of m arrivals, and the part from levels i ≤ 0."""
        means, counts = self._rate * self._moves.increments[:, None], np.arange(self.counts + 1)
        weights = np.exp(log_poisson_terms(counts, means / z) + means * (1 / z - 1)) * z
        source = np.zeros((len(means), self.counts))
        for level in reversed(range(1, self.counts)):
            source[:, level - 1] = weights[:, level + 1] + z * source[:, level]
        return weights, self._moves.chances @ source[self._moves.kinds]

    def _solve(self, accuracy: float, work: Work, advance: Callable[[float], object]) -> Floats:
        """ψ_i / ratioⁱ, from bases of growing size."""
        # Halfway to the decay rate, the levels drift neither up nor down, which suits a projection.
        theta = self.decay / 2
        z = self._rate / (self._rate + theta)
        fall = self.ratio / z
        h, _ = self._majorant(theta, work)
        shares = np.abs(visits(self._moves.transitions(theta).T * z, work))
        projection = Projection(self._moves, *self._scaled(z), h, shares)
        wanted = max(accuracy * shares.sum() / (shares @ h), _LEAST_RESIDUAL)
        size, previous = _first_size(wanted, self._rate * self._moves.increments[-1]), math.inf
        coefficients = np.zeros((len(h), 0))
        while size <= _LARGEST_BASIS:
            basis = LevelBasis(fall, size, exact=accuracy < _ROUGH)
            coefficients = projection.solve(basis, coefficients, wanted / 8, work)
            table, residual = self._checked(
                self._expanded(coefficients, basis, fall, wanted, work), fall, wanted, work
            )
            advance(1)
            # Near the least residual, one that has stopped falling is all rounding.
            if residual <= wanted or previous / 2 < residual < 1e3 * _LEAST_RESIDUAL:
                return table
            growth = 1.3 if residual < 300 * wanted else 1.7  # a near miss needs little more
            size, previous = 4 * math.ceil(size * growth / 4), residual
        raise LimitError(NOT_CONVERGED)

    def _expanded(
        self, coefficients: Floats, basis: LevelBasis, fall: float, wanted: float, work: Work
    ) -> Floats:
        """ψ_i / ratioⁱ up to the level from which it is constant, to the accuracy wanted."""
        levels = 2 * self.counts
        # Some states stand for all in this search; the residual will show if they did not.
        some = coefficients[:: -(-len(coefficients) // 200)]
        while True:
            if levels * max(len(self._moves.states), basis.size) > 2 * MAX_CELLS:
                raise LimitError("the direct solution would need too many levels for its states")
            work.spend(2 * DENSE * levels * basis.size * (len(some) + basis.size))
            values = basis.values(levels + 1, 1 / fall)[:-1]
            table, falls = some @ values, fall ** np.arange(1, levels + 2)
            steps = np.abs(np.diff(table)).max(axis=0) * falls[:-1]
            rough = np.flatnonzero(steps > wanted / 4 * (np.abs(table) * falls).max())
            last = 2 + int(rough.max(initial=0))
            if last < 0.75 * levels:
                return np.maximum(coefficients @ values[:, :last], 0)
            levels *= 2

    def _checked(
        self, table: Floats, fall: float, wanted: float, work: Work
    ) -> tuple[Floats, float]:
        """The table and its relative residual, after as many plain steps as pay off.

        At light loads those converge fast, and give small entries their relative accuracy too.
        """
        weights, source = self._scaled(self.ratio)
        counts, levels = self.counts, table.shape[1] + self.counts
        falls = fall ** np.arange(1, levels + 1)
        sweeps = _MOST_SWEEPS if self.ratio < _LIGHT_RATIO and wanted <= FULL_ACCURACY else 0
        matter = self.ratio ** np.arange(1, levels + 1) > NEGLIGIBLE
        for sweep in range(sweeps + 1):
            # Past these levels the residual of a constant continuation repeats itself.
            padded = np.zeros((len(table), counts + levels + 1))
            padded[:, counts : -counts - 1], padded[:, -counts - 1 :] = table, table[:, -1:]
            stepped = one_step(self._moves, weights, padded, work)
            stepped[:, :counts] += source
            self._largest = table.max(axis=0)
            residuals = np.abs(stepped - padded[:, counts:-1]).max(axis=0)
            rounding = self._rounding * stepped.max(axis=0)
            self._residuals = residuals + rounding
            if sweep == sweeps or (self._residuals <= 2 * rounding)[matter].all():
                break
            table = stepped[:, :-counts]
        scale = (self._largest * falls[:-counts]).max() or 1.0
        return table, float((residuals * falls).max() / scale)


def _first_size(residual: float, arrivals: float) -> int:
    """A basis that mostly reaches this residual, with so many arrivals in the longest increment.

    A long increment makes ψ bend sharply at that level, over about its square root.
    """
    return 4 * math.ceil(-math.log10(residual) * 0.42 * math.sqrt(max(arrivals, 2.0)))
