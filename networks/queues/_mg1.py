"""The M/G/1 queue."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import networks
from maxplus import MaxPlusError
from maxplus._support import Floats, Integers, keyword, set_fields, whole_number
from networks._laws import Law
from networks._laws.data_caveat import sample_caveat

from ._arguments import general_law, positive_rate
from ._general_laws.mixing import WeightedPoints, mixing_points
from ._general_laws.overshoot import Overshoot
from ._general_laws.remainder import MAX_LEVELS, FiniteRemainder, WholeTime
from ._single_line import SingleLine
from ._times import Time, TimeWithMoments, WaitAndService


@dataclass(frozen=True, init=False)
class MG1(SingleLine):
    """Poisson arrivals at rate λ and one server of any law S, first come first served.

    Stationary results need ρ = λE[S] < 1.

    Parameters
    ----------
    arrival_rate : float
        λ, the rate of the Poisson arrivals.
    service : number, str, Law or scipy.stats distribution
        The law of S: anything that `networks.law` takes. A number gives M/D/1.

    Raises
    ------
    ModelError
        If the rate is not positive, or the law is only partly known or has no finite mean.

    Examples
    --------
    >>> from networks.queues import MG1
    >>> MG1(0.25, 2).mean_wait
    1.0
    >>> round(MG1(0.8, "erlang(3, rate=3)").remaining_service(left=3, level=6).mean(), 6)
    0.548942
    """

    arrival_rate: float
    service: Law

    def __init__(self, arrival_rate: float, service: object) -> None:
        set_fields(
            self,
            arrival_rate=positive_rate("arrival_rate", arrival_rate),
            service=general_law("service", service),
        )

    @property
    def note(self) -> str:
        """The caveat of every value if the law is one of measured times; otherwise empty."""
        return "".join(sample_caveat([("service", self.service)]))

    @property
    def load(self) -> float:
        """The share of time that the server is busy, if the queue is stable: ρ = λE[S]."""
        return self.arrival_rate * self.service.mean

    @cached_property
    def wait(self) -> TimeWithMoments:
        """The time until service starts, with transform (1−ρ)θ / (θ − λ + λS*(θ))."""
        self._check_stable()
        return _Wait(self.arrival_rate, self.service)

    @property
    def response(self) -> TimeWithMoments:
        """The sojourn time: the wait and an independent service."""
        return WaitAndService(self.wait, self.service)

    def _pmf(self, counts: Integers) -> Floats:
        """The flows across each cut balance: d_0·p_n = p_0·D_n + Σ_(0<i<n) p_i·D_(n+1−i)."""
        top = max(whole_number("k", int(counts.max()), most=MAX_LEVELS), 1)
        arrivals = Overshoot(self.service, self.arrival_rate, top)
        rises = np.exp(arrivals.log_at_least - arrivals.log_exactly[0])
        law = np.full(top + 1, 1 - self.load)
        for n in range(1, top + 1):
            law[n] = law[0] * rises[n] + law[1:n] @ rises[n:1:-1]
        return law[counts]

    def remaining_service(self, left: int, level: int) -> Time:
        """The service still to do when the number of jobs first rises to `level`, at any load.

        Parameters
        ----------
        left : int
            The clock starts at a departure that leaves this many jobs.
        level : int
            The number of jobs to rise to; above `left`.

        Returns
        -------
        Time
            The remaining service, with `mean()` and `laplace(theta)`.

        Raises
        ------
        MaxPlusError
            If `left` is not below `level`.

        Examples
        --------
        >>> from networks.queues import MG1
        >>> round(MG1(0.5, "exponential(mean=3)").remaining_service(left=1, level=4).mean(), 6)
        3.0
        """
        left = whole_number("left", left)
        level = whole_number("level", level, least=1, most=MAX_LEVELS)
        if left >= level:
            raise MaxPlusError(
                f"{keyword('left')} must be below {keyword('level')}, {level}, not {left}"
            )
        if level == 1:
            return WholeTime(self.service)
        # Free places behave as the jobs of a GI/M/1/K queue whose gaps are these services.
        arrivals = Overshoot(self.service, self.arrival_rate, level - 1)
        return FiniteRemainder(arrivals, level - 1, level - 1 - left)

    def to_network(self) -> "networks.Network":
        """The same queue as a network.

        Returns
        -------
        Network
            One station named "server". It has no arrival rate, so pass `rate=arrival_rate` to the
            solvers.

        Examples
        --------
        >>> from networks.queues import MG1
        >>> MG1(0.25, 2).to_network().stations["server"].service.mean
        2.0
        """
        return networks.tandem({"server": self.service})

    def _instability(self) -> str:
        return (
            f"a stationary law needs {keyword('arrival_rate')} · mean service < 1, "
            f"but {self.arrival_rate:g} · {self.service.mean:g} = {self.load:g}"
        )


@dataclass(frozen=True, repr=False)
class _Wait(TimeWithMoments):
    _rate: float
    _service: Law
    _name = "waiting time"

    @property
    def _idle(self) -> float:
        return 1 - self._rate * self._service.mean

    @cached_property
    def _points(self) -> WeightedPoints:
        return mixing_points(self._service, self._rate, 1)

    def _moment(self, order: int) -> float:
        """Takács: E[W^r] = λ/(1−ρ) · Σ_(k=1..r) C(r,k) E[S^(k+1)]/(k+1) · E[W^(r−k)]."""
        residual = [self._service.moment(k + 1) / (k + 1) for k in range(order + 1)]
        if not math.isfinite(residual[-1]):
            raise MaxPlusError(
                f"moment {order} of the wait is infinite, because {self._service!r} has no "
                f"moment {order + 1}; its transform still exists"
            )
        moments = [1.0]
        for r in range(1, order + 1):
            terms = (math.comb(r, k) * residual[k] * moments[r - k] for k in range(1, r + 1))
            moments.append(self._rate / self._idle * sum(terms))
        return moments[-1]

    def _laplace(self, theta: float) -> float:
        shortfall = self._points.truncated_mean(0) - self._points.truncated_mean(theta)
        return self._idle / (self._idle + self._rate * shortfall)
