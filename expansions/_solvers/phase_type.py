"""The solvers for phase-type services: the law of the wait from the token chain, and its series."""

import math
from functools import lru_cache

import numpy as np

from expansions._series.exact import Budget
from expansions._series.pade import Resummation
from maxplus import MaxPlusError
from maxplus._support import Floats, keyword
from networks._engine import (
    Expectation,
    Measure,
    Recursion,
    Transform,
    bottleneck,
    chain_size,
    has_finite_inside,
    why_not_markov,
)

from .direct.law import DirectLaw
from .direct.solvers import DirectSolver
from .series import SeriesSolver
from .solver import linear_poisson_obstacle
from .work import SECOND, Work

_EPSILON = float(np.finfo(float).eps)
_WORK_A_CUBE = 3.0  # of the number of states inside: some seventy matrix products
_JUMPS_A_STEP, _MOST_JUMPS = 0.125, 11  # the Poisson tail past that is below 1e-19
_MOST_TERMS = 24
_BUDGET = Budget(memory=2e8, work=2e10, moves=4e6)  # a third of a second


def _phase_type_obstacle(recursion: Recursion) -> str:
    lacking = why_not_markov(recursion) or recursion.is_discrete
    return linear_poisson_obstacle(recursion) or (
        "phase-type services with no delays" if lacking else ""
    )


class FiniteInside(DirectSolver):
    @staticmethod
    def obstacle(recursion: Recursion, job: int | None) -> str:
        if lacking := _phase_type_obstacle(recursion):
            return lacking
        if job is not None:
            return "a stationary wait"
        finite = has_finite_inside(recursion)
        return "" if finite else "buffers or cards that limit the jobs inside the network"

    def solve(self, work: Work) -> DirectLaw:
        from networks._engine import Backlog

        work.spend(_WORK_A_CUBE * min(chain_size(self.recursion), 1e6) ** 3)
        return _PhaseTypeLaw(*Backlog(self.recursion, self.rate).wait())


class PhaseTypeSeries(SeriesSolver):
    @staticmethod
    def obstacle(recursion: Recursion, job: int | None) -> str:
        return _phase_type_obstacle(recursion)

    def cost(self, measure: Measure, tolerance: float) -> float:
        return SECOND / 2

    def resummation(self, measure: Expectation) -> Resummation:
        found = _resummation(self.recursion, measure, self.settings.job)
        if isinstance(found, str):
            raise MaxPlusError(f"{found}; {keyword('method', 'simulation')} would work")
        return found


@lru_cache(maxsize=64)
def _resummation(recursion: Recursion, measure: Expectation, job: int | None) -> Resummation | str:
    from expansions._series.phase_type import phase_terms_within

    try:
        terms = phase_terms_within(recursion, measure, _MOST_TERMS, job, _BUDGET)
        return Resummation(terms.values, bottleneck(recursion), measure, job)
    except MaxPlusError as error:
        return str(error)


class _PhaseTypeLaw(DirectLaw):
    """E[((W − x)⁺)^r] = r!·α·exp(Tx)·(−T)^−r·1. α and T are right to a relative `accuracy`."""

    method = "direct, phase-type chain"
    atoms = np.zeros(1)

    def __init__(
        self, at_once: float, initial: Floats, moves: Floats, exits: Floats, accuracy: float
    ) -> None:
        self._initial, self._exits, self._accuracy = initial, exits, accuracy
        self._at_once, leaving = at_once, moves.sum(axis=1) + exits
        self._generator = moves - np.diag(leaving)
        self._fastest = leaving.max()
        self._jumps = np.eye(len(exits)) + self._generator / self._fastest
        self._moments = [(np.ones(len(exits)), 0.0)]  # from each phase, with a relative error
        self._doublings: list[Floats] = []

    def _expectation(self, measure: Expectation) -> tuple[float, float]:
        if isinstance(measure, Transform):
            values, error = self._solved(measure.theta, self._exits)
            value = self._at_once + self._initial @ values
            return value, (error + 2 * self._accuracy) * value
        while len(self._moments) <= measure.power:
            lower, before = self._moments[-1]
            values, error = self._solved(0, len(self._moments) * lower)
            self._moments.append((values, before + error))
        values, error = self._moments[measure.power]
        law = self._law_at(measure.threshold)
        # An error in the rate of decay counts once for each factor e by which the tail has fallen.
        fallen = -math.log(max(law.sum() / self._initial.sum(), 1e-300))
        error += self._accuracy * (1 + measure.power + fallen)
        error += 4 * _EPSILON * self._fastest * measure.threshold / _JUMPS_A_STEP
        return law @ values, error * (law @ values) + 1e-300

    def _solved(self, shift: float, right: Floats) -> tuple[Floats, float]:
        """The x with (shift − T)·x = right ≥ 0, and the relative error that its residual allows."""
        matrix = shift * np.eye(len(right)) - self._generator
        values = np.linalg.solve(matrix, right)
        residual = np.abs(matrix @ values - right) + 2 * _EPSILON * (np.abs(matrix) @ values)
        return values, float(
            self._initial @ np.linalg.solve(matrix, residual) / (self._initial @ values)
        )

    def _law_at(self, time: float) -> Floats:
        """α·exp(T·time), by the binary digits of the number of short steps."""
        steps, rest = divmod(time * self._fastest, _JUMPS_A_STEP)
        law = self._after(self._initial, rest)
        for digit in range(int(steps).bit_length()):
            if not self._doublings:
                self._doublings.append(self._after(np.eye(len(law)), _JUMPS_A_STEP))
            if digit == len(self._doublings):
                if not self._doublings[-1].any():
                    return 0 * law
                self._doublings.append(self._doublings[-1] @ self._doublings[-1])
            if int(steps) >> digit & 1:
                law = law @ self._doublings[digit]
        return law

    def _after(self, laws: Floats, mean_jumps: float) -> Floats:
        """By uniformisation, which subtracts nothing."""
        total = laws
        for jumps in range(_MOST_JUMPS, 0, -1):
            total = laws + total @ self._jumps * (mean_jumps / jumps)
        return total * math.exp(-mean_jumps)
