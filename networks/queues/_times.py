"""The random times that the queues return: waits, responses and remainders."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from typing import Any

from numpy.typing import ArrayLike

from maxplus._support import first_crossing, real_number, whole_number
from networks._engine.wait_law import MAX_MOMENT
from networks._laws import Law

from ._arguments import at_each


class Time(ABC):
    """A random time X known by its mean and its transform."""

    _name = "remaining time"

    def __repr__(self) -> str:
        return f"<{self._name}>"

    @abstractmethod
    def mean(self) -> float:
        """E[X]."""

    def laplace(self, theta: ArrayLike) -> Any:
        """E[exp(−θX)] for θ ≥ 0, a number or an array."""

        def transform(point: float) -> float:
            point = real_number("theta", point, least=0, below=1e150)
            return min(self._laplace(point), 1.0) if point else 1.0

        return at_each(transform, "theta", theta)

    @abstractmethod
    def _laplace(self, theta: float) -> float:
        """The transform at θ > 0."""


class TimeWithMoments(Time):
    """A random time whose moments are known too."""

    def mean(self) -> float:
        """E[X]."""
        return self.moment(1)

    def moment(self, order: int) -> float:
        """E[X^order]."""
        order = whole_number("order", order, most=MAX_MOMENT)
        return float(self._moment(order)) if order else 1.0

    @abstractmethod
    def _moment(self, order: int) -> float: ...


class TimeWithLaw(TimeWithMoments):
    """A random time whose whole distribution is known."""

    def sf(self, x: ArrayLike) -> Any:
        """P(X > x), for a number or an array."""
        return at_each(lambda point: 1.0 if point < 0 else self._sf(point), "x", x)

    def cdf(self, x: ArrayLike) -> Any:
        """P(X ≤ x), for a number or an array."""
        return 1 - self.sf(x)

    def ppf(self, probability: ArrayLike) -> Any:
        """The least x with P(X ≤ x) ≥ probability, for a number or an array."""

        def quantile(point: float) -> float:
            tail = 1 - real_number("probability", point, least=0, below=1)
            return 0.0 if tail == 1 or self._sf(0.0) <= tail else self._inverse_sf(tail)

        return at_each(quantile, "probability", probability)

    @abstractmethod
    def _sf(self, x: float) -> float: ...

    def _inverse_sf(self, tail: float) -> float:
        return first_crossing(cache(lambda x: self._sf(x) - tail), [0], self.mean())


@dataclass(frozen=True)
class ExponentialOrZero(TimeWithLaw):
    """P(X > x) = chance · exp(−rate·x)."""

    chance: float
    rate: float

    def _moment(self, order: int) -> float:
        return self.chance * math.prod(k / self.rate for k in range(1, order + 1))

    def _laplace(self, theta: float) -> float:
        return 1 - self.chance + self.chance * self.rate / (self.rate + theta)

    def _sf(self, x: float) -> float:
        return self.chance * math.exp(-self.rate * x)

    def _inverse_sf(self, tail: float) -> float:
        return math.log(self.chance / tail) / self.rate


@dataclass(frozen=True, repr=False)
class WaitAndService(TimeWithMoments):
    """A response time: a wait and then an independent service."""

    _wait: TimeWithMoments
    _service: "Law | TimeWithMoments"
    _name = "response time"

    def _moment(self, order: int) -> float:
        return sum(
            math.comb(order, k) * self._wait.moment(k) * self._service.moment(order - k)
            for k in range(order, -1, -1)
        )

    def _laplace(self, theta: float) -> float:
        return self._wait.laplace(theta) * self._service.laplace(theta)
