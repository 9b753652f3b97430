"""Laws of which only a few facts are known. Each stands for every law that fits them."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, NoReturn

from maxplus import ModelError
from maxplus._support import set_fields
from networks._laws.base import HalfLine, Law, Side
from networks._laws.exact import nonnegative, number_text, positive
from networks._laws.families.discrete import Discrete
from networks._laws.families.interval import call_text, ordered_points
from networks._laws.families.unbounded import Gamma

from .chords import from_tails
from .deviation import largest_law, smallest_law
from .grids import cell_ends
from .rounding import GRAIN, power_of_ten, round_down, square_root

WHY_HIGH = (
    "without a longest possible time, rare long times could be ever longer, and no law would bound "
    "them all from above. With sd=, a generous high costs little; for a time whose rest only "
    "shrinks as work goes on, nbue(mean=) needs none"
)


class PartlyKnown(Law):
    """A kind of knowledge. It says which full laws bound all those that fit it."""

    _is_known: ClassVar[bool] = False
    _mean: Fraction

    def _extreme(self, side: Side, cells: int = 1) -> Law:
        if side == "lower":
            return self._smallest()
        if side == "upper":
            return self._largest(cells)
        if side == "rounded up":
            return self if math.isinf(self.high) else Discrete.constant(self.high)
        grid = [self.low + (self._mean - self.low) * index / cells for index in range(cells)]
        tails = [self._least_survival(x) if x < self._mean else Fraction(0) for x in grid[1:]]
        return from_tails(grid, [round_down(tail, GRAIN) for tail in tails])

    def _smallest(self) -> Law:
        """A law with the same mean that lies below all that fit, in the convex order."""
        return Discrete.constant(self._mean)

    @abstractmethod
    def _largest(self, cells: int) -> Law:
        """One that lies above them all. More cells may give a smaller one."""

    @abstractmethod
    def _least_survival(self, x: Fraction) -> Fraction:
        """At most P(X > x), for x below the mean."""

    def _exact_mean(self) -> Fraction:
        return self._mean

    def _moment(self, r: float) -> Fraction:
        return self._mean if r == 1 else self._unknown(r)

    def _has_moment(self, order: float) -> bool:
        return self._extreme("upper")._has_moment(order)

    def _unknown(self, _: object) -> NoReturn:
        raise ModelError(
            f"{self} gives only a few facts, and this needs the full law; "
            "give one, or ask for bounds, which hold for every such law"
        )

    _cdf = _sf = _ppf = _laplace = _excess = _unknown  # type: ignore[assignment]


@dataclass(frozen=True, init=False, repr=False)
class Bounded(PartlyKnown):
    """Any law on [low, high] with this mean, and with the standard deviation `sd` if given."""

    low: Fraction
    _mean: Fraction
    high: Fraction
    sd: Fraction | None

    def __init__(self, low: object, mean: object, high: object, sd: object = None) -> None:
        points = ordered_points(low=low, mean=mean, high=high)
        set_fields(self, low=points["low"], _mean=points["mean"], high=points["high"])
        set_fields(self, sd=None if sd is None else nonnegative("sd", sd))
        room = (self._mean - self.low) * (self.high - self._mean)
        if self.sd is not None and self.sd**2 > room:
            largest = square_root(room, power_of_ten(min(room, Fraction(1))) / 10**5)
            shown = round_down(largest, power_of_ten(largest) / 10**5)
            raise ModelError(
                f"sd {number_text(self.sd)} is too large for times from {number_text(self.low)} to "
                f"{number_text(self.high)} with mean {number_text(self._mean)}; "
                f"the largest possible is {number_text(shown)}"
            )

    def __str__(self) -> str:
        text = call_text("bounded", self.low, self._mean, self.high)
        return text if self.sd is None else f"{text[:-1]}, sd={number_text(self.sd)})"

    def _affine(self, shift: Fraction, factor: Fraction) -> Law:
        low, mean, high = (shift + factor * x for x in (self.low, self._mean, self.high))
        return Bounded(low, mean, high, self.sd and factor * self.sd)

    def _format(self) -> int:
        return 1 if self.sd is None else super()._format()

    def _moment(self, r: float) -> Fraction:
        return self._mean**2 + self.sd**2 if r == 2 and self.sd is not None else super()._moment(r)

    def _smallest(self) -> Law:
        if not self.sd:
            return super()._smallest()
        return smallest_law(self.low, self._mean, self.high, self.sd)

    def _largest(self, cells: int) -> Law:
        if self.sd == 0 or self._mean in (self.low, self.high):
            return Discrete.constant(self._mean)
        if self.sd is not None:
            return largest_law(self.low, self._mean, self.high, self.sd, cells)
        low, high = cell_ends(self, 1)
        return from_tails([low, high], [(self._mean - low) / (high - low)])

    def _least_survival(self, x: Fraction) -> Fraction:
        """By the inequalities of Markov and of Cantelli."""
        short = self._mean - x
        by_range = short / (self.high - x)
        return by_range if self.sd is None else max(by_range, short**2 / (short**2 + self.sd**2))


@dataclass(frozen=True, init=False, repr=False)
class Nbue(PartlyKnown, HalfLine):
    """Any law with this mean that is new better than used in expectation.

    That is E[X − t | X > t] ≤ E[X] for every t.
    """

    _mean: Fraction

    def __init__(self, mean: object = None) -> None:
        if mean is None:
            raise ModelError("nbue(mean=) is missing its mean")
        set_fields(self, _mean=positive("mean", mean))

    def __str__(self) -> str:
        return f"nbue(mean={number_text(self._mean)})"

    def _scaled(self, factor: Fraction) -> Law:
        return Nbue(factor * self._mean)

    def _largest(self, cells: int) -> Law:
        return Gamma(Fraction(1), 1 / self._mean)

    def _least_survival(self, x: Fraction) -> Fraction:
        """mean − x ≤ E[(X − x)⁺] ≤ mean · P(X > x)."""
        return 1 - x / self._mean
