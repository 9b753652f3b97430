"""The two sides of a bound on a wait, each from the wait in a network with other laws.

The convex order bounds moments and lateness. Tails and quantiles are not of that kind. They need
laws that are rounded down and up, or a detour through the lateness.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from expansions._solvers.solved_wait import SolvedWait
from expansions._solvers.solver import Settings
from maxplus import UnstableError
from maxplus._support import keyword
from networks import Estimate
from networks._engine import (
    Excess,
    Measure,
    Quantile,
    Recursion,
    Side,
    cycle_time_range,
    is_tail,
    operating_point,
)

from .bounding import bounding, is_fully_known, rate_in
from .proofs import ProvenSide, outwards
from .tightening import Band

Answers = Callable[[Measure], Estimate]

# A rough answer only guides a search. Efforts are shares of the usual work of a simulation.
_ROUGH_EFFORT = 0.03  # of a band, in the search for enough cells
_SEARCH_TOLERANCE, _SEARCH_EFFORT = 0.03, 0.01  # of a lateness, in the search for its threshold
_SEARCH_STEPS = 12


def is_convex(measure: Measure) -> bool:
    return isinstance(measure, Excess) and measure.power > 0


@dataclass(frozen=True)
class WaitSides:
    """One question about a model's wait at one rate."""

    recursion: Recursion
    rate: float
    measure: Measure
    settings: Settings
    proven: bool

    def band(self, cells: int, rough: float | None) -> Band:
        """With a `rough` tolerance, a cheap look on draws of its own."""
        sides, seed = self, self.settings.seed + 3
        if rough is not None:
            cheap = replace(self.settings, tolerance=rough, seed=seed, effort=_ROUGH_EFFORT)
            sides = replace(self, settings=cheap)
        return Band(sides.lower(cells), sides.upper(cells), cells)

    def lower(self, cells: int) -> Estimate:
        found = self._answers("lower" if is_convex(self.measure) else "rounded down", cells)
        return self._finished(found(self.measure), above=False)

    def upper(self, cells: int) -> Estimate:
        if reason := self.why_no_upper():
            return self._unbounded(reason)
        try:
            found = self._upper(cells)
        except UnstableError as error:
            return self._unbounded(f"the upper network is {error}")
        if math.isinf(found.error):  # a simulation that is cut short errs low
            return self._unbounded(found.note)
        if math.isinf(found.value):
            return self._unbounded(
                "no solver can prove one, and no closed form holds at this rate; "
                f"without {keyword('proven')}, the upper network is simulated"
            )
        return self._finished(found, above=True)

    def why_no_upper(self) -> str:
        """Such a law would stand for itself, which adds nothing to simulating the model."""
        if self.proven or not is_fully_known(self.recursion):
            return ""
        for node, law in self.recursion.services.items():
            if math.isinf((service := law._parts()[0]).high):
                return (
                    f'station "{self.recursion.stations[node]}": {service._label()} has no largest '
                    "value, so no law on finitely many points lies above it"
                )
        return ""

    def _upper(self, cells: int) -> Estimate:
        measure = self.measure
        if is_convex(measure):
            return self._answers("upper", cells)(measure)
        rounded, found = bounding(self.recursion, "rounded up", cells), []
        if self.proven or rounded != bounding(self.recursion, "upper", cells):
            if isinstance(measure, Quantile):
                found.append(_quantile_by_lateness(self._answers("upper", cells), measure))
            else:
                assert isinstance(measure, Excess)
                found.append(_tail_by_lateness(*self._with_rough(cells), measure.threshold))
        if rounded.is_known and math.isfinite(rate_in(rounded, self.recursion, self.rate)):
            try:
                found.append(self._answers("rounded up", cells)(measure))
            except UnstableError:
                if not found:
                    raise
        return min(found, key=lambda side: side.value + side.error)

    def _answers(self, side: Side, cells: int) -> Answers:
        network, settings = bounding(self.recursion, side, cells), self.settings
        # With gaps of any length, a job may find the network empty. The first one always does.
        if not is_fully_known(network) or settings.job == 0:
            network, settings = replace(network, arrivals=None), replace(settings, job=0)
        rate = rate_in(network, self.recursion, self.rate)
        if not self.proven:
            return _wait(network, rate, settings)._without_warning
        if settings.job is None:
            require_capacity(network, rate)
        return ProvenSide(network, side, rate, settings.job, settings.tolerance)

    def _with_rough(self, cells: int) -> tuple[Answers, Answers]:
        """The upper wait, and one that is cheap to ask often, with draws that do not bias it."""
        if self.proven:
            return (answers := self._answers("upper", cells)), answers
        network = bounding(self.recursion, "upper", cells)
        wait = _wait(network, self.rate, self.settings)
        cheap = replace(
            self.settings,
            method="simulation",
            tolerance=_SEARCH_TOLERANCE,
            seed=self.settings.seed + 1,
            effort=_SEARCH_EFFORT,
        )
        rough = wait if wait._is_direct else _wait(network, self.rate, cheap)
        return wait._without_warning, rough._without_warning

    def _finished(self, found: Estimate, above: bool) -> Estimate:
        if self.proven:
            found = outwards(found, above, self.settings.tolerance)
        return replace(found, value=min(found.value, 1.0)) if is_tail(self.measure) else found

    def _unbounded(self, reason: str) -> Estimate:
        value = 1.0 if is_tail(self.measure) else math.inf
        return Estimate(value, 0.0, "no upper bound", reason, "exact")


def require_capacity(network: Recursion, rate: float) -> None:
    """Refuse a rate that is surely too high, with nothing simulated."""
    least = cycle_time_range(network)[0]
    if rate * least >= 1 - 1e-12:
        raise UnstableError(
            f"unstable: rate {rate:.6g} is not below the capacity, {1 / least:.6g} at most"
        )


def _wait(network: Recursion, rate: float, settings: Settings) -> SolvedWait:
    point = operating_point(network, rate=rate, stationary=settings.job is None)
    return SolvedWait(network, point, settings)


def _tail_by_lateness(answers: Answers, rough: Answers, x: float) -> Estimate:
    """P(W > x) ≤ E[(W − y)⁺] / (x − y) for every y < x, so the search need not find the best."""
    from scipy.optimize import minimize_scalar

    def rough_bound(y: float) -> float:
        lateness = rough(Excess(1, y))
        return math.log(min(max(lateness.value + lateness.error, 1e-300), 1e300)) - math.log(x - y)

    trivial = Estimate(1.0, 0.0, "a probability is at most 1", basis="exact")
    if x == 0:
        return trivial
    options = {"maxiter": _SEARCH_STEPS, "xatol": x / 500}
    best = minimize_scalar(rough_bound, bounds=(0, x), method="bounded", options=options).x
    y = float(f"{best:.4g}")
    found = _by_lateness(answers, y, 0.0, x - y)
    return trivial if 1 <= found.value < math.inf else found


def _quantile_by_lateness(answers: Answers, quantile: Quantile) -> Estimate:
    """The quantile is at most y + E[(W − y)⁺] / (1 − p) for every y; W's own quantile is best."""
    own = answers(quantile)
    if math.isinf(own.value):
        return own
    return _by_lateness(answers, own.value, own.value, 1 - quantile.probability)


def _by_lateness(answers: Answers, y: float, shift: float, divisor: float) -> Estimate:
    lateness = answers(Excess(1, y))
    return replace(
        lateness,
        value=shift + lateness.value / divisor,
        error=lateness.error / divisor,
        method=f"{lateness.method}; from the lateness",
    )
