"""One side of a bound with nothing sampled or extrapolated.

The bounding network itself is tried first. Where no solver can prove its value, simpler networks
further out on the same side are solved, from the simplest on, for as long as that goes well. The
closed forms come last, and the best of all that was found is the bound.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import cache, lru_cache, partial

from expansions._solvers.enclosure import enclosed_cycle_time
from expansions._solvers.proven import ProvenWait, Range
from expansions._solvers.solver import usual_tolerance
from maxplus import LimitError, UnstableError
from maxplus._support import progress
from networks import Estimate, convex_order, law
from networks._engine import Measure, Recursion, Side, cycle_time_range

from .ladders import Rung, ladders
from .martingale import cycle_time_above, wait_above
from .one_queue import wait_above_by_moments

_DIGITS, _MOST_DIGITS = 6, 12
_ROUNDING = 1e-14  # of the few operations between a solver's range and a bound
_NEAR = 0.02  # a simpler network will hardly beat a range of this relative width


def is_above(side: Side) -> bool:
    return side in ("upper", "rounded up")


def outwards(found: Estimate, above: bool, tolerance: float | None) -> Estimate:
    """The outer end of an estimate as a short decimal, so that every format prints a true bound."""
    end = found.value + (found.error if above else -found.error)
    if math.isfinite(end):
        digits = min(max(_DIGITS, 3 - math.floor(math.log10(tolerance or 1))), _MOST_DIGITS)
        context = Context(digits, ROUND_CEILING if above else ROUND_FLOOR)
        if found.basis != "exact":
            end *= 1 + (_ROUNDING if above else -_ROUNDING)
        end = float(context.create_decimal(repr(end)))
    return replace(found, value=max(end, 0.0), error=0.0)


class ProvenSide:
    """Answers that lie on one side of the wait in a network with full laws.

    On the "lower" and "upper" sides that holds for increasing convex measures only.
    """

    def __init__(
        self, network: Recursion, side: Side, rate: float, job: int | None, tolerance: float | None
    ) -> None:
        self._network, self._side, self._rate, self._job = network, side, rate, job
        self._tolerance = tolerance
        self._failed: set[Recursion] = set()
        self._change = ""
        if not network.is_poisson:
            if _poisson_lies_beyond(network, side):
                self._change = "Poisson arrivals"
            elif not is_above(side):
                self._change, self._job = "no earlier jobs", 0
        self._wait = cache(partial(ProvenWait, rate=rate, job=self._job, tolerance=tolerance))

    def __call__(self, measure: Measure) -> Estimate:
        tolerance = self._tolerance or usual_tolerance(measure)
        start = replace(self._network, arrivals=None) if self._change else self._network
        found: list[Estimate] = []
        if start.is_poisson:
            solve = partial(self._range, measure)
            found, settled = _attempts(Rung(start, self._change), self._side, solve, tolerance)
            if settled:
                return found[0]
        if not is_above(self._side):
            found.append(Estimate(0.0, 0.0, "no lower bound", "no solver reaches it", "exact"))
        else:
            found.append(_closed_form(wait_above(self._network, self._rate, measure, self._job)))
            if start.is_poisson:
                bound = wait_above_by_moments(start, self._rate, measure)
                found.append(_closed_form(bound, "moments"))
        return _best(found, self._side)

    def _range(self, measure: Measure, network: Recursion) -> Range:
        if network in self._failed:
            raise LimitError("an earlier question was out of reach")
        try:
            return self._wait(network).range(measure)
        except LimitError:
            self._failed.add(network)
            raise


@lru_cache(maxsize=64)
def proven_cycle_time(network: Recursion, side: Side, tolerance: float = 1e-3) -> Estimate:
    """A value on that side of γ."""
    solve = partial(_cycle_time_range, tolerance)
    found, settled = _attempts(Rung(network, ""), side, solve, tolerance)
    if is_above(side) and not settled:
        found.append(_closed_form(cycle_time_above(network)))
    return _best(found, side)


def _cycle_time_range(tolerance: float, network: Recursion) -> Range:
    low, high, method = cycle_time_range(network)
    if high > low * (1 + tolerance):
        least, most = enclosed_cycle_time(network, tolerance)
        if least > low or most < high:
            low, high, method = max(low, least), min(high, most), "enclosure"
    return Range(low, high, method, "exact" if low == high else "proven")


def _poisson_lies_beyond(network: Recursion, side: Side) -> bool:
    assert network.arrivals is not None
    pair = network.arrivals, law(f"exponential(mean={network.arrivals.rational_mean})")
    return side in ("lower", "upper") and convex_order(*(pair if is_above(side) else pair[::-1]))


def _attempts(
    first: Rung, side: Side, solve: Callable[[Recursion], Range], tolerance: float
) -> tuple[list[Estimate], bool]:
    """The outer ends of the ranges that can be had, with a note on each that may be loose.

    The second result says whether there is just one, which is the usual bound within the tolerance.
    """
    found: list[Estimate] = []

    def width(rung: Rung) -> float:
        """The range's relative width; inf if there is none, and 0 for an unstable network."""
        try:
            with progress(f"solving the {side} network", 1) as advance:
                span = solve(rung.network)
                advance(1)
        except (LimitError, UnstableError) as error:
            return math.inf if isinstance(error, LimitError) else 0.0
        share = (span.high - span.low) / (span.low or 1e-300) if span.low < span.high else 0.0
        changes = ", ".join(dict.fromkeys(filter(None, (first.change, rung.change))))
        if changes:
            note = f"a looser bound, with {changes}, since no solver can prove the usual one"
        elif share > 2 * tolerance:
            note = f"a looser bound, since the tolerance {tolerance:g} was not reached"
        else:
            note = ""
        end = span.high if is_above(side) else span.low
        found.append(Estimate(end, 0.0, span.method, note, span.basis))
        return share

    if (share := width(first)) > _NEAR:
        for ladder in ladders(first.network, side):
            start = len(found)
            for rung in ladder:
                if rung.network == first.network or width(rung) > _NEAR:
                    break
                ends = [each.value for each in found[start:][-2:]]
                if len(ends) == 2 and abs(ends[1] - ends[0]) < tolerance / 3 * ends[0]:
                    break
    return found, len(found) == 1 and share <= 2 * tolerance and not first.change


def _closed_form(bound: float, source: str = "exponential moments") -> Estimate:
    note = "a looser bound, since no solver can prove the usual one"
    return Estimate(bound, 0.0, f"closed form, from {source}", note, "proven")


def _best(found: list[Estimate], side: Side) -> Estimate:
    return (min if is_above(side) else max)(found, key=lambda estimate: estimate.value)
