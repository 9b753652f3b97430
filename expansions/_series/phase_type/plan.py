"""How many phase-type terms a budget pays for. Their digits are forecast from a pilot run."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from expansions._series.budget import Budget, OverBudgetError, refusal, too_large, too_slow
from expansions._series.jobs import jobs_needed
from expansions._series.remainders import ExactTerms
from maxplus import LimitError
from networks._engine import MEAN, Excess, Expectation, Recursion

from .draining import Draining
from .reconstruction import Reconstruction, expected_bits

_AMPLE_BITS = 1e5  # if so many are affordable, the work starts without a forecast
_PILOT_SHARE = 0.005  # of the work
_PILOT_GROWTH = 1.5  # of the terms, from one pilot run to the next
_OVERRUN = 4  # allowed to work that was expected to fit, so that what was promised is done

# In the units of a budget.
_MOVES_A_STATE = 50
_BYTES_A_STATE = 1_000
_WORK_A_PLACE = 2.5e4  # a service in a state; thrice that of the search, which may be in vain


def phase_terms(
    recursion: Recursion, measure: Expectation, terms: int, job: int | None, budget: Budget
) -> ExactTerms:
    """The coefficients, or an error that says how many are within the budget."""
    planner = _Planner(recursion, measure, terms, job, budget)
    if planner.obstacle(terms):
        reach = planner.reach(terms)
        cause = planner.obstacle(reach + 1)  # more memory is no help if the work runs out first
        raise refusal(terms, cause, reach, "use laws with fewer phases or rounder rates, or")
    found = planner.computed(terms)
    if len(found.values) < terms:
        too_long = "have more digits than the work limit allows"
        raise refusal(terms, too_long, len(found.values), "use rounder rates, or")
    return found


def phase_terms_within(
    recursion: Recursion, measure: Expectation, most: int, job: int | None, budget: Budget
) -> ExactTerms:
    """As many coefficients as the budget allows, up to `most`."""
    planner = _Planner(recursion, measure, most, job, budget)
    if (reach := planner.reach(most)) and (found := planner.computed(reach)).values:
        return found
    raise LimitError("even one exact term is costly for this network")


def phase_terms_if_cheap(
    recursion: Recursion, measure: Expectation, terms: int, job: int | None, budget: Budget
) -> ExactTerms | None:
    """The coefficients, or None if they are past the budget, which no forecast may overrun."""
    states = budget.work / (_WORK_A_PLACE * len(recursion.services))
    moves = min(budget.moves, _MOVES_A_STATE * states)
    with suppress(LimitError):
        planner = _Planner(recursion, measure, terms, job, replace(budget, moves=moves), overrun=1)
        if not planner.obstacle(terms) and len((found := planner.computed(terms)).values) == terms:
            return found
    return None


class _Planner:
    def __init__(
        self,
        recursion: Recursion,
        measure: Expectation,
        most: int,
        job: int | None,
        budget: Budget,
        overrun: float = _OVERRUN,
    ) -> None:
        self._measure, self._job, self._budget = measure, job, budget
        self._limits = budget.memory, overrun * budget.work
        found, held = budget.moves / _MOVES_A_STATE, budget.memory / _BYTES_A_STATE
        self._past_the_states = too_large(budget) if held < found else too_slow()
        self._chain = Draining(recursion, jobs_needed(most, job), int(min(found, held)))

    def computed(self, terms: int) -> ExactTerms:
        return Reconstruction(self._chain, self._measure, terms, self._job).computed(*self._limits)

    def reach(self, most: int) -> int:
        return next((terms - 1 for terms in range(1, most + 1) if self.obstacle(terms)), most)

    def obstacle(self, terms: int) -> OverBudgetError | None:
        measure, budget = self._measure, self._budget
        if jobs_needed(terms, self._job) >= len(self._chain.layers):
            return self._past_the_states
        run = Reconstruction(self._chain, measure, terms, self._job)
        if run.memory > budget.memory:
            return too_large(budget)
        known = run.threshold.bits if run.threshold else 0
        if run.work(known + _AMPLE_BITS) <= budget.work:
            return None
        if run.work(known) > budget.work:
            return too_slow()
        # In digits, two powers of a moment are like a term of the mean. One term is a margin.
        order = terms + 1 + (measure.power // 2 if isinstance(measure, Excess) else 1)
        values, most = self._pilot
        fits = terms <= most and run.work(known + expected_bits(values, order)) <= budget.work
        return None if fits else too_slow()

    @cached_property
    def _pilot(self) -> tuple[Sequence[Fraction], float]:
        """As many terms of the mean as cost next to nothing. Late ones feel the larger buffers.

        If one of them outgrows all the work, the terms before it are the most that can be had.
        """
        values: Sequence[Fraction] = ()
        cheap = _PILOT_SHARE * self._budget.work
        while (terms := 1 + int(_PILOT_GROWTH * len(values))) < len(self._chain.layers):
            run = Reconstruction(self._chain, MEAN, terms, None)
            if values and run.work(expected_bits(values, terms + 1)) > cheap:
                break
            values = run.computed(*self._limits).values
            if len(values) < terms:
                return values, len(values)
        return values, math.inf
