"""The interface that every computed waiting-time law shares."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import TYPE_CHECKING

from maxplus._support import real_number, whole_number

from .estimate import Estimate
from .measures import MEAN, Excess, Measure, Quantile, Transform
from .tail_curve import TailCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .point import OperatingPoint
    from .recursion import Recursion

MAX_MOMENT = 20
_CERTAIN = Estimate(1.0, 0.0, "exact", basis="exact")


class WaitingTime(ABC):
    """The law of a wait W at arrival rate `rate`: stationary, or of job `job` (0 is the first).

    `load` is the rate times `cycle_time`. Every question returns an `Estimate`.
    """

    rate: float
    load: float
    arrivals: str
    cycle_time: Estimate
    job: int | None
    seed: int  # of whatever was or will be simulated

    def __init__(
        self, recursion: "Recursion", point: "OperatingPoint", job: int | None, seed: int
    ) -> None:
        self.rate, self.load, self.cycle_time = point.rate, point.load, point.cycle_time
        self.arrivals = recursion.arrival_process(point.rate)
        self.job, self.seed, self._recursion = job, seed, recursion

    def mean(self) -> Estimate:
        """E[W]."""
        return self._answer(MEAN)

    def moment(self, order: int) -> Estimate:
        """E[W^order]."""
        return self._answer(Excess(whole_number("order", order, least=1, most=MAX_MOMENT)))

    def sf(self, x: float) -> Estimate:
        """P(W > x)."""
        x = real_number("x", x)
        return _CERTAIN if x < 0 else self._answer(Excess(0, x))

    def cdf(self, x: float) -> Estimate:
        """P(W ≤ x)."""
        tail = self.sf(x)
        value = 1 - tail.value
        rounding = math.ulp(value) if 1 - value != tail.value else 0.0
        return replace(tail, value=value, error=tail.error + rounding)

    def lateness(self, x: float) -> Estimate:
        """E[(W − x)⁺], the expected time by which a due time x is missed."""
        return self._answer(Excess(1, real_number("x", x, least=0)))

    def ppf(self, probability: float) -> Estimate:
        """The least x with P(W ≤ x) ≥ probability."""
        return self._answer(Quantile(real_number("probability", probability, above=0, below=1)))

    def laplace(self, theta: float) -> Estimate:
        """E[exp(−theta·W)]."""
        theta = real_number("theta", theta, least=0)
        return self._answer(Transform(theta)) if theta else _CERTAIN

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw P(W > x) against x."""
        from networks._drawing.tail import draw_tail

        point = f"rate {self.rate:.4g}, load {self.load:.3g}"
        which = "in the stationary state" if self.job is None else f"for job {self.job}"
        return draw_tail(self._tail_curve(), point, f"Tail of W {which}, {self.arrivals}", ax)

    @abstractmethod
    def _tail_curve(self) -> TailCurve:
        """The tail as a plot shows it, in a second or two."""

    def _answer(self, measure: Measure) -> Estimate:
        return self._recursion.with_caveats(self._estimate(measure))

    @abstractmethod
    def _estimate(self, measure: Measure) -> Estimate:
        """The value of a measure whose arguments have been checked."""

    def __repr__(self) -> str:
        which = "stationary" if self.job is None else f"of job {self.job}"
        level = f"at rate {self.rate:.6g} (load {self.load:.4g})"
        return f"<waiting time, {which}, {level}, {self.arrivals}>"
