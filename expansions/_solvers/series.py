"""The resummed series of a network with discrete services. Its values are unchecked."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import ClassVar

from expansions._series.budget import Budget
from expansions._series.exact import exact_terms, plan_within
from expansions._series.pade import MIN_TERMS, Resummation
from maxplus import MaxPlusError
from maxplus._support import keyword
from networks import Estimate
from networks._engine import Expectation, Measure, Quantile, Recursion, bottleneck, possible

from .solver import Solver, increment_chain_obstacle
from .work import SECOND, Work

MOST_TERMS = 44
_BUDGET = Budget(memory=2e8, work=6e9, moves=2e6)  # about a second


class SeriesSolver(Solver):
    """What all series share. Each kind supplies its `terms`, which serve every rate."""

    method = "series"
    cycle_tolerance: ClassVar[float | None] = None  # where γ, the place of the pole, is simulated

    @staticmethod
    @abstractmethod
    def terms(recursion: Recursion, measure: Expectation, job: int | None) -> Sequence[Fraction]:
        """As many as `cost` pays for, or an error that says why there are too few."""

    def answer(self, measure: Measure, tolerance: float, work: Work) -> Estimate:
        if isinstance(measure, Quantile):
            raise MaxPlusError(
                f"a quantile has no series; use {keyword('method', 'auto')} or "
                f"{keyword('method', 'simulation')}"
            )
        series = _resummation(type(self), self.recursion, measure, self.settings.job)
        if isinstance(series, str):
            raise MaxPlusError(f"{series}; {keyword('method', 'simulation')} would work")
        found = series.at(self.rate)
        return replace(found, value=possible(measure, found.value))


class DiscreteSeries(SeriesSolver):
    obstacle = staticmethod(increment_chain_obstacle)

    def cost(self, measure: Measure, tolerance: float) -> float:
        return SECOND

    @staticmethod
    def terms(recursion: Recursion, measure: Expectation, job: int | None) -> Sequence[Fraction]:
        plan = plan_within(recursion, measure, MIN_TERMS, MOST_TERMS, job, _BUDGET)
        return exact_terms(plan).values


@lru_cache(maxsize=64)
def _resummation(
    kind: type[SeriesSolver], recursion: Recursion, measure: Expectation, job: int | None
) -> Resummation | str:
    """Found once for all rates, as is the reason where there is none."""
    try:
        terms = kind.terms(recursion, measure, job)
        return Resummation(terms, bottleneck(recursion, kind.cycle_tolerance), measure, job)
    except MaxPlusError as error:
        return str(error)
