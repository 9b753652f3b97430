"""The law of W from the increment chain and its ruin probabilities ψ:

E[G(W)] = E[G(D_0)] + Σ_n E[ Σ_m ψ_(n−m)(s_n) ∫_0^Δ G′(D_(n−1) + u) Pois(m; λ(Δ − u)) du ]

where Δ = D_n − D_(n−1). For a moment or the transform, G′ splits into factors in D and in u, so it
is enough to carry E[D_n^j; s_n] or E[exp(−θD_n); s_n] from step to step.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator
from functools import partial
from itertools import count, islice

import numpy as np

from maxplus import LimitError
from maxplus._support import krylov_solve, poisson_reach
from networks._engine import (
    MEAN,
    Expectation,
    FiniteChain,
    IntegerRecursion,
    Moves,
    Recursion,
    Transform,
    transient_moves,
)

from .crossings import TOO_MANY_VALUES, Crossings
from .far_tail import FarTail, far_tail
from .law import DirectLaw
from .poisson import Vector, poisson_terms
from .ruin import MAX_CELLS, NEGLIGIBLE, stationary_ruin, transient_ruin

MAX_JOB = 5_000
MAX_INTEGRALS = 5_000_000
MAX_TRANSIENT_MOVES = 20_000_000


class _Integrand:
    """G′ for one measure. A `carried` array has a row for each factor in D, over the states."""

    def __init__(self, measure: Expectation, rate: float, counts: int) -> None:
        self.theta = measure.theta if isinstance(measure, Transform) else 0.0
        self.rows = 1 if isinstance(measure, Transform) else measure.power
        self._sign = -self.theta if isinstance(measure, Transform) else measure.power
        self._rate, self._counts = rate, counts
        self._integrals: dict[bytes, Vector] = {}
        self._room = MAX_INTEGRALS

    def carry(self, moves: Moves, carried: Vector) -> Vector:
        flow = carried @ moves.chances
        increments = moves.increments[moves.kinds]
        following = np.empty((len(carried), moves.state_count))
        for j in range(len(carried)):
            grown = sum(math.comb(j, i) * flow[i] * increments ** (j - i) for i in range(j + 1))
            weights = grown * np.exp(-self.theta * increments)
            following[j] = np.bincount(moves.states, weights, moves.state_count)
        return following

    def gain(self, moves: Moves, carried: Vector, window: Vector) -> Vector:
        """One term of the sum over n, by each solution."""
        flow = carried @ moves.chances
        integrals = self._integral(moves.increments)
        by_count = sum(moves.by_kind(flow[j]) @ integrals[j] for j in range(len(flow)))
        return np.einsum("sm,vsm->v", by_count, window)

    def _integral(self, increments: Vector) -> Vector:
        key = increments.tobytes()
        if key not in self._integrals:
            self._room -= self.rows * len(increments) * self._counts
            if self._room < 0:
                raise LimitError("D_n has too many distinct increments for the direct solution")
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


class _ChainLaw(DirectLaw):
    _rounding: float  # relative

    def __init__(self, lattice: IntegerRecursion, start: Moves, rate: float, counts: int) -> None:
        self._lattice, self._start, self._rate, self._counts = lattice, start, rate, counts
        self.atoms = start.increments
        self._masses = np.bincount(start.kinds, start.chances.toarray()[0])
        self._crossings: Crossings | None = None
        self._out_of_reach = math.inf  # finding that out is slow, so it is done once

    @abstractmethod
    def _steps(self) -> Iterator[tuple[Moves, Vector]]:
        """For n = 1, 2, …: the moves that give D_n, and ψ_(n−m)(s) at [solution, s, m]."""

    @abstractmethod
    def _gains(self, integrand: _Integrand, carried: Vector) -> Vector:
        """The sum over n, by each solution."""

    def _expectation(self, measure: Expectation) -> tuple[float, float]:
        first = float(self._masses @ measure(self.atoms))
        if isinstance(measure, Transform) or (measure.power and not measure.threshold):
            integrand = _Integrand(measure, self._rate, self._counts)
            carried = integrand.carry(self._start, np.eye(integrand.rows, 1))
            return self._total(first, self._gains(integrand, carried))
        if measure.power == 0:
            return self._tail(first, measure.threshold)
        return self._lateness(first, measure.threshold)

    def _tail(self, first: float, x: float) -> tuple[float, float]:
        value, error = self._total(first, self._crossed(x).tail(x))
        return value, error + self._floor()

    def _lateness(self, first: float, x: float) -> tuple[float, float]:
        mean, mean_error = self._expectation(MEAN)
        area, error = self._total(0.0, self._crossed(x).area(x))
        return first + mean - float(self._masses @ self.atoms) - area, mean_error + error

    @abstractmethod
    def _floor(self) -> float:
        """The probability that may have been left out."""

    def _total(self, first: float, rest: Vector) -> tuple[float, float]:
        error = 4 * np.ptp(rest) + self._rounding * abs(rest[0]) + 1e-14 * first
        return first + float(rest[0]), float(error)

    def _crossed(self, x: float) -> Crossings:
        known = self._crossings
        if known is None or known.limit < x:
            if x >= self._out_of_reach:
                raise LimitError(TOO_MANY_VALUES)
            try:
                known = Crossings(self._lattice, self._start, self._steps(), self._rate, x)
            except LimitError:
                self._out_of_reach = x
                raise
            self._crossings = known
        return known


class StationaryChainLaw(_ChainLaw):
    def __init__(self, chain: FiniteChain, rate: float, effort: float = 1.0) -> None:
        self._moves = chain.moves
        self._ruin = stationary_ruin(chain, rate, effort)
        super().__init__(chain.lattice, chain.start, rate, self._ruin.reach)
        self.method = f"direct, {chain}"
        self._rounding = 1e-11 + 1e-14 / (1 - self._ruin.ratio) ** 2
        self._geometric_step = self._ruin.tables.shape[-1] + self._counts
        # The tail cannot be exponential before ψ is geometric, nor within reach of one increment.
        geometric = self._ruin.tables.shape[-1] * chain.cycle_time.value
        self._span = float(geometric / 4 + chain.moves.increments[-1])

    def _steps(self) -> Iterator[tuple[Moves, Vector]]:
        tables, ratio, counts = self._ruin.tables, self._ruin.ratio, self._counts
        beyond = tables[..., -1:] * ratio ** np.arange(1, counts + 1)
        descending = _descending(np.concatenate([tables, beyond], axis=-1), counts)
        for first in reversed(range(self._geometric_step)):
            yield self._moves, descending[..., first : first + counts + 1]
        for further in count(1):
            yield self._moves, descending[..., : counts + 1] * ratio**further

    def _floor(self) -> float:
        return 1e6 * NEGLIGIBLE

    def _gains(self, integrand: _Integrand, carried: Vector) -> Vector:
        steps = self._steps()
        total = np.zeros(2)
        for moves, window in islice(steps, self._geometric_step):
            total += integrand.gain(moves, carried, window)
            carried = integrand.carry(moves, carried)
        # All later windows are multiples of the next, so their sum is a linear system a row.
        moves, window = next(steps)
        ratio = self._ruin.ratio
        summed = np.zeros_like(carried)
        for j in range(len(carried)):
            right = carried[j] + ratio * integrand.carry(moves, summed)[j]
            summed[j] = krylov_solve(
                lambda row: row - ratio * integrand.carry(moves, row[None])[0], right
            )
        return total + integrand.gain(moves, summed, window)

    def _tail(self, first: float, x: float) -> tuple[float, float]:
        far = self._far_tail(x)
        return super()._tail(first, x) if far is None else far.tail(x)

    def _lateness(self, first: float, x: float) -> tuple[float, float]:
        far = self._far_tail(x)
        return super()._lateness(first, x) if far is None else far.lateness(x)

    def _far_tail(self, x: float) -> FarTail | None:
        near = partial(super()._tail, 0.0)
        return far_tail(near, self._ruin.decay, float(self.atoms[-1]), self._span, x)


class TransientChainLaw(_ChainLaw):
    def __init__(self, recursion: Recursion, rate: float, job: int) -> None:
        if job > MAX_JOB:
            raise LimitError(f"the direct solution reaches job {MAX_JOB:,} at most")
        lattice, self._moves = transient_moves(recursion, job, MAX_TRANSIENT_MOVES)
        longest = max((moves.increments[-1] for moves in self._moves[1:]), default=0.0)
        counts = poisson_reach(rate * longest)
        if counts * max(job, *(len(moves.states) for moves in self._moves)) > MAX_CELLS:
            raise LimitError("too many jobs arrive during one service for the direct solution")
        super().__init__(lattice, self._moves[0], rate, counts)
        self._tables = transient_ruin(self._moves, rate, counts)
        self.method = "direct, transient"
        self._rounding = 1e-14 * (job + 10)

    def _steps(self) -> Iterator[tuple[Moves, Vector]]:
        for step in range(1, len(self._moves)):
            known = self._tables[step][None, :, max(step - self._counts - 1, 0) :]
            window = np.zeros((*known.shape[:2], min(step, self._counts + 1)))
            window[..., : known.shape[-1]] = known  # the levels left out are negligible
            yield self._moves[step], _descending(window, self._counts + 1 - window.shape[-1])

    def _floor(self) -> float:
        return 1e-18 * (len(self._moves) - 1)

    def _gains(self, integrand: _Integrand, carried: Vector) -> Vector:
        total = np.zeros(1)
        for moves, window in self._steps():
            total += integrand.gain(moves, carried, window)
            carried = integrand.carry(moves, carried)
        return total


def _descending(tables: Vector, ones: int) -> Vector:
    """ψ from its highest level down, and on through so many levels i ≤ 0, where it is 1."""
    return np.concatenate([tables[..., ::-1], np.ones((*tables.shape[:-1], ones))], axis=-1)
