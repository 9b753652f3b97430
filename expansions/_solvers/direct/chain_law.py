"""The law of W from the increment chain and its ruin probabilities ψ:

E[G(W)] = E[G(D_0)] + Σ_n E[ Σ_m ψ_(n−m)(s_n) ∫_0^Δ G′(D_(n−1) + u) Pois(m; λ(Δ − u)) du ]

where Δ = D_n − D_(n−1). For a moment or the transform, G′ splits into factors in D and in u, so it
is enough to carry E[D_n^j; s_n] or E[exp(−θD_n); s_n] from step to step.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from itertools import count, islice

import numpy as np
from numpy.typing import NDArray

from expansions._solvers.work import CALL, COPIED, INTEGRAL, SPARSE, Work
from maxplus import LimitError
from maxplus._support import Floats, kernel, one_blas_thread, poisson_reach
from networks._engine import (
    MEAN,
    Excess,
    Expectation,
    FiniteChain,
    IntegerRecursion,
    Moves,
    Transform,
    is_tail,
)

from .crossings import TOO_MANY_VALUES, Crossings
from .far_tail import far_tail
from .law import DirectLaw
from .poisson import poisson_terms
from .ruin import FULL_ACCURACY, MAX_CELLS, NEGLIGIBLE, StationaryRuin, solved, transient_ruin

MAX_INTEGRALS = 5_000_000
KIND_WORK = 20 * INTEGRAL  # for each distinct increment, which needs so many at the least
_FAR_SHARES = (0.5, 0.9)  # of the decay rate; the nearer to it, the better for a far tail


class _Integrand:
    """G′ for one measure. A `carried` array has a row for each factor in D, over the states."""

    def __init__(self, measure: Expectation, rate: float, counts: int, work: Work) -> None:
        self.theta = measure.theta if isinstance(measure, Transform) else 0.0
        self.rows = 1 if isinstance(measure, Transform) else measure.power
        self._sign = -self.theta if isinstance(measure, Transform) else measure.power
        self._rate, self._counts, self._work = rate, counts, work
        self._integrals: dict[bytes, Floats] = {}
        self._room = MAX_INTEGRALS

    def flow(self, moves: Moves, carried: Floats) -> Floats:
        """The same rows over the outcomes of the next step."""
        per_row = SPARSE * moves.chances.nnz + COPIED * len(moves.states)
        self._work.spend(CALL + 2 * len(carried) * per_row)  # and as much again in `landed`
        return np.ascontiguousarray((moves.backwards @ carried.T).T)

    def landed(self, moves: Moves, flow: Floats) -> Floats:
        """The rows over the states after that step."""
        increments = moves.increments[moves.kinds]
        damping = np.exp(-self.theta * moves.increments)[moves.kinds] if self.theta else 1.0
        following = np.empty((len(flow), moves.state_count))
        for j in range(len(flow)):
            grown = flow[j] + sum(
                math.comb(j, i) * flow[i] * increments ** (j - i) for i in range(j)
            )
            following[j] = np.bincount(moves.states, grown * damping, moves.state_count)
        return following

    def gain(self, moves: Moves, flow: Floats, window: Floats) -> float:
        """One term of the sum over n."""
        integrals = self._integral(moves.increments)
        self._work.spend(flow.size * window.shape[1])
        return _gain(flow, integrals, window, moves.states, moves.kinds)

    def remainder_error(
        self, moves: Moves, residuals: Floats, ratio: float, window: Floats
    ) -> float:
        """The most that the remaining sum is off by, from the total masses of its `residuals`."""
        powers = moves.increments[moves.kinds, None] ** np.arange(self.rows)
        moments = (moves.chances @ powers).max(axis=0)
        masses = np.abs(residuals).sum(axis=1)
        for j in range(self.rows):
            grown = sum(math.comb(j, i) * masses[i] * moments[j - i] for i in range(j))
            masses[j] = (masses[j] + ratio * grown) / (1 - ratio)
        gains = np.abs(self._integral(moves.increments)) @ window.max(axis=0)
        return float(masses @ (moves.chances @ gains.T[moves.kinds]).max(axis=0))

    def _integral(self, increments: Floats) -> Floats:
        key = increments.tobytes()
        if key not in self._integrals:
            self._room -= self.rows * len(increments) * self._counts
            if self._room < 0:
                raise LimitError("D_n has too many distinct increments for the direct solution")
            self._work.spend(INTEGRAL * self.rows * len(increments) * self._counts)
            rate, top = self._rate, self.rows - 1
            counts, means = np.arange(self._counts + 1), rate * increments[:, None]
            self._integrals[key] = self._sign * np.array(
                [
                    poisson_terms(counts, means, top - j, self.theta / rate)
                    * (math.comb(top, j) / rate ** (top - j + 1))
                    for j in range(self.rows)
                ]
            )
        return self._integrals[key]


@kernel(fastmath={"reassoc", "contract"})
def _gain(
    flow: Floats,
    integrals: Floats,
    window: Floats,
    states: NDArray[np.int32],
    kinds: NDArray[np.intp],
) -> float:
    total = 0.0
    for row in range(len(flow)):
        for outcome in range(len(states)):
            weights, ruin = integrals[row, kinds[outcome]], window[states[outcome]]
            inner = 0.0
            for m in range(len(ruin)):
                inner += weights[m] * ruin[m]
            total += flow[row, outcome] * inner
    return total


class _ChainLaw(DirectLaw):
    basis = "proven"
    _rounding: float  # relative

    def __init__(self, lattice: IntegerRecursion, start: Moves, rate: float, counts: int) -> None:
        self._lattice, self._start, self._rate, self._counts = lattice, start, rate, counts
        self.atoms = start.increments
        self._masses = np.bincount(start.kinds, start.chances.toarray()[0])
        self._crossings: Crossings | None = None
        self._out_of_reach = math.inf, 0.0  # an x, and the work that was too little for it

    @abstractmethod
    def _steps(self) -> Iterator[tuple[Moves, Floats]]:
        """For n = 1, 2, …: the moves that give D_n, and ψ_(n−m)(s) at [s, m]."""

    @abstractmethod
    def _gains(self, integrand: _Integrand, carried: Floats) -> tuple[float, float]:
        """The sum over n, and its error if ψ is taken as exact."""

    @abstractmethod
    def _ruin_error(self, measure: Expectation) -> float:
        """The most that the error of ψ changes the measure."""

    def _expectation(self, measure: Expectation) -> tuple[float, float]:
        with one_blas_thread():
            value, error = self._with_exact_ruin(measure)
            return value, error + self._ruin_error(measure)

    def _with_exact_ruin(self, measure: Expectation) -> tuple[float, float]:
        first = float(self._masses @ measure(self.atoms))
        if isinstance(measure, Transform) or (measure.power and not measure.threshold):
            integrand = _Integrand(measure, self._rate, self._counts, self.work)
            start = integrand.flow(self._start, np.eye(integrand.rows, 1))
            rest, error = self._gains(integrand, integrand.landed(self._start, start))
        elif measure.power == 0:
            rest = self._crossed(measure.threshold).tail(measure.threshold, self.work)
            error = self._floor
        else:
            mean, error = self._mean
            area = self._crossed(measure.threshold).area(measure.threshold, self.work)
            rest = mean - float(self._masses @ self.atoms) - area
            error += self._rounding * area + self._floor * measure.threshold
        return first + rest, error + self._rounding * abs(rest) + 1e-14 * first

    @cached_property
    def _mean(self) -> tuple[float, float]:
        return self._with_exact_ruin(MEAN)

    @property
    def _floor(self) -> float:
        """The probability of the paths that a tail may have left out."""
        return 1e6 * NEGLIGIBLE

    def _crossed(self, x: float) -> Crossings:
        """Finding that x is out of reach is slow, so it is done once for each allowance."""
        if self._crossings is None or self._crossings.limit < x:
            work = self.work
            if x >= self._out_of_reach[0] and work.allowance <= self._out_of_reach[1]:
                raise LimitError(TOO_MANY_VALUES)
            try:
                steps = self._steps()
                self._crossings = Crossings(self._lattice, self._start, steps, self._rate, x, work)
            except LimitError:
                self._out_of_reach = x, work.allowance
                raise
        return self._crossings


class StationaryChainLaw(_ChainLaw):
    """Unless it `extrapolates`, a far tail is computed like any other, however long that takes."""

    def __init__(
        self,
        chain: FiniteChain,
        rate: float,
        work: Work,
        accuracy: float = FULL_ACCURACY,
        *,
        extrapolates: bool = True,
    ) -> None:
        self._moves, self._accuracy, self._extrapolates = chain.moves, accuracy, extrapolates
        work.expect(KIND_WORK * len(chain.moves.increments))
        with one_blas_thread():
            self._ruin = StationaryRuin(chain, rate, accuracy, work)
        super().__init__(chain.lattice, chain.start, rate, self._ruin.counts)
        self.method = f"direct, {chain}"
        self._geometric_step = self._ruin.table.shape[1] + self._counts
        self._rounding = 1e-12 + 1e-14 * self._geometric_step + 1e-15 / (1 - self._ruin.ratio)
        # The tail cannot be exponential before ψ is geometric, nor within reach of one increment.
        self._span = (self._ruin.settled + self._counts) / (4 * rate + 4 * self._ruin.decay)
        self._span += float(chain.moves.increments[-1])

    def _steps(self) -> Iterator[tuple[Moves, Floats]]:
        table, ratio, counts = self._ruin.table, self._ruin.ratio, self._counts
        beyond = table[:, -1:] * ratio ** np.arange(1, counts + 1)
        descending = _descending(np.hstack([table, beyond]), counts)
        for first in reversed(range(self._geometric_step)):
            yield self._moves, descending[:, first : first + counts + 1]
        for further in count(1):
            yield self._moves, descending[:, : counts + 1] * ratio**further

    def _gains(self, integrand: _Integrand, carried: Floats) -> tuple[float, float]:
        steps, total = self._steps(), 0.0
        for moves, window in islice(steps, self._geometric_step):
            flow = integrand.flow(moves, carried)
            total += integrand.gain(moves, flow, window)
            carried = integrand.landed(moves, flow)
        # All later windows are multiples of the next, so their sum is a linear system a row.
        moves, window = next(steps)
        ratio = self._ruin.ratio

        def onwards(rows: Floats) -> Floats:
            return ratio * integrand.landed(moves, integrand.flow(moves, rows))

        summed = np.zeros_like(carried)
        weight = max(window.max() / (1 - ratio), 1e-300)  # about the share of the whole
        reduction = min(self._accuracy / 100 / weight, 0.1)
        for j in range(len(carried)):
            right = carried[j] + onwards(summed)[j]
            summed[j] = solved(lambda row: row - onwards(row[None])[0], right, reduction=reduction)
        residuals = np.abs(carried + onwards(summed) - summed) + 1e-15 * np.abs(summed)
        total += integrand.gain(moves, integrand.flow(moves, summed), window)
        return total, integrand.remainder_error(moves, residuals, ratio, window)

    def _ruin_error(self, measure: Expectation) -> float:
        """The error of P(W > D_0 + y) is at most c·exp(−θy); integrate |G′| against that."""
        start = self._start
        errors: list[float] = []
        far = isinstance(measure, Excess) and (measure.threshold > 0 or measure.power > 2)
        for share in _FAR_SHARES if far and self._accuracy <= FULL_ACCURACY else (0.5,):
            try:
                weights = self._ruin.error_weights(share, self.work)
            except LimitError:
                if errors:
                    break
                raise
            effects = _exponential_effect(measure, self.atoms, share * self._ruin.decay)
            errors.append((start.chances @ (weights[start.states] * effects[start.kinds]))[0])
        return float(min(errors))

    def _expectation(self, measure: Expectation) -> tuple[float, float]:
        if self._extrapolates and isinstance(measure, Excess) and measure.threshold:
            exact = super()._expectation
            decay, x = self._ruin.decay, measure.threshold
            far = far_tail(
                lambda y: exact(Excess(0, y)), decay, float(self.atoms[-1]), self._span, x
            )
            if far is not None:
                self.extrapolated = True
                return far.lateness(x) if measure.power else far.tail(x)
        return super()._expectation(measure)


def _exponential_effect(measure: Expectation, starts: Floats, theta: float) -> Floats:
    """|E[G(d + Y)] − G(d)| for each d in `starts`, with Y exponential of rate θ."""
    if isinstance(measure, Transform):
        return measure(starts) * measure.theta / (measure.theta + theta)
    power, over = measure.power, starts - measure.threshold
    if power == 0:
        return np.where(over > 0, 0.0, np.exp(theta * np.minimum(over, 0)))
    terms = [
        math.perm(power, k) * np.maximum(over, 0) ** (power - k) / theta**k
        for k in range(1, power + 1)
    ]
    return np.exp(theta * np.minimum(over, 0)) * np.sum(terms, axis=0)


class TransientChainLaw(_ChainLaw):
    """The wait of the job for which `steps` give D_0, D_1 and so on."""

    method = "direct, transient"

    def __init__(
        self, lattice: IntegerRecursion, steps: list[Moves], rate: float, work: Work
    ) -> None:
        self._moves, job = steps, len(steps) - 1
        longest = max((moves.increments[-1] for moves in steps[1:]), default=0.0)
        counts = poisson_reach(rate * longest)
        if counts * max(job, *(len(moves.states) for moves in steps)) > MAX_CELLS:
            raise LimitError("too many jobs arrive during one service for the direct solution")
        super().__init__(lattice, steps[0], rate, counts)
        self._tables = transient_ruin(steps, rate, counts, work)
        self._rounding = 1e-14 * (job + 10)

    def _steps(self) -> Iterator[tuple[Moves, Floats]]:
        for step in range(1, len(self._moves)):
            known = self._tables[step][:, max(step - self._counts - 1, 0) :]
            window = np.zeros((len(known), min(step, self._counts + 1)))
            window[:, : known.shape[1]] = known  # the levels left out are negligible
            yield self._moves[step], _descending(window, self._counts + 1 - window.shape[1])

    def _gains(self, integrand: _Integrand, carried: Floats) -> tuple[float, float]:
        total = 0.0
        for moves, window in self._steps():
            flow = integrand.flow(moves, carried)
            total += integrand.gain(moves, flow, window)
            carried = integrand.landed(moves, flow)
        return total, 0.0

    def _ruin_error(self, measure: Expectation) -> float:
        """Nothing is iterated. Arrivals with a chance of 1e-18 a step are left out.

        That is lost in the rounding of all but a tail.
        """
        return 1e-18 * (len(self._moves) - 1) if is_tail(measure) else 0.0


def _descending(table: Floats, ones: int) -> Floats:
    """ψ from its highest level down, and on through so many levels i ≤ 0, where it is 1."""
    return np.hstack([table[:, ::-1], np.ones((len(table), ones))])
