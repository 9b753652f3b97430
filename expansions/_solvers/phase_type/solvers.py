"""The entries of the list of solvers."""

from collections.abc import Sequence
from fractions import Fraction

from expansions._series.exact import Budget
from expansions._solvers.direct.law import DirectLaw
from expansions._solvers.direct.solvers import DirectSolver
from expansions._solvers.series import SeriesSolver
from expansions._solvers.solver import linear_poisson_obstacle
from expansions._solvers.work import SECOND, Work
from networks._engine import (
    Expectation,
    Measure,
    Recursion,
    has_finite_inside,
    why_not_markov,
)

_MOST_TERMS = 24
_BUDGET = Budget(memory=2e8, work=2e10, moves=1e6)  # a third of a second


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
        from networks._engine import solved_backlog

        from .laws import law_of

        return law_of(solved_backlog(self.recursion, self.rate, work.left).wait())


class PhaseTypeSeries(SeriesSolver):
    @staticmethod
    def obstacle(recursion: Recursion, job: int | None) -> str:
        return _phase_type_obstacle(recursion)

    def cost(self, measure: Measure, tolerance: float) -> float:
        return SECOND / 2

    @staticmethod
    def terms(recursion: Recursion, measure: Expectation, job: int | None) -> Sequence[Fraction]:
        from expansions._series.phase_type import phase_terms_within

        return phase_terms_within(recursion, measure, _MOST_TERMS, job, _BUDGET).values
