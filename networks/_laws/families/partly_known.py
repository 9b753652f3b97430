"""Laws of which only a few facts are known. Each stands for every law that fits them."""

from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, NoReturn

from maxplus import ModelError
from networks._laws.base import Law, set_fields

from .interval import call_text, ordered_points


@dataclass(frozen=True, init=False, repr=False)
class Bounded(Law):
    """Any law on [low, high] with this mean."""

    _is_known: ClassVar[bool] = False

    low: Fraction
    _mean: Fraction
    high: Fraction

    def __init__(self, low: object, mean: object, high: object) -> None:
        points = ordered_points(low=low, mean=mean, high=high)
        set_fields(self, low=points["low"], _mean=points["mean"], high=points["high"])

    def __str__(self) -> str:
        return call_text("bounded", self.low, self._mean, self.high)

    def _exact_mean(self) -> Fraction:
        return self._mean

    def _moment(self, r: float) -> Fraction:
        return self._mean if r == 1 else self._unknown(r)

    def _unknown(self, _: object) -> NoReturn:
        raise ModelError(
            f"{self} gives only the ends and the mean, and this needs the full law; "
            "give one, or ask for bounds, which hold for every such law"
        )

    _cdf = _sf = _ppf = _laplace = _excess = _unknown  # type: ignore[assignment]
