"""The choice between the two orders, and what is within reach where neither fits."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from maxplus import LimitError
from maxplus._support import keyword
from networks._engine import Expectation, JointLaw, Recursion

from .budget import Budget, OverBudgetError, Trend
from .orders import Plan, Question, by_job, by_station, cost_of_law, paths_law

MAX_TERMS = 300

# Shares of the time in a budget.
_QUICK_TRIAL = 0.003  # is always worth a better forecast
_LONGEST_TRIAL = 0.1  # is worth it where the forecast is too close to call
_CLOSE_CALL = 10.0  # a forecast from quick trials may be this much too high
_OVERRUN = 2.0  # allowed to work that was expected to fit, so that what was promised is done
_SURPRISE = 0.125  # taken by a trial, leaves no room for a further job; also of the memory
_PROBE = 0.015  # to learn how the cost grows job by job

_AIM = 0.8  # of the budget, where the terms are chosen to fill it
_FIRST_EXPONENT, _LEAST_EXPONENT = 6.0, 3.0  # of the cost against the terms; the algebra is cubic
# Job by job, growth can quicken once the jobs are enough to fill a buffer. So a promise of terms
# keeps to a share of the budget, and to a multiple of the terms that were probed.
_SAFE_SHARE, _FURTHEST = 0.4, 1.2
_BYTES_PER_MOVE = 200  # a walk that holds more than this has more moves ahead than allowed


def plan_series(
    recursion: Recursion, measure: Expectation, terms: int, job: int | None, budget: Budget
) -> Plan:
    """The plan for `terms` coefficients, or an error that says how many are within the budget."""
    question = Question(recursion, measure, terms, job)
    trials = _StationTrials(question, budget)
    try:
        return _cheaper_order(question, budget, trials)
    except OverBudgetError as over:
        cause, reach = str(over), over.reach
    reach = max(reach, trials.reach(), _reach_by_job(question, budget))
    within = {0: "no term is", 1: "1 term is"}.get(reach, f"{reach} terms are")
    raise LimitError(
        f"{terms} exact terms would {cause}; {within} within reach. For more, "
        f"round the times to a coarser grid, or use {keyword('method', 'monte-carlo')}"
    )


def plan_within(
    recursion: Recursion,
    measure: Expectation,
    least: int,
    most: int,
    job: int | None,
    budget: Budget,
) -> Plan:
    """The plan for about as many terms as the budget allows, from `least` to `most`."""

    def planned(terms: int) -> Plan:
        question = Question(recursion, measure, terms, job)
        return _cheaper_order(question, budget, _StationTrials(question, budget))

    plan = _largest_plan(planned, least, most, budget)
    if plan is None:
        raise LimitError(f"even {least} exact terms are costly for this network")
    return plan


def _cheaper_order(question: Question, budget: Budget, trials: "_StationTrials") -> Plan:
    """Start with the order whose cut is narrower: it crosses either each job or each station.

    Widths are only a guide, since many entries of a state may be sure to lose. So where the jobs
    are fewer, the order by jobs still gets the time that the other is expected to take.
    """
    stations = sum(len(node.atoms) > 1 for node in question.lattice.nodes)
    if question.jobs < stations and trials.fit():
        if trials.jobs < question.jobs:
            moves = min(trials.trend.at(question.jobs).moves / 2, budget.moves)
            memory = min(budget.memory, _BYTES_PER_MOVE * moves)
            with suppress(OverBudgetError):
                return by_job(question, Budget(memory, budget.work, moves))
        with suppress(OverBudgetError):
            return trials.plan()
    try:
        return by_job(question, budget)
    except OverBudgetError:
        if trials.fit():
            with suppress(OverBudgetError):
                return trials.plan()
        raise


class _StationTrials:
    """The order by stations on 1, 2, … jobs. Each costs many times the last, and forecasts more."""

    def __init__(self, question: Question, budget: Budget) -> None:
        self._question, self._budget = question, budget
        self._law: JointLaw | None = None
        self._most = question.terms  # that have not been seen to fail
        self.trend = Trend(0, Budget(0, 0, 0), 0, Budget(0, 0, 0))

    @property
    def jobs(self) -> int:
        """Of the last trial."""
        return self.trend.large

    def fit(self) -> bool:
        """Whether all the terms are expected to fit."""
        while self.jobs < min(self._question.jobs, self._most) and self._is_worth_a_trial():
            with suppress(OverBudgetError):
                self._run(self.jobs + 1)
        expected = self.trend.at(self._question.jobs).share_of(self._budget)
        done = self.jobs == self._question.jobs
        return self._most == self._question.terms and (done or expected <= 1)

    def plan(self) -> Plan:
        if self.jobs < self._question.jobs:
            self._run(self._question.jobs)
        assert self._law is not None
        try:
            return by_station(self._question, self._budget, self._law)
        except OverBudgetError as over:
            self._most = over.reach
            raise

    def reach(self) -> int:
        if self.jobs == self._question.jobs:
            return self._most
        return self.trend.reach(self._budget, 1, self._most, _lags(self._question))

    def _is_worth_a_trial(self) -> bool:
        if self.jobs < 3:  # the first trials show no trend
            return True
        upcoming = self.trend.at(self.jobs + 1).time_share_of(self._budget)
        final = self.trend.at(self._question.jobs).share_of(self._budget)
        return upcoming <= (_LONGEST_TRIAL if 1 < final <= _CLOSE_CALL else _QUICK_TRIAL)

    def _run(self, jobs: int) -> None:
        self._law, budget = None, self._budget
        allowed = replace(budget, moves=_OVERRUN * budget.moves)
        expected = self.trend.at(jobs)
        # A trial that is costly beyond its forecast ends the matter, and so does a long shot.
        if jobs < self._question.jobs or (jobs > 2 and expected.share_of(budget) > _CLOSE_CALL):
            memory = min(max(_SURPRISE * budget.memory, _OVERRUN * expected.memory), budget.memory)
            foreseen = min(expected.moves, _LONGEST_TRIAL * budget.moves)
            moves = max(_SURPRISE * budget.moves, _OVERRUN * foreseen)
            allowed = Budget(memory, budget.work, moves)
        try:
            self._law = paths_law(self._question, jobs, allowed)
        except OverBudgetError:
            self._most = self.jobs
            raise
        cost = cost_of_law(self._question, jobs, self._law)
        self.trend = Trend(self.jobs, self.trend.large_cost, jobs, cost)


def _reach_by_job(question: Question, budget: Budget) -> int:
    moves = min(budget.moves, _PROBE * Budget().moves)
    probe = replace(budget, moves=moves, memory=min(budget.memory, _BYTES_PER_MOVE * moves))
    large = _largest_plan(
        lambda terms: by_job(replace(question, terms=terms), probe), 1, question.terms - 1, probe
    )
    if large is None or large.terms < 4:  # too few to show a trend
        return large.terms if large else 0
    small = by_job(replace(question, terms=large.terms - 2), budget)  # odd and even terms differ
    trend = Trend(small.terms, small.cost, large.terms, large.cost)
    most = min(question.terms - 1, math.ceil(_FURTHEST * large.terms))
    return trend.reach(budget, _SAFE_SHARE, most, _lags(question))


def _lags(question: Question) -> set[int]:
    return {arc.lag for arc in question.recursion.arcs}


def _largest_plan(
    planned: Callable[[int], Plan], least: int, most: int, budget: Budget
) -> Plan | None:
    """Each plan measures how the cost grows with the terms, and so how many the next may have."""
    best, terms, exponent = None, least, _FIRST_EXPONENT
    with suppress(OverBudgetError):
        while best is None or terms > best.terms:
            last, best = best, planned(terms)
            share = best.cost.share_of(budget)
            if last is not None:
                growth = math.log(share / last.cost.share_of(budget), terms / last.terms)
                exponent = max(_LEAST_EXPONENT, growth)
            terms = min(int(terms * (_AIM / share) ** (1 / exponent)), 2 * terms, most)
    return best
