"""One door to the law of a waiting time: direct solution, resummed series or simulation."""

from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from expansions._series.exact import Budget, exact_terms, plan_within
from expansions._series.pade import MIN_TERMS, SAFETY, UNCONFIRMED, Resummation
from maxplus import LimitError, MaxPlusError
from maxplus._support import checked_executor, checked_seed, one_of, real_number, warn, whole_number
from networks import Estimate, WaitingTime
from networks._engine import (
    DEFAULT_WORK,
    Excess,
    Expectation,
    Measure,
    Model,
    OperatingPoint,
    Quantile,
    Recursion,
    bottleneck,
    noted,
    operating_point,
    possible,
    recursion_of,
    require_finite,
    shortfall,
    simulate_measure,
)

from .direct import DirectLaw, direct_law

METHODS = ("auto", "direct", "series", "simulation")
SERIES_TERMS = 44
_SERIES_BUDGET = Budget(memory=2e8, work=6e9, moves=2e6)  # about a second
_UNASKED_WORK = DEFAULT_WORK / 10
_FORCED_EFFORT = 5.0  # whoever asks for the direct solution by name can wait for it
_CONFIRMING_ERRORS = 2.0  # half-widths, so that chance alone hardly ever rejects a series
_COARSEST_CHECK = 0.25  # relative; a simulation with a wider interval confirms nothing


@dataclass(frozen=True)
class Settings:
    """How figures are to be found. Without a `tolerance`, a modest effort aims at the usual one."""

    job: int | None
    method: str
    tolerance: float | None
    seed: int
    executor: Executor | None
    effort: float = 1.0  # a factor on the work allowed for simulation

    @classmethod
    def checked(
        cls, job: object, method: object, tolerance: object, seed: object, executor: object
    ) -> "Settings":
        return cls(
            None if job is None else whole_number("job", job),
            one_of("method", method, METHODS),
            None if tolerance is None else real_number("tolerance", tolerance, above=0, below=1),
            checked_seed(seed),
            checked_executor(executor),
        )

    def __reduce__(self) -> tuple[object, ...]:
        return Settings, (self.job, self.method, self.tolerance, self.seed, None, self.effort)


def waiting_time(
    model: Model,
    *,
    at: str | None = None,
    rate: float | None = None,
    load: float | None = None,
    job: int | None = None,
    method: str = "auto",
    tolerance: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
) -> WaitingTime:
    """The law of the wait until service starts `at` a station, or of the sojourn time.

    Give the arrival `rate` or the `load`. The wait is stationary, or that of job `job` (0 is the
    first) after an empty start. For each question, "auto" takes a "direct" solution where there is
    one, a resummed "series" where simulation confirms it, and "simulation" otherwise. `tolerance`
    is the relative error wanted; the answer's note says so when it was not reached.

    >>> import networks
    >>> wait = waiting_time(networks.conwip([3, 4, 2], cards=2), load=0.9)
    >>> round(wait.mean().value, 6), round(wait.ppf(0.95).value, 4)
    (29.032656, 72.3468)
    """
    settings = Settings.checked(job, method, tolerance, seed, executor)
    recursion = recursion_of(model, at)
    require_full_laws(recursion)
    point = operating_point(recursion, rate=rate, load=load, stationary=job is None)
    return SolvedWait(recursion, point, settings)


def require_full_laws(recursion: Recursion) -> None:
    for node, law in recursion.services.items():
        if not law._is_known:
            raise MaxPlusError(
                f'station "{recursion.stations[node]}": {law} is not a full law, so it fixes no '
                "waiting time; use bounds, which hold for every such law"
            )


def usual_tolerance(measure: Measure) -> float:
    """Looser for what rests on the rarer long waits."""
    rare = isinstance(measure, Quantile) or (
        isinstance(measure, Excess) and (measure.power == 0 or measure.threshold > 0)
    )
    return 1e-2 if rare else 1e-3


class SolvedWait(WaitingTime):
    """Each question is answered when it is asked, by the best method that applies to it."""

    def __init__(self, recursion: Recursion, point: OperatingPoint, settings: Settings) -> None:
        self.rate, self.load, self.cycle_time = point.rate, point.load, point.cycle_time
        self.job, self.seed = settings.job, settings.seed
        self._recursion, self._point, self._settings = recursion, point, settings
        self._known: dict[Measure, Estimate] = {}
        if settings.method in ("direct", "series") and not recursion.is_discrete:
            raise MaxPlusError(
                f'method "{settings.method}" needs constant or discrete services; '
                'use method="simulation", or bounds'
            )
        if settings.method == "direct":
            self._direct  # noqa: B018 (a forced method that does not apply fails at once)

    def _answer(self, measure: Measure) -> Estimate:
        if measure not in self._known:
            self._known[measure] = self._figure(measure)
            warn_if_missed(str(measure), self._known[measure], self._settings.tolerance)
        return self._known[measure]

    def _figure(self, measure: Measure) -> Estimate:
        """The answer, with a note but no warning if it misses the tolerance."""
        require_finite(self._recursion, measure, self.job)
        tolerance = self._settings.tolerance or usual_tolerance(measure)
        found = self._directly(measure) or self._otherwise(measure, tolerance)
        return noted(found, shortfall(found, tolerance))

    @cached_property
    def _direct(self) -> DirectLaw | None:
        if self._settings.method in ("auto", "direct") and self._recursion.is_discrete:
            effort = _FORCED_EFFORT if self._settings.method == "direct" else 1.0
            try:
                return direct_law(self._recursion, self.rate, self.job, effort)
            except LimitError as error:
                self._refuse_if_forced(error)
        return None

    def _directly(self, measure: Measure) -> Estimate | None:
        if self._direct is not None:
            try:
                return self._direct.answer(measure)
            except LimitError as error:
                self._refuse_if_forced(error)
        return None

    def _refuse_if_forced(self, error: LimitError) -> None:
        if self._settings.method == "direct":
            raise LimitError(f'{error}; method="auto" or "simulation" would work') from None

    def _otherwise(self, measure: Measure, tolerance: float) -> Estimate:
        if self._settings.method == "series":
            return replace(self._resummed(measure), note=UNCONFIRMED)
        series = None
        if self._settings.method == "auto" and self._recursion.is_discrete:
            with suppress(MaxPlusError):
                series = self._resummed(measure)
        if series is None:
            return self._simulated(measure, tolerance)
        usual = usual_tolerance(measure)
        check = self._simulated(measure, max(tolerance, usual), _UNASKED_WORK)
        confirmed = _confirmed(series, check)
        if confirmed and (
            not shortfall(confirmed, tolerance)
            or (confirmed.error < check.error and tolerance >= usual)
        ):
            return confirmed
        if shortfall(check, tolerance) and self._settings.tolerance is not None:
            check = self._simulated(measure, tolerance)
            confirmed = _confirmed(series, check)
        if _is_coarse(check, series) and _agree(series, check):
            confirmed = replace(series, note=f"{UNCONFIRMED}, which is too coarse here")
        return confirmed if confirmed and confirmed.error < check.error else check

    def _resummed(self, measure: Measure) -> Estimate:
        if isinstance(measure, Quantile):
            raise MaxPlusError(
                'a quantile has no series; use method="direct", "simulation" or "auto"'
            )
        resummation = _resummation(self._recursion, measure, self.job)
        if isinstance(resummation, str):
            raise MaxPlusError(f'{resummation}; method="simulation" would work')
        found = resummation.at(self.rate)
        return replace(found, value=possible(measure, found.value))

    def _simulated(self, measure: Measure, tolerance: float, work: float | None = None) -> Estimate:
        asked = self._settings.tolerance is not None
        return simulate_measure(
            self._recursion,
            self._point,
            measure,
            job=self.job,
            tolerance=tolerance,
            seed=self.seed,
            executor=self._settings.executor,
            max_work=self._settings.effort * (work or (DEFAULT_WORK if asked else _UNASKED_WORK)),
        )


def _agree(series: Estimate, check: Estimate) -> bool:
    distance = abs(series.value - check.value)
    return distance <= series.error / SAFETY + _CONFIRMING_ERRORS * check.error


def _is_coarse(check: Estimate, series: Estimate) -> bool:
    """As when the event was never observed, or the warm-up did not end."""
    return check.error > _COARSEST_CHECK * abs(series.value)


def _confirmed(series: Estimate, check: Estimate) -> Estimate | None:
    if _is_coarse(check, series) or not _agree(series, check):
        return None
    # The safety factor is needed only as far as the simulation leaves room for it.
    room = abs(series.value - check.value) + check.error
    error = max(series.error / SAFETY, min(series.error, room))
    return Estimate(
        series.value, error, f"{series.method}, confirmed by simulation", basis="sampled"
    )


def warn_if_missed(what: str, figure: Estimate, tolerance: float | None) -> None:
    if tolerance is not None and shortfall(figure, tolerance):
        warn(f"{what}: {shortfall(figure, tolerance)}")


@lru_cache(maxsize=64)
def _resummation(recursion: Recursion, measure: Expectation, job: int | None) -> Resummation | str:
    """Found once for all rates, as is the reason where there is none."""
    try:
        plan = plan_within(recursion, measure, MIN_TERMS, SERIES_TERMS, job, _SERIES_BUDGET)
        return Resummation(exact_terms(plan).values, bottleneck(recursion), measure, job)
    except MaxPlusError as error:
        return str(error)
