"""The choice between the two orders, and what is within reach where neither fits."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import astuple, dataclass, replace

from expansions._series.budget import Budget, OverBudgetError, refusal
from maxplus import LimitError
from networks._engine import Expectation, JointLaw, Recursion

from .orders import ChainPlan, WantedTerms, by_job, by_station, cost_of_law, paths_law

MAX_TERMS = 300

# Shares of the time in a budget.
_QUICK_TRIAL = 0.003  # is always worth a better forecast
_LONGEST_TRIAL = 0.1  # is worth it where the forecast is too close to call
_CLOSE_CALL = 10.0  # a forecast from quick trials may be this much too high
_OVERRUN = 2.0  # allowed to work that was expected to fit, so that what was promised is done
_SURPRISE = 0.125  # taken by a trial, leaves no room for a further job; also of the memory
_PROBE = 0.015  # to learn how the cost grows job by job

_RIVAL_SHARE = 0.5  # of the moves forecast by stations, since that forecast errs on the high side
_BLIND_TRIALS = 3  # the first ones show no trend, so they are always made
_LEAST_PROBED = 4  # terms job by job, to show a trend

_AIM = 0.8  # of the budget, where the terms are chosen to fill it
_LONGEST_LEAP = 2  # times the terms of the last plan, which is as far as its exponent is trusted
_FIRST_EXPONENT, _LEAST_EXPONENT = 6.0, 3.0  # of the cost against the terms; the algebra is cubic
# Job by job, growth can quicken once the jobs are enough to fill a buffer. So a promise of terms
# keeps to a share of the budget, and to a multiple of the terms that were probed.
_SAFE_SHARE, _FURTHEST = 0.4, 1.2
_MOST_STEPS = 30  # of a trend: any growth has passed the budget by then, and no float overflows
_BYTES_PER_MOVE = 200  # a walk that holds more than this has more moves ahead than allowed


def plan_series(
    recursion: Recursion, measure: Expectation, terms: int, job: int | None, budget: Budget
) -> ChainPlan:
    """The plan for `terms` coefficients, or an error that says how many are within the budget."""
    wanted = WantedTerms(recursion, measure, terms, job)
    planner = _Planner(wanted, budget)
    try:
        return planner.plan()
    except OverBudgetError as over:
        cause, reach = str(over), over.reach
    reach = max(reach, planner.reach_by_station(), _reach_by_job(wanted, budget))
    raise refusal(terms, cause, reach, "round the times to a coarser grid, or use")


def plan_within(
    recursion: Recursion,
    measure: Expectation,
    least: int,
    most: int,
    job: int | None,
    budget: Budget,
) -> ChainPlan:
    """The plan for about as many terms as the budget allows, from `least` to `most`."""

    def planned(terms: int) -> ChainPlan:
        return _Planner(WantedTerms(recursion, measure, terms, job), budget).plan()

    plan = _largest_plan(planned, least, most, budget)
    if plan is None:
        raise LimitError(f"even {least} exact terms are costly for this network")
    return plan


@dataclass(frozen=True)
class _Trend:
    """Costs at two sizes, continued geometrically.

    The number of states grows by a falling factor with each job, so this errs on the high side.
    """

    small: int
    small_cost: Budget
    large: int
    large_cost: Budget

    def at(self, size: int) -> Budget:
        steps = (size - self.large) / max(self.large - self.small, 1)
        pairs = zip(astuple(self.small_cost), astuple(self.large_cost), strict=True)
        steps = min(steps, _MOST_STEPS)
        return Budget(*(late * max(late / max(early, 1), 1) ** steps for early, late in pairs))

    def reach(self, limits: Budget, share: float, most: int, recursion: Recursion) -> int:
        """The largest size up to `most` that is expected within a share of the limits.

        An arc acts only among more jobs than its lag, and may then add any number of states. So the
        trend is not followed past a lag that the trials have not felt.
        """
        most = min([most, *(arc.lag for arc in recursion.arcs if arc.lag >= self.large)])
        size = self.large
        while size < most and self.at(size + 1).share_of(limits) <= share:
            size += 1
        return size


class _Planner:
    """Tries the order by stations on 1, 2, … jobs. Each trial costs more, and forecasts more."""

    def __init__(self, wanted: WantedTerms, budget: Budget) -> None:
        self._wanted, self._budget = wanted, budget
        self._law: JointLaw | None = None
        self._most = wanted.terms  # that have not been seen to fail
        self._trend = _Trend(0, Budget(0, 0, 0), 0, Budget(0, 0, 0))

    def plan(self) -> ChainPlan:
        """Start with the order whose cut is narrower: it crosses either each job or each station.

        Widths are only a guide, since many entries of a state may be sure to lose. So where the
        jobs are fewer, the order by jobs still gets the time that the other is expected to take.
        """
        wanted = self._wanted
        stations = sum(len(node.atoms) > 1 for node in wanted.lattice.nodes)
        if wanted.jobs < stations and self._fits_by_station():
            if self._tried < wanted.jobs:
                moves = _RIVAL_SHARE * self._trend.at(wanted.jobs).moves
                with suppress(OverBudgetError):
                    return by_job(wanted, _short_walk(self._budget, moves))
            if plan := self._by_station():
                return plan
        try:
            return by_job(wanted, self._budget)
        except OverBudgetError:
            if self._fits_by_station() and (plan := self._by_station()):
                return plan
            raise

    def reach_by_station(self) -> int:
        if self._tried == self._wanted.jobs:
            return self._most
        return self._trend.reach(self._budget, 1, self._most, self._wanted.recursion)

    @property
    def _tried(self) -> int:
        """The jobs of the last trial."""
        return self._trend.large

    def _fits_by_station(self) -> bool:
        while self._tried < min(self._wanted.jobs, self._most) and self._is_worth_a_trial():
            self._run(self._tried + 1)
        expected = self._trend.at(self._wanted.jobs).share_of(self._budget)
        done = self._tried == self._wanted.jobs
        return self._most == self._wanted.terms and (done or expected <= 1)

    def _by_station(self) -> ChainPlan | None:
        if self._tried < self._wanted.jobs:
            self._run(self._wanted.jobs)
        if self._law is None:
            return None
        try:
            return by_station(self._wanted, self._budget, self._law)
        except OverBudgetError as over:
            self._most = over.reach
            return None

    def _is_worth_a_trial(self) -> bool:
        if self._tried < _BLIND_TRIALS:
            return True
        upcoming = self._trend.at(self._tried + 1).time_share_of(self._budget)
        final = self._trend.at(self._wanted.jobs).share_of(self._budget)
        return upcoming <= (_LONGEST_TRIAL if 1 < final <= _CLOSE_CALL else _QUICK_TRIAL)

    def _run(self, jobs: int) -> None:
        self._law, budget = None, self._budget
        allowed = replace(budget, moves=_OVERRUN * budget.moves)
        expected = self._trend.at(jobs)
        # A trial that is costly beyond its forecast ends the matter, and so does a long shot.
        long_shot = jobs >= _BLIND_TRIALS and expected.share_of(budget) > _CLOSE_CALL
        if jobs < self._wanted.jobs or long_shot:
            memory = min(max(_SURPRISE * budget.memory, _OVERRUN * expected.memory), budget.memory)
            foreseen = min(expected.moves, _LONGEST_TRIAL * budget.moves)
            moves = max(_SURPRISE * budget.moves, _OVERRUN * foreseen)
            allowed = Budget(memory, budget.work, moves)
        try:
            self._law = paths_law(self._wanted, jobs, allowed)
        except OverBudgetError:
            self._most = self._tried
            return
        cost = cost_of_law(self._wanted, jobs, self._law)
        self._trend = _Trend(self._tried, self._trend.large_cost, jobs, cost)


def _reach_by_job(wanted: WantedTerms, budget: Budget) -> int:
    probe = _short_walk(budget, _PROBE * Budget().moves)
    large = _largest_plan(
        lambda terms: by_job(replace(wanted, terms=terms), probe), 1, wanted.terms - 1, probe
    )
    if large is None or large.terms < _LEAST_PROBED:
        return large.terms if large else 0
    small = by_job(replace(wanted, terms=large.terms - 2), budget)  # odd and even terms differ
    trend = _Trend(small.terms, small.cost, large.terms, large.cost)
    most = min(wanted.terms - 1, math.ceil(_FURTHEST * large.terms))
    return trend.reach(budget, _SAFE_SHARE, most, wanted.recursion)


def _short_walk(budget: Budget, moves: float) -> Budget:
    moves = min(moves, budget.moves)
    return Budget(min(budget.memory, _BYTES_PER_MOVE * moves), budget.work, moves)


def _largest_plan(
    planned: Callable[[int], ChainPlan], least: int, most: int, budget: Budget
) -> ChainPlan | None:
    """Each plan measures how the cost grows with the terms, and so how many the next may have."""
    best, terms, exponent = None, least, _FIRST_EXPONENT
    with suppress(OverBudgetError):
        while best is None or terms > best.terms:
            last, best = best, planned(terms)
            share = best.cost.share_of(budget)
            if last is not None:
                growth = math.log(share / last.cost.share_of(budget), terms / last.terms)
                exponent = max(_LEAST_EXPONENT, growth)
            terms = min(int(terms * (_AIM / share) ** (1 / exponent)), _LONGEST_LEAP * terms, most)
    return best
