"""Two classes and two servers, of which the second class may use only one."""

import decimal
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from maxplus import MaxPlusError, ModelError, UnstableError
from maxplus._support import Floats, keyword, set_fields, whole_number

from ._arguments import broadcast, positive_rates

# The closed form cancels in light traffic, near saturation and at its removable singularities.
# It is short, so all of it is worked in decimals, whose precision is set for one thread only.
_PRECISION = decimal.Context(prec=200)
_SIDESTEP = Decimal("1e-60")
MAX_RATE_RATIO = 1e20


@dataclass(frozen=True)
class RestrictedMM2:
    """Jung and Hur's M/M/2 queue, with Poisson classes (λ1, λ2) and servers of rates (μ1, μ2).

    Class 1 takes server 1 if it is free, or else server 2, and goes ahead of class 2 without
    interrupting it. Class 2 is served by server 2 alone.

    Parameters
    ----------
    arrival_rates : pair of float
        λ1 and λ2.
    service_rates : pair of float
        μ1 and μ2. A server has its own rate, whichever class it serves.

    Raises
    ------
    ModelError
        If there are not two positive rates of each kind, or two are over 1e20 times apart.

    Examples
    --------
    >>> from networks.queues import RestrictedMM2
    >>> queue = RestrictedMM2([0.5, 0.3], [1, 1])
    >>> queue.class_two_limit, queue.mean_waits.round(4)
    (0.9, array([0.1329, 0.8017]))
    """

    arrival_rates: tuple[float, ...]
    service_rates: tuple[float, ...]

    def __post_init__(self) -> None:
        for name, each in ("arrival_rates", "class"), ("service_rates", "server"):
            rates = positive_rates(name, getattr(self, name))
            if len(rates) != 2:
                raise ModelError(
                    f"{keyword(name)} must hold 2 rates, one per {each}, not {len(rates)}"
                )
            set_fields(self, **{name: rates})
        rates = self.arrival_rates + self.service_rates
        if max(rates) > MAX_RATE_RATIO * min(rates):
            raise ModelError(
                f"rates {min(rates):g} and {max(rates):g} are more than a factor of "
                f"{MAX_RATE_RATIO:g} apart"
            )

    @property
    def class_two_limit(self) -> float:
        """The rate that λ2 must stay below: μ2(μ1+λ1)(M−λ1) / (μ1·M + λ1·μ2), with M = μ1+μ2."""
        return max(float(self._limit), 0.0)

    @property
    def is_stable(self) -> bool:
        """Whether λ1 < μ1 + μ2 and λ2 < `class_two_limit`."""
        return self._rates[1] < self._limit

    @property
    def state_probabilities(self) -> Floats:
        """The chances that neither server is busy, only server 1, only server 2, and both."""
        return np.array(self._solution.states, dtype=float)

    @property
    def utilizations(self) -> Floats:
        """The share of time that each server is busy."""
        return np.array(self._solution.utilizations, dtype=float)

    @property
    def mean_queue_lengths(self) -> Floats:
        """The mean number of each class waiting, without those in service."""
        return np.array(self._solution.lengths, dtype=float)

    @property
    def mean_waits(self) -> Floats:
        """The mean time of each class until its service starts."""
        return self.mean_queue_lengths / self.arrival_rates

    def generating_function(self, z: ArrayLike, w: ArrayLike, state: int | None = None) -> Any:
        """The joint generating function of Q1 and Q2, the numbers of each class waiting.

        Parameters
        ----------
        z, w : float or array_like
            Between −1 and 1. Arrays broadcast against each other.
        state : int, optional
            An index into `state_probabilities`. Only that state of the servers then counts.

        Returns
        -------
        float or ndarray
            E[z^Q1 · w^Q2].

        Raises
        ------
        UnstableError
            If the queue is not stable.

        Examples
        --------
        >>> from networks.queues import RestrictedMM2
        >>> round(RestrictedMM2([0.5, 0.3], [1, 1]).generating_function(1, 1, state=3), 4)
        0.1993
        """
        if state is not None and (state := whole_number("state", state)) > 3:
            raise MaxPlusError(f"state must be 0, 1, 2 or 3, not {state}")
        first, second = broadcast(z=z, w=w)
        for name, points in ("z", first), ("w", second):
            if (outside := points[np.abs(points) > 1]).size:
                raise MaxPlusError(f"{keyword(name)} must lie between -1 and 1, not {outside[0]:g}")
        results = np.empty(first.shape)
        with decimal.localcontext(_PRECISION):
            for index in np.ndindex(first.shape):
                parts = self._solution.transforms(
                    Decimal(first.item(index)), Decimal(second.item(index))
                )
                results[index] = sum(parts) if state is None else parts[state]
        return results if results.ndim else float(results)

    @property
    def _rates(self) -> list[Decimal]:
        return [Decimal(repr(rate)) for rate in self.arrival_rates + self.service_rates]

    @property
    def _limit(self) -> Decimal:
        arrival1, _, service1, service2 = self._rates
        with decimal.localcontext(_PRECISION):
            both = service1 + service2
            served = service2 * (service1 + arrival1) * (both - arrival1)
            return served / (service1 * both + arrival1 * service2)

    @cached_property
    def _solution(self) -> "_Solution":
        if self._limit <= 0:
            raise UnstableError(
                "unstable: class 1 needs λ1 < μ1 + μ2, but its arrival rate "
                f"{self.arrival_rates[0]:g} is not below {sum(self.service_rates):g}"
            )
        if not self.is_stable:
            raise UnstableError(
                "unstable: class 2 needs λ2 < μ2(μ1+λ1)(μ1+μ2−λ1) / (μ1(μ1+μ2) + λ1μ2), but its "
                f"arrival rate {self.arrival_rates[1]:g} is not below {self.class_two_limit:g}"
            )
        with decimal.localcontext(_PRECISION):
            return _Solution(*self._rates)


class _Solution:
    """The closed form in docs/queues.md, with its one-letter names for the auxiliary terms."""

    def __init__(
        self, arrival1: Decimal, arrival2: Decimal, service1: Decimal, service2: Decimal
    ) -> None:
        self.rates = arrival1, arrival2, service1, service2
        arrivals, both = arrival1 + arrival2, service1 + service2

        # The transforms must stay finite at the root, which fixes κ = p1/p0.
        self.root = root = self._inner_root()
        _, d, _, _ = self._terms(root)
        kappa = (arrival1 * (arrivals - arrival2 * root - d)) / (
            arrival1 * service1 - d * (service1 + arrivals * (1 - root))
        )
        g = both / arrival1 + service2 / service1
        busy1 = (both / service1 + kappa * (arrivals / service2 + service2 / service1)) / (
            g + kappa * (g + service1 / service2)
        )
        busy2 = (arrivals - service1 * busy1) / service2
        p1 = both / service1 - g * busy1
        p0, p3 = p1 / kappa, busy1 - p1
        p2 = busy2 - p3
        self.states = p0, p1, p2, p3
        self.utilizations = busy1, busy2

        spare = both - arrival1
        f1 = arrival2 / spare
        d1, e1 = service2 - arrival2, service2 - both * f1
        delta1 = arrival1 * e1 + service1 * d1
        u = arrivals * p0 - service1 * p1 - d1 * p2
        v = arrival2 * busy2 + arrival1 * f1**2 * p3
        length1 = arrival1 * p3 / spare
        length2 = (e1 * u + service1 * v + both * (arrival1 * v - d1 * u) / spare) / delta1
        self.lengths = length1, length2 + f1 * length1

    def transforms(self, z: Decimal, w: Decimal) -> tuple[Decimal, ...]:
        """P(z, w, s) for the four states s of the servers."""
        arrival1, arrival2, service1, service2 = self.rates
        arrivals = arrival1 + arrival2
        p0, p1, _, _ = self.states
        for singularity in 0, self.root, 1:
            if abs(w - singularity) < _SIDESTEP:
                w = singularity - _SIDESTEP
        f, d, e, delta = self._terms(w)
        source2 = arrival2 * p0 - (arrivals * p0 - service1 * p1) / w
        source3 = arrivals * p1 - ((service1 + arrivals) * p1 - arrival1 * p0) / w
        geometric = 1 - arrival1 * f * z / (service1 + service2)
        only_second = (e * source2 + service1 * source3) / delta
        return p0, p1, only_second, (d * source3 + arrival1 * source2) / (delta * geometric)

    def _terms(self, w: Decimal) -> tuple[Decimal, Decimal, Decimal, Decimal]:
        """f(w), D(w), E(w) and Δ(w)."""
        arrival1, arrival2, service1, service2 = self.rates
        both = service1 + service2
        y = both + arrival1 + arrival2 * (1 - w)
        f = 2 * both / (y + (y * y - 4 * arrival1 * both).sqrt())
        d = arrival1 + arrival2 * (1 - w) + service2 - service2 / w
        e = both / f - service2 / w
        return f, d, e, d * e - arrival1 * service1

    def _inner_root(self) -> Decimal:
        """Δ is positive from 0 to its root, and negative from there to 1."""
        low, high = Decimal(0), Decimal(1)
        for _ in range(3 * _PRECISION.prec):
            middle = (low + high) / 2
            low, high = (middle, high) if self._terms(middle)[3] > 0 else (low, middle)
        return low
