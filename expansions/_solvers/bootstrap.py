"""Intervals that include the error of the measured times that a model rests on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from expansions._output.bootstrap_estimate import BootstrapEstimate
from maxplus import MaxPlusError
from maxplus._support import keyword, progress, run_tasks, warn
from networks import Estimate, Law, WaitingTime
from networks._engine import (
    DEFAULT_WORK,
    Measure,
    OperatingPoint,
    Quantile,
    Recursion,
    Resampler,
    Samples,
    TailCurve,
    Transform,
    bottleneck,
    is_tail,
    measured_places,
    noted,
    possible,
    sample_caveat,
    simulate_measure,
)

from .solver import Settings

RESAMPLES = 199
FEWEST_TIMES = 5

_RANK = (RESAMPLES + 1) // 40  # of the ends of a 95% interval, from either side
# A sample of a skewed law mostly lacks its rare long times, and then every resample does too. So
# the rank on the side of long waits falls with the skewness. A coverage study set the slope.
_SKEW_SLOPE, _LEAST_RANK = 2.5, 2
# Resamples of many readings differ too little for a short simulation to tell them apart. They are
# made to differ by about this share of the wait, and the interval is scaled back.
_VISIBLE = 0.1
_TOLERANCES = (0.1, 0.03, 0.01)  # the next is tried while noise makes up much of the interval
_CYCLE_TOLERANCE = 3e-3
_WORK = DEFAULT_WORK / 100  # for one resample


class Resample(NamedTuple):
    recursion: Recursion
    rate: float
    seed: int


class Outcome(NamedTuple):
    """A resample's value. Its error is infinite if it is unstable, or too nearly so to be run."""

    value: float
    error: float
    unstable: bool = False


class Bootstrap:
    """Models that might have produced the data, all at one rate."""

    def __init__(self, wait: WaitingTime, *, own_rate: bool) -> None:
        """With `own_rate`, measured gaps between arrivals give the rate as well as their shape."""
        recursion = wait._recursion
        resamplers = _resamplers(recursion)
        growth = wait.load / (1 - wait.load) if wait.job is None else wait.job * min(wait.load, 1)
        # As Pollaczek and Khinchine's formula would carry the errors of the first two moments.
        share = max(r.uncertainty(2) + growth * r.uncertainty(1) for r in resamplers.values())
        self._magnification = max(_VISIBLE / share, 1.0) if share else 1.0
        skewness = max(0.0, *(r.skewness() for r in resamplers.values()))
        self._long_rank = max(round(_RANK * math.exp(-_SKEW_SLOPE * skewness)), _LEAST_RANK)
        generator = np.random.default_rng([wait.seed, RESAMPLES])
        self.resamples = []
        for _ in range(RESAMPLES):
            drawn = {key: r.draw(generator, self._magnification) for key, r in resamplers.items()}
            model = _with_draws(recursion, drawn)
            rate = 1 / model.arrivals.mean if model.arrivals and own_rate else wait.rate
            self.resamples.append(Resample(model, rate, int(generator.integers(2**63))))

    def interval(
        self, plain: Estimate, measure: Measure, outcomes: Sequence[Outcome]
    ) -> BootstrapEstimate:
        """The resamples' spread about their median, laid about the data's own value."""
        rank = self._long_rank
        ranks = (rank, _RANK) if isinstance(measure, Transform) else (_RANK, rank)
        least, middle, most, noise = _summary(outcomes, *ranks)
        if noise > middle / 2:  # they hardly saw the event
            low, high = 0.0, max(sorted(o.value + o.error for o in outcomes)[-rank], plain.value)
        else:
            low, high = (self._scaled(plain.value, end, middle) for end in (least, most))
        low = plain.value - math.hypot(plain.value - low, plain.error)
        high = plain.value + math.hypot(high - plain.value, plain.error)
        unstable = sum(outcome.unstable for outcome in outcomes)
        lost, note = sum(math.isinf(outcome.error) for outcome in outcomes), ""
        if lost >= rank:
            low, high = min(low, _unstable_value(measure)), max(high, _unstable_value(measure))
            note = "the interval is open: some resamples are too near their capacity to simulate"
            if 2 * unstable >= min(lost, 2 * rank):
                share = f"{unstable / RESAMPLES:.0%} of the resamples are"
                note = f"the data cannot rule out an unstable system ({share})"
        low, high = (
            x if isinstance(measure, Quantile) else possible(measure, x) for x in (low, high)
        )
        low = max(low, 0.0)
        error, method = max(plain.value - low, high - plain.value), f"{plain.method}; bootstrap"
        return BootstrapEstimate(plain.value, error, method, note, "sampled", low=low, high=high)

    def _scaled(self, value: float, end: float, middle: float) -> float:
        if math.isinf(middle):
            return end
        if min(value, end, middle) > 0:
            return float(value * (end / middle) ** (1 / self._magnification))
        return value + (end - middle) / self._magnification


class BootstrapWait(WaitingTime):
    """A wait whose every answer is simulated again on resamples of the data."""

    def __init__(
        self, wait: WaitingTime, point: OperatingPoint, settings: Settings, *, own_rate: bool
    ) -> None:
        recursion = wait._recursion
        others = (c for c in recursion.caveats if c not in sample_caveat(recursion.places))
        caveats = (*others, *sample_caveat(recursion.places, included=True))
        super().__init__(replace(recursion, caveats=caveats), point, wait.job, wait.seed)
        self._wait, self._settings = wait, settings
        self._bootstrap = Bootstrap(wait, own_rate=own_rate)

    def cdf(self, x: float) -> Estimate:
        found = super().cdf(x)
        if isinstance(found, BootstrapEstimate):
            return replace(found, low=1 - found.high, high=1 - found.low)
        return found

    def _tail_curve(self) -> TailCurve:
        return self._wait._tail_curve()

    def _computed(self, measure: Measure) -> Estimate:
        plain = self._wait._estimate(measure)
        found = self._bootstrap.interval(plain, measure, self._outcomes(measure))
        if found.note:
            warn(f"{measure} at rate {self.rate:.6g}: {found.note}")
        return noted(found, plain.note)

    def _outcomes(self, measure: Measure) -> list[Outcome]:
        for tolerance in _TOLERANCES:
            task, outcomes = partial(_simulated, measure, self.job, tolerance), []
            with progress("resampling", RESAMPLES) as advance:
                for outcome in run_tasks(task, self._bootstrap.resamples, self._settings.executor):
                    outcomes.append(outcome)
                    advance(1)
            least, middle, most, noise = _summary(outcomes)
            # This much noise widens the interval by a tenth. More helps only within the work limit.
            if not 0.2 * (most - least) < noise <= tolerance * middle:
                break
        return outcomes


def _resamplers(recursion: Recursion) -> dict[tuple[Law, int], Resampler]:
    """One for each set of data, however many stations read it."""
    found = measured_places(recursion.places)
    if not found:
        raise MaxPlusError(
            f"{keyword('bootstrap', True)} resamples measured times, and this wait rests on none"
        )
    for (_, count), place in found.items():
        if count < FEWEST_TIMES:
            raise MaxPlusError(
                f"{place}: a bootstrap needs at least {FEWEST_TIMES} measured times, not {count}"
            )
    return {key: Resampler(key[0]) for key in found}


def _with_draws(recursion: Recursion, drawn: Mapping[tuple[Law, int], Law]) -> Recursion:
    def changed(law: Law) -> Law:
        return law._with_parts(lambda p: drawn[p, p._total] if isinstance(p, Samples) else p)

    gaps = recursion.arrivals and changed(recursion.arrivals)
    return replace(recursion.with_laws(changed), arrivals=gaps, caveats=())


def _simulated(measure: Measure, job: int | None, tolerance: float, resample: Resample) -> Outcome:
    recursion, rate, seed = resample
    point = bottleneck(recursion, _CYCLE_TOLERANCE, states=0).point(rate, None, stationary=False)
    if job is None and point.load + rate * point.cycle_time.error >= 1:
        return Outcome(_unstable_value(measure), math.inf, unstable=True)
    found = simulate_measure(
        recursion, point, measure, job=job, tolerance=tolerance, seed=seed, max_work=_WORK
    )
    value = found.value if math.isfinite(found.error) else _unstable_value(measure)
    return Outcome(value, found.error)


def _unstable_value(measure: Measure) -> float:
    return 0.0 if isinstance(measure, Transform) else 1.0 if is_tail(measure) else math.inf


def _summary(
    outcomes: Sequence[Outcome], low: int = _RANK, high: int = _RANK
) -> tuple[float, float, float, float]:
    """The values of these ranks from either end, the median between them, and a typical error."""
    values = sorted(outcome.value for outcome in outcomes)
    errors = [outcome.error for outcome in outcomes if math.isfinite(outcome.error)]
    return values[low - 1], values[RESAMPLES // 2], values[-high], float(np.median(errors or 0))
