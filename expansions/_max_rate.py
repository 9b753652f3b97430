"""The converse question: the largest arrival rate that keeps a wait under a target."""

from concurrent.futures import Executor
from functools import cache

from maxplus import MaxPlusError
from maxplus._checks import real_number
from networks._cycle_time import bottleneck
from networks._estimate import Estimate
from networks._event_graph import Model
from networks._measures import MEAN, Measure, Quantile
from networks._recursion import recursion_of

from ._waiting import Settings, SolvedWait, require_full_laws, warn_if_missed

LIGHTEST_LOAD = 1e-9
HEAVIEST_LOAD = 0.9999


def max_rate(
    model: Model,
    target: float,
    *,
    at: str | None = None,
    quantile: float | None = None,
    method: str = "auto",
    tolerance: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
) -> Estimate:
    """The largest rate at which the mean stationary wait, or its `quantile`, is at most `target`.

    Within the error lie a rate that surely meets the target and one that surely does not. `method`
    and `tolerance` apply to the waits, as in `waiting_time`.

    >>> import networks
    >>> round(max_rate(networks.tandem([1]), 3.0).value, 9)  # M/D/1: 1 + ρ/(2(1 − ρ)) = 3
    0.8
    """
    from scipy.optimize import brentq

    target = real_number("target", target, least=0)
    measure: Measure = MEAN
    if quantile is not None:
        measure = Quantile(real_number("quantile", quantile, above=0, below=1))
    settings = Settings.checked(None, method, tolerance, seed, executor)
    recursion = recursion_of(model, at)
    require_full_laws(recursion)
    slowest = bottleneck(recursion)
    gamma = slowest.cycle_time
    if gamma.value == 0:
        raise MaxPlusError(
            "no job ever waits for another here, so the wait is the same at any rate"
        )

    # The search runs on load / (1 − load), in which a wait grows about linearly.
    def rate_of(odds: float) -> float:
        return odds / (1 + odds) / gamma.value

    @cache
    def wait(odds: float) -> Estimate:
        point = slowest.point(rate_of(odds), None, stationary=True)
        return SolvedWait(recursion, point, settings)._figure(measure)

    def excess(odds: float) -> float:
        """0 within the error, which ends the search, but not on an atom equal to the target."""
        gap = wait(odds).value - target
        return 0.0 if abs(gap) < wait(odds).error else gap or -1e-300

    heaviest = min(HEAVIEST_LOAD, 1 - 10 * gamma.error / gamma.value)
    least, most = LIGHTEST_LOAD, heaviest / (1 - heaviest)
    if excess(least) > 0:
        raise MaxPlusError(
            f"no rate meets the target {target:g}: even in an empty system, the "
            f"{'mean' if quantile is None else f'{quantile:g}-quantile'} is {wait(least)}"
        )
    low, high = least, 1.0
    while excess(high) < 0:
        if high == most:
            note = f"the target is still met at load {heaviest:.4g}; the capacity is the limit"
            return Estimate(rate_of(most), 1 / gamma.value - rate_of(most), wait(most).method, note)
        low, high = high, min(4 * high, most)
    root = float(brentq(excess, low, high, xtol=1e-15, rtol=1e-12))
    rise = max(wait(high).value - wait(least).value, 1e-300)
    ends = []
    for sign in (-1, 1):
        step = 1e-11 * root + abs(wait(root).value - target) * (wait(root).error > 0) * high / rise
        step += 2 * wait(root).error * high / rise
        while least < (odds := min(max(root + sign * step, least), most)) < most:
            if sign * excess(odds) > 0:
                break
            step *= 2.5
        ends.append(1 / gamma.value if odds == most else rate_of(odds))
    warn_if_missed(f"{measure} at the largest rate", wait(root), settings.tolerance)
    rate = rate_of(root)
    return Estimate(rate, max(rate - ends[0], ends[1] - rate), wait(root).method, wait(root).note)
