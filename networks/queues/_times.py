"""The random times that the queues return: waits, responses and remainders."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from numpy.typing import ArrayLike

from maxplus._support import first_crossing, real_number, warn, whole_number
from networks._laws import Law
from networks._laws.base import MAX_WAIT_MOMENT

from ._arguments import at_each


class Time(ABC):
    """A random time X known by its mean and its transform."""

    _name = "remaining time"

    def __repr__(self) -> str:
        return f"<{self._name}>"

    @abstractmethod
    def mean(self) -> float:
        """The mean of the time.

        Returns
        -------
        float
            E[X].

        Examples
        --------
        >>> from networks.queues import MG1
        >>> MG1(0.25, 2).remaining_service(left=0, level=1).mean()
        2.0
        """

    def laplace(self, theta: ArrayLike) -> Any:
        """The Laplace transform of the time.

        Parameters
        ----------
        theta : float or array_like
            Where to take it; at least 0.

        Returns
        -------
        float or ndarray
            E[exp(−θX)], in the shape of `theta`.

        Examples
        --------
        >>> from networks.queues import MM1
        >>> MM1(1, 2).response.laplace(3)
        0.25
        """

        def transform(point: float) -> float:
            point = real_number("theta", point, least=0, below=1e150)
            return min(self._laplace(point), 1.0) if point else 1.0

        return at_each(transform, "theta", theta)

    @abstractmethod
    def _laplace(self, theta: float) -> float:
        """The transform at θ > 0."""


class TimeWithMoments(Time):
    """A random time whose moments are known too."""

    _least_resolved = 0.0  # a tail below this shows where the chain was cut off

    def mean(self) -> float:
        """The mean of the time.

        Returns
        -------
        float
            E[X].

        Raises
        ------
        MaxPlusError
            If it is infinite.

        Examples
        --------
        >>> from networks.queues import MM1
        >>> MM1(1, 2).wait.mean()
        0.5
        """
        return self.moment(1)

    def moment(self, order: int) -> float:
        """A moment of the time about 0.

        Parameters
        ----------
        order : int
            The power; at least 0.

        Returns
        -------
        float
            E[X^order].

        Raises
        ------
        MaxPlusError
            If it is infinite.

        Examples
        --------
        >>> from networks.queues import MM1
        >>> MM1(1, 2).response.moment(2)
        2.0
        """
        order = whole_number("order", order, most=MAX_WAIT_MOMENT)
        self._check_moment(order)
        return float(self._moment(order)) if order else 1.0

    def _check_moment(self, order: int) -> None:
        """A hundredth of moment r of an exponential tail comes from chances below about e^(−2r)."""
        if order > 2:  # The solution was refined on its means.
            self._check_resolved(math.exp(-2 * order))

    def _check_resolved(self, tail: float) -> None:
        if tail < self._least_resolved:
            warn(
                f"this solution leaves out the rarest states, so tails of the {self._name} below "
                f"{self._least_resolved:.0e}, their quantiles and high moments may have few right "
                "digits"
            )

    @abstractmethod
    def _moment(self, order: int) -> float: ...


class TimeWithLaw(TimeWithMoments):
    """A random time whose whole distribution is known.

    Each tail has a formula of its own, since 1 minus the other would lose its digits.
    """

    def sf(self, x: ArrayLike) -> Any:
        """The chance that the time is longer than x.

        Parameters
        ----------
        x : float or array_like
            A time.

        Returns
        -------
        float or ndarray
            P(X > x), in the shape of `x`.

        Warns
        -----
        MaxPlusWarning
            For a tail of a `ForkJoin` so far out that its solution does not resolve it.

        Examples
        --------
        >>> from networks.queues import MM1
        >>> MM1(1, 4).wait.sf(0)
        0.25
        """

        def chance(point: float) -> float:
            tail = 1.0 if point < 0 else self._sf(point)
            if point < math.inf:
                self._check_resolved(tail)
            return tail

        return at_each(chance, "x", x)

    def cdf(self, x: ArrayLike) -> Any:
        """The chance that the time is at most x.

        Parameters
        ----------
        x : float or array_like
            A time.

        Returns
        -------
        float or ndarray
            P(X ≤ x), in the shape of `x`.

        Examples
        --------
        >>> from networks.queues import MM1
        >>> MM1(1, 4).wait.cdf(0)
        0.75
        """

        def chance(point: float) -> float:
            if point < 0:
                return 0.0
            return 1 - tail if (tail := self._sf(point)) < 0.5 else self._cdf(point)

        return at_each(chance, "x", x)

    def ppf(self, probability: ArrayLike) -> Any:
        """A quantile of the time.

        Parameters
        ----------
        probability : float or array_like
            At least 0 and below 1.

        Returns
        -------
        float or ndarray
            The least x ≥ 0 with P(X ≤ x) ≥ probability, in the shape of `probability`.

        Warns
        -----
        MaxPlusWarning
            For a tail of a `ForkJoin` so far out that its solution does not resolve it.

        Examples
        --------
        >>> from networks.queues import MM1
        >>> round(MM1(1, 2).response.ppf(0.5), 4)
        0.6931
        """

        def quantile(point: float) -> float:
            chance = real_number("probability", point, least=0, below=1)
            self._check_resolved(1 - chance)
            return self._ppf(chance) if chance else 0.0

        return at_each(quantile, "probability", probability)

    @abstractmethod
    def _sf(self, x: float) -> float: ...

    @abstractmethod
    def _cdf(self, x: float) -> float: ...

    def _ppf(self, chance: float) -> float:
        def excess(x: float) -> float:
            return 1 - self._cdf(x) / chance if chance < 0.5 else self._sf(x) / (1 - chance) - 1

        return first_crossing(cache(excess), [0], self.mean())


@dataclass(frozen=True)
class ExponentialOrZero(TimeWithLaw):
    """P(X > x) = chance · exp(−rate·x), and P(X = 0) = `zero` = 1 − chance."""

    chance: float
    rate: float
    zero: float = field(default=0.0, repr=False)

    def _moment(self, order: int) -> float:
        return self.chance * math.prod(k / self.rate for k in range(1, order + 1))

    def _laplace(self, theta: float) -> float:
        return self.zero + self.chance * self.rate / (self.rate + theta)

    def _sf(self, x: float) -> float:
        return self.chance * math.exp(-self.rate * x)

    def _cdf(self, x: float) -> float:
        return self.zero - self.chance * math.expm1(-self.rate * x)

    def _ppf(self, chance: float) -> float:
        if chance >= 0.5:
            return math.log(max(self.chance / (1 - chance), 1)) / self.rate
        return math.log1p(max(chance - self.zero, 0) / (1 - chance)) / self.rate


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
