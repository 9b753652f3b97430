"""ψ_i(s): the chance that, from state s, the arrivals ever make up a lead of i jobs.

With ψ_i = 1 for i ≤ 0,

    ψ_i(s) = Σ_moves w · Σ_m Pois(m; λΔ) · ψ_(i+1−m)(s′).

Arrays hold ψ_i(s) at [s, i − 1].
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from maxplus import LimitError
from maxplus._support import NOT_CONVERGED, kernel, krylov_solve, poisson_reach, progress, run_tasks
from networks._engine import FiniteChain, Moves

from .poisson import Vector, poisson_terms

MAX_CELLS = 20_000_000  # outcomes × levels in one step
MAX_LEVELS = 2_500
MAX_WORK = 2e11  # multiplications, on all the levels tried together; under a minute
_FEWEST_PRODUCTS = 20
_SETTLED = 1e-10
_LARGEST_EXPONENT = 20.0
_TASK_WORK = 4_000_000
NEGLIGIBLE = 1e-30


@dataclass(frozen=True)
class StationaryRuin:
    """Past the last level, ψ falls by the factor `ratio` with each further one."""

    tables: Vector  # two solutions, on more and on fewer levels; they differ by about the error
    ratio: float
    decay: float  # θ, with P(W > x) ~ exp(−θx)
    reach: int  # of the arrivals during one increment


def stationary_ruin(chain: FiniteChain, rate: float, effort: float) -> StationaryRuin:
    """Cut the levels where ψ has become geometric, which does not depend on the load."""
    decay = _decay_rate(chain, rate)
    ratio = rate / (rate + decay)
    moves = chain.moves
    counts = poisson_reach((rate + decay) * moves.increments[-1])
    levels = 24 + 2 * math.ceil(rate * moves.increments[-1])
    coarse = np.zeros((moves.state_count, 1))
    work = effort * MAX_WORK
    with progress("direct solution", None) as advance:
        while True:
            if levels > MAX_LEVELS or levels * len(moves.states) > MAX_CELLS:
                raise LimitError("the direct solution would need too many levels for its states")
            coarse = np.pad(coarse, ((0, 0), (0, levels - coarse.shape[1])), mode="edge")
            fine, work = _Levels(chain, rate, ratio, counts, levels).solve(coarse, work)
            advance(1)
            powers = ratio ** np.arange(1, levels + 1)
            if (np.abs(fine - coarse) * np.sqrt(powers)).max() <= _SETTLED * fine.max():
                return StationaryRuin(np.stack([fine, coarse]) * powers, ratio, decay, counts)
            coarse, levels = fine, levels * 3 // 2


def transient_ruin(steps: list[Moves], rate: float, counts: int) -> list[Vector]:
    """For each step n, ψ_1 … ψ_n of the states after it; nothing follows the last step."""
    tables = [np.zeros((steps[-1].state_count, 0))]
    cells = 0
    for step in reversed(range(len(steps) - 1)):
        moves, later = steps[step + 1], tables[-1]
        levels = min(step, later.shape[1] + counts)
        cells += levels * moves.chances.shape[0]
        if max(cells / 3, levels * len(moves.states)) > MAX_CELLS:
            raise LimitError("the direct solution for so late a job is past its memory limit")
        padded = np.zeros((len(later), counts + levels + 1))
        padded[:, :counts] = 1
        kept = min(later.shape[1], levels + 1)
        padded[:, counts : counts + kept] = later[:, :kept]
        arrivals = poisson_terms(np.arange(counts + 1), rate * moves.increments[:, None])
        table = _one_step(moves, arrivals, padded)
        tables.append(table[:, : (table.max(axis=0) > NEGLIGIBLE).sum()].copy())
    return tables[::-1]


def _decay_rate(chain: FiniteChain, rate: float) -> float:
    """The θ > 0 at which exp(θ(D_n − T_n)) neither grows nor shrinks, capped at light loads."""
    from scipy.optimize import brentq

    def drift(theta: float) -> float:
        if theta == 0:
            return chain.cycle_time.value - 1 / rate
        return (math.log(chain.growth(theta)) - math.log1p(theta / rate)) / theta

    cap = _LARGEST_EXPONENT / chain.moves.increments[-1] if chain.moves.increments[-1] else rate
    low, high = 0.0, min(cap, 4 * rate * (1 - rate * chain.cycle_time.value))
    while drift(high) < 0:
        if high == cap:
            return cap
        low, high = high, min(4 * high, cap)
    return float(brentq(drift, low, high, xtol=1e-15 * rate, rtol=1e-13, disp=False))


class _Levels:
    """The equations on levels 1 … L for ψ_i / ratioⁱ, which is of one size on all of them."""

    def __init__(
        self, chain: FiniteChain, rate: float, ratio: float, counts: int, levels: int
    ) -> None:
        moves = self.moves = chain.moves
        self.shape = (moves.state_count, levels)
        self.shares = chain.long_run
        means = rate * moves.increments[:, None]
        tilt = ratio * np.exp(means * (1 / ratio - 1))
        self.arrivals = tilt * poisson_terms(np.arange(counts + 1), means / ratio)
        level = np.arange(1, levels + 1)
        with np.errstate(divide="ignore"):
            at_once = np.exp(np.log(special.gammainc(level + 1, means)) - level * math.log(ratio))
        self.right = moves.chances @ at_once[moves.kinds]
        # States mix fast and levels slowly. So the same equations with the states averaged out,
        # a small dense system, remove the part that would stall the iteration.
        self.averaged = np.zeros((levels, levels))
        frequency = np.bincount(moves.kinds, self.shares @ moves.chances, len(means))
        mixed = frequency @ self.arrivals
        for count, chance in enumerate(mixed / max(mixed.sum(), 1)):
            rows = np.arange(max(count - 1, 0), levels)
            self.averaged[rows, np.minimum(rows + 1 - count, levels - 1)] += chance
        self.correction = linalg.solve(np.eye(levels) - self.averaged, self.averaged)

    def solve(self, guess: Vector, work: float) -> tuple[Vector, float]:
        """The solution, and how much of the `work` is left."""
        states, levels = self.shape
        convolving = len(self.moves.states) * self.arrivals.shape[1]
        product = levels * (convolving + self.moves.chances.nnz + 300 * states + 2 * levels)
        if _FEWEST_PRODUCTS * product > work:
            raise LimitError(NOT_CONVERGED)

        def apply(flat: Vector) -> Vector:
            nonlocal work
            work -= product
            if work < 0:
                raise LimitError(NOT_CONVERGED)
            return self._corrected(self._residual(flat.reshape(self.shape)))

        found = krylov_solve(
            apply,
            self._corrected(self.right),
            guess=guess.ravel(),
            accuracy=1e-15 * float(np.abs(self.correction).sum(axis=1).max() + 1) ** 0.5,
        )
        return found.reshape(self.shape), work

    def _residual(self, table: Vector) -> Vector:
        below = np.zeros((len(table), self.arrivals.shape[1] - 1))
        return table - _one_step(
            self.moves, self.arrivals, np.hstack([below, table, table[:, -1:]])
        )

    def _corrected(self, table: Vector) -> Vector:
        return (table + self.correction @ (self.shares @ table)).ravel()


def _one_step(moves: Moves, arrivals: Vector, padded: Vector) -> Vector:
    """The right-hand side for levels 1 … L, from levels 1 − reach … L + 1 in `padded`."""
    outcomes = np.zeros((len(moves.states), padded.shape[1] - arrivals.shape[1]))
    size = max(1, _TASK_WORK // max(1, outcomes.shape[1] * arrivals.shape[1]))

    def convolve(first: int) -> None:
        part = slice(first, first + size)
        _convolve(outcomes[part], padded, arrivals, moves.states[part], moves.kinds[part])

    list(run_tasks(convolve, range(0, len(outcomes), size)))
    return moves.chances @ outcomes


@kernel(fastmath={"contract"})
def _convolve(
    out: Vector,
    padded: Vector,
    arrivals: Vector,
    states: NDArray[np.int32],
    kinds: NDArray[np.intp],
) -> None:
    counts = arrivals.shape[1]
    for outcome in range(len(out)):
        total = out[outcome]
        for count in range(counts):
            chance = arrivals[kinds[outcome], count]
            if chance > NEGLIGIBLE:
                source = padded[states[outcome], counts - count :]
                for level in range(len(total)):
                    total[level] += chance * source[level]
