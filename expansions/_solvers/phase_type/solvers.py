"""The entries of the list of solvers."""

from functools import lru_cache

from expansions._series.exact import Budget
from expansions._series.pade import Resummation
from expansions._solvers.direct.law import DirectLaw
from expansions._solvers.direct.solvers import DirectSolver
from expansions._solvers.series import SeriesSolver
from expansions._solvers.solver import linear_poisson_obstacle
from expansions._solvers.work import SECOND, Work
from maxplus import MaxPlusError
from maxplus._support import keyword
from networks._engine import (
    Expectation,
    Measure,
    Recursion,
    bottleneck,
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
