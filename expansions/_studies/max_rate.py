"""The converse question: the largest arrival rate that keeps a wait under a target."""

import math
from concurrent.futures import Executor
from dataclasses import replace

from expansions._series.measure_keywords import increasing_measure
from expansions._solvers.solved_wait import SolvedWait, require_full_laws, warn_if_missed
from expansions._solvers.solver import Settings
from maxplus import LimitError, MaxPlusError, UnstableError
from maxplus._support import keyword, real_number
from networks import Estimate
from networks._engine import (
    Bottleneck,
    Measure,
    Model,
    Quantile,
    Recursion,
    bottleneck,
    noted,
    recursion_of,
    require_defined,
    weakest,
)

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

    Parameters
    ----------
    model : Network or EventGraph
        Its service laws must be fully known.
    target : float
        The longest acceptable wait.
    at : str, optional
        The station at whose start the wait ends. By default, it ends when the job has left.
    quantile : float, optional
        The share of jobs that must meet the target. By default, the mean must meet it.
    method : {"auto", "direct", "enclosure", "series", "simulation"}
        How the waits are found, as in `waiting_time`.
    tolerance : float, optional
        The relative error wanted of the waits. The default is 0.001, or 0.01 for a quantile.
        Giving one allows more work, and a warning follows if it is missed all the same.
    seed : int, optional
        Fixes the result of any simulation.
    executor : concurrent.futures.Executor, optional
        Runs simulations; by default they use every core.

    Returns
    -------
    Estimate
        Its error reaches a rate that meets the target and one that misses it, each by more than
        the error of its wait.

    Raises
    ------
    MaxPlusError
        If even an empty system misses the target, or the cycle time is 0.
    LimitError
        If the wait cannot be found at any rate.

    Examples
    --------
    >>> from expansions import max_rate
    >>> import networks
    >>> round(max_rate(networks.tandem([1]), 3.0).value, 9)  # M/D/1: 1 + ρ/(2(1 − ρ)) = 3
    0.8
    """
    target = real_number("target", target, least=0)
    measure = increasing_measure(moment=1, lateness=None, tail=None, quantile=quantile)
    settings = Settings.checked(None, method, tolerance, seed, executor)
    recursion = recursion_of(model, at, overtaking=True)
    require_full_laws(recursion)
    require_defined(recursion, measure, None)
    slowest = bottleneck(recursion)
    if slowest.cycle_time.value == 0:
        raise MaxPlusError(
            "the cycle time is 0, so there is no capacity to search below; "
            f"use {keyword('waiting_time()')} at the rates of interest"
        )
    if math.isinf(slowest.cycle_time.value):
        raise UnstableError(f"unstable at every rate: {slowest} has an infinite mean service")
    search = _Search(recursion, slowest, measure, target, settings)
    return recursion.with_caveats(search.largest_rate())


class _Search:
    """It runs on the odds load / (1 − load), in which a wait grows about linearly."""

    def __init__(
        self,
        recursion: Recursion,
        slowest: Bottleneck,
        measure: Measure,
        target: float,
        settings: Settings,
    ) -> None:
        self._recursion, self._slowest, self._settings = recursion, slowest, settings
        self._measure, self._target = measure, target
        gamma = slowest.cycle_time
        self._capacity = 1 / gamma.value
        self._heaviest = min(HEAVIEST_LOAD, max(1 - 10 * gamma.error / gamma.value, 0.5))
        self._least, self._most = LIGHTEST_LOAD, self._heaviest / (1 - self._heaviest)
        self._waits: dict[float, Estimate] = {}

    def largest_rate(self) -> Estimate:
        from scipy.optimize import brentq

        low, high = self._least, 1.0
        if math.isinf(self._wait(low).error) and self._wait(low).basis != "unchecked":
            raise LimitError(f"the {self._measure} is beyond the reach of simulation at any rate")
        if self._excess(low) > 0:
            measure = self._measure
            name = f"{measure.probability:g}-quantile" if isinstance(measure, Quantile) else "mean"
            raise MaxPlusError(
                f"no rate meets the target {self._target:g}: even in an empty system, the "
                f"{name} is {self._wait(low)}"
            )
        while self._excess(high) < 0:
            if high == self._most:
                rate, wait = self._rate(high), self._wait(high)
                note = f"the target is still met at load {self._heaviest:.4g}"
                gamma = self._slowest.cycle_time
                error = 1 / (gamma.value - gamma.error) - rate
                error = math.inf if wait.basis == "unchecked" else error
                found = Estimate(rate, error, wait.method, basis=weakest(wait, gamma))
                return noted(found, f"{note}; the capacity is the limit", wait.note)
            low, high = high, min(4 * high, self._most)
        root = float(brentq(self._excess, low, high, xtol=1e-15, rtol=1e-12))
        wait, rate = self._wait(root), self._rate(root)
        warn_if_missed(f"{self._measure} at the largest rate", wait, self._settings.tolerance)
        if wait.basis == "unchecked":
            return replace(wait, value=rate)
        slope = max(self._wait(high).value - self._wait(self._least).value, 1e-300) / high
        doubt = abs(wait.value - self._target) + 2 * wait.error if wait.error else 0.0
        meets, misses = (self._sure(root, sign, 1e-11 * root + doubt / slope) for sign in (-1, 1))
        # The error rests on the waits at its two ends, which other solvers may have found.
        ends = (found for odds, found in self._waits.items() if meets <= self._rate(odds) <= misses)
        error = max(rate - meets, misses - rate)
        return replace(wait, value=rate, error=error, basis=weakest(wait, *ends))

    def _sure(self, root: float, sign: int, step: float) -> float:
        """A rate below the root that surely meets the target, or one above that surely does not."""
        while self._least < (odds := root + sign * step) < self._most:
            if sign * self._excess(odds) > 0:
                return self._rate(odds)
            step *= 2.5
        tried = [x for x in self._waits if sign * (x - root) > 0 and sign * self._excess(x) > 0]
        if tried:
            return self._rate(min(tried, key=lambda x: abs(x - root)))
        return self._capacity if sign > 0 else 0.0

    def _excess(self, odds: float) -> float:
        """0 within the error, which ends the search, but not on an atom equal to the target."""
        wait = self._wait(odds)
        gap = wait.value - self._target
        return 0.0 if abs(gap) < wait.error and wait.basis != "unchecked" else gap or -1e-300

    def _wait(self, odds: float) -> Estimate:
        if odds not in self._waits:
            point = self._slowest.point(self._rate(odds), None, stationary=True)
            solved = SolvedWait(self._recursion, point, self._settings)
            self._waits[odds] = solved._without_warning(self._measure)
        return self._waits[odds]

    def _rate(self, odds: float) -> float:
        return odds / (1 + odds) * self._capacity
