"""The entries of the list of solvers."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from expansions._series.budget import Budget
from expansions._solvers.direct.law import DirectLaw
from expansions._solvers.direct.solvers import DirectSolver
from expansions._solvers.series import SeriesSolver
from expansions._solvers.simulation import SimulationSolver
from expansions._solvers.solver import Solver, linear_poisson_obstacle
from expansions._solvers.work import SECOND, Work
from maxplus import LimitError, MaxPlusError
from networks import Estimate
from networks._engine import (
    ROUGH_TOLERANCE,
    Expectation,
    Measure,
    Recursion,
    has_finite_inside,
    shortfall,
    why_not_markov,
)

_MOST_TERMS = 24
_BUDGET, _SERIES_WORK = Budget(memory=2e8, work=2e10, moves=1e6), SECOND / 3  # about the same


def _phase_type_obstacle(recursion: Recursion, job: int | None) -> str:
    lacking = why_not_markov(recursion) or recursion.is_discrete
    return linear_poisson_obstacle(recursion) or (
        "phase-type services with no delays" if lacking else ""
    )


class FiniteInside(DirectSolver):
    @staticmethod
    def obstacle(recursion: Recursion, job: int | None) -> str:
        if lacking := _phase_type_obstacle(recursion, job):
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
    obstacle = staticmethod(_phase_type_obstacle)

    def cost(self, measure: Measure, tolerance: float) -> float:
        return _SERIES_WORK

    @staticmethod
    def terms(recursion: Recursion, measure: Expectation, job: int | None) -> Sequence[Fraction]:
        from expansions._series.phase_type import phase_terms_within

        return phase_terms_within(recursion, measure, _MOST_TERMS, job, _BUDGET).values


class _RoughSeries(PhaseTypeSeries):
    cycle_tolerance = ROUGH_TOLERANCE  # the usual one can take far longer than the wait itself


class ConfirmedSeries(Solver):
    """The series if it lies in the interval of a simulation, with an error that covers all of it.

    The series is then mostly the closer of the two, but only the simulation says how close. That
    runs to half the tolerance, since the error can be twice its own.
    """

    method = "auto"
    bonus = DirectSolver.bonus
    obstacle = staticmethod(_phase_type_obstacle)

    @cached_property
    def _simulation(self) -> SimulationSolver:
        return SimulationSolver(self.recursion, self.rate, self.settings, self.point)

    def cost(self, measure: Measure, tolerance: float) -> float:
        return _SERIES_WORK + self._simulation.cost(measure, tolerance / 2)

    def answer(self, measure: Measure, tolerance: float, work: Work) -> Estimate:
        if work.left > self.bonus:
            raise LimitError("the simulation is too long to be run four times over")
        try:
            solver = _RoughSeries(self.recursion, self.rate, self.settings, self.point)
            series = solver.answer(measure, tolerance, work)
        except MaxPlusError as error:
            raise LimitError(str(error)) from None
        check = self._simulation.answer(measure, tolerance / 2, Work(work.left - _SERIES_WORK))
        distance = abs(series.value - check.value)
        method = f"{series.method}, confirmed by simulation"
        both = replace(check, value=series.value, error=distance + check.error, method=method)
        agree = distance <= check.error < abs(check.value) / 4
        return both if agree and not shortfall(both, tolerance) else check
