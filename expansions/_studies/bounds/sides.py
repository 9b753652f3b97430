"""The two sides of a bound, each the waiting time of a network with other service laws.

W is increasing and convex in the independent services. So laws that are smaller or larger in the
increasing convex order bound E[G(W)] for every increasing convex G: moments and lateness. Tails
and quantiles are not of that kind. They need laws that are rounded down and up, or a detour
through the lateness.
"""

import math
from dataclasses import replace
from functools import lru_cache

from expansions._solvers.solved_wait import SolvedWait
from expansions._solvers.solver import Settings
from maxplus import UnstableError
from networks import Estimate
from networks._engine import (
    Excess,
    Measure,
    Quantile,
    Recursion,
    Side,
    bounding_law,
    is_tail,
    operating_point,
)

_SEARCH_TOLERANCE = 0.03
_SEARCH_STEPS = 12


def is_convex(measure: Measure) -> bool:
    return isinstance(measure, Excess) and measure.power > 0


@lru_cache(maxsize=64)
def bounding(recursion: Recursion, side: Side, cells: int) -> Recursion:
    laws = {law: bounding_law(law, side, cells) for law in set(recursion.services.values())}
    return recursion.with_laws(laws.__getitem__)


def lower_side(
    recursion: Recursion, rate: float, measure: Measure, cells: int, settings: Settings
) -> Estimate:
    smaller = bounding(recursion, "lower" if is_convex(measure) else "rounded down", cells)
    return _wait(smaller, rate, settings)._figure(measure)


def upper_side(
    recursion: Recursion, rate: float, measure: Measure, cells: int, settings: Settings
) -> Estimate:
    found = _upper_figure(recursion, rate, measure, cells, settings)
    # A simulation that is cut short errs low, so its value is no upper bound at all.
    return _unbounded(measure, found.note) if math.isinf(found.error) else found


def _upper_figure(
    recursion: Recursion, rate: float, measure: Measure, cells: int, settings: Settings
) -> Estimate:
    for node, law in recursion.services.items():
        if math.isinf(law.high):
            return _unbounded(
                measure,
                f'station "{recursion.stations[node]}": {law._label()} has no largest value, '
                "so no law on finitely many points lies above it",
            )
    larger = bounding(recursion, "upper", cells)
    try:
        wait = _wait(larger, rate, settings)
    except UnstableError as error:
        return _unbounded(measure, f"the upper network is {error}")
    if is_convex(measure) or larger == recursion:
        return wait._figure(measure)
    if isinstance(measure, Quantile):
        found = _quantile_by_lateness(wait, measure.probability)
    else:
        assert isinstance(measure, Excess)
        found = _tail_by_lateness(wait, _rough(larger, wait, settings), measure.threshold)
    try:
        rounded = _wait(bounding(recursion, "rounded up", cells), rate, settings)._figure(measure)
    except UnstableError:
        return found
    return min(found, rounded, key=lambda side: side.value + side.error)


def _wait(recursion: Recursion, rate: float, settings: Settings) -> SolvedWait:
    point = operating_point(recursion, rate=rate, stationary=settings.job is None)
    return SolvedWait(recursion, point, settings)


def _unbounded(measure: Measure, reason: str) -> Estimate:
    return Estimate(1.0 if is_tail(measure) else math.inf, 0.0, "no upper bound", reason, "exact")


def _rough(recursion: Recursion, wait: SolvedWait, settings: Settings) -> SolvedWait:
    """The same wait, cheap to ask many times, and with draws of its own so as not to bias it."""
    if wait._is_direct:
        return wait
    cheap = replace(
        settings,
        method="simulation",
        tolerance=_SEARCH_TOLERANCE,
        seed=settings.seed + 1,
        effort=0.01,
    )
    return _wait(recursion, wait.rate, cheap)


def _tail_by_lateness(wait: SolvedWait, rough: SolvedWait, x: float) -> Estimate:
    """P(W > x) ≤ E[(W − y)⁺] / (x − y) for every y < x, so the search need not find the best."""
    from scipy.optimize import minimize_scalar

    def rough_bound(y: float) -> float:
        lateness = rough._figure(Excess(1, y))
        return math.log(min(max(lateness.value + lateness.error, 1e-300), 1e300)) - math.log(x - y)

    trivial = Estimate(1.0, 0.0, "a probability is at most 1", basis="exact")
    if x == 0:
        return trivial
    options = {"maxiter": _SEARCH_STEPS, "xatol": x / 500}
    best = minimize_scalar(rough_bound, bounds=(0, x), method="bounded", options=options).x
    y = float(f"{best:.4g}")
    lateness = wait._figure(Excess(1, y))
    if lateness.value >= x - y:
        return trivial
    method = f"{lateness.method}; from the lateness"
    return replace(
        lateness, value=lateness.value / (x - y), error=lateness.error / (x - y), method=method
    )


def _quantile_by_lateness(wait: SolvedWait, probability: float) -> Estimate:
    """The quantile is at most y + E[(W − y)⁺] / (1 − p) for every y; W's own quantile is best."""
    y = wait._figure(Quantile(probability)).value
    lateness = wait._figure(Excess(1, y))
    tail = 1 - probability
    method = f"{lateness.method}; from the lateness"
    return replace(
        lateness, value=y + lateness.value / tail, error=lateness.error / tail, method=method
    )
