"""A range that surely holds a value of the wait. Nothing here is sampled or resummed."""

import math
from dataclasses import dataclass

from maxplus import LimitError
from networks import Estimate
from networks._engine import Basis, Measure, Recursion, require_finite

from .choice import LONG, applicable, needs
from .solver import Settings, Solver, usual_tolerance
from .work import SECOND, Work

_METHODS = ("direct", "enclosure")
_UNASKED_WORK = 3 * SECOND  # for each solver, without a tolerance from the caller


@dataclass(frozen=True)
class Range:
    """`high` is infinite where only the lower side can be had.

    The basis is "numerical" only where no solver could prove its error, and a direct solution with
    an estimated one took its place.
    """

    low: float
    high: float
    method: str
    basis: Basis


class ProvenWait:
    """One wait of a recursion with full laws. It keeps its solutions for later questions."""

    def __init__(
        self, recursion: Recursion, rate: float, job: int | None, tolerance: float | None = None
    ) -> None:
        kinds = applicable(recursion, job, _METHODS)
        if not kinds:
            raise LimitError(f"a proven value needs {needs(recursion, job, _METHODS)}")
        self._recursion, self._settings = recursion, Settings(job, "direct", tolerance, 0, None)
        self._solvers: list[Solver] = [
            kind(recursion, rate, self._settings, None) for kind in kinds
        ]

    def range(self, measure: Measure) -> Range:
        """The narrowest range within the work limit, rounded outwards.

        It raises a `LimitError` if there is none, and may raise an `UnstableError`.
        """
        require_finite(self._recursion, measure, self._settings.job)
        # A bound uses one end of the range, which can be twice the error from the truth.
        tolerance = (self._settings.tolerance or usual_tolerance(measure)) / 2
        allowance = _UNASKED_WORK if self._settings.tolerance is None else LONG
        found: list[Estimate] = []
        for solver in self._solvers:
            try:
                found.append(solver.answer(measure, tolerance, Work(allowance)))
            except LimitError as error:
                failure = error
                continue
            if solver.method == "direct" and found[-1].basis != "numerical":
                break
        if not found:
            raise failure
        met = [e for e in found if e.basis != "numerical" and e.error <= tolerance * e.value]
        best = min(met or found, key=lambda estimate: estimate.error)
        if math.isinf(best.error):  # the value of a one-sided enclosure is its lower side
            return Range(best.value, math.inf, best.method, best.basis)
        low, high = best.value - best.error, best.value + best.error
        if best.error:
            low, high = math.nextafter(low, -math.inf), math.nextafter(high, math.inf)
        return Range(max(low, 0.0), high, best.method, best.basis)
