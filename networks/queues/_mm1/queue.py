"""The M/M/1 queue."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

import networks
from maxplus._support import Floats, Integers, keyword, real_number, set_fields, whole_number
from networks.queues._arguments import at_counts, at_each, broadcast, positive_rate
from networks.queues._single_line import SingleLine
from networks.queues._times import ExponentialOrZero, TimeWithLaw

if TYPE_CHECKING:
    from .transient import Transient

MAX_START = 10**15


@dataclass(frozen=True)
class MM1(SingleLine):
    """Poisson arrivals at rate λ, one exponential server of rate μ, first come first served.

    Counts of jobs include the one in service. Transients exist at any load; everything else
    needs λ < μ.

    Parameters
    ----------
    arrival_rate : float
        λ, the rate of the Poisson arrivals.
    service_rate : float
        μ, one over the mean service time.

    Raises
    ------
    ModelError
        If a rate is not a positive number.

    Examples
    --------
    >>> from networks.queues import MM1
    >>> queue = MM1(1, 2)
    >>> queue.mean_jobs, queue.pmf(2), round(queue.transient_pmf(0, t=1.5), 6)
    (1.0, 0.125, 0.590146)
    """

    arrival_rate: float
    service_rate: float

    def __post_init__(self) -> None:
        set_fields(
            self,
            arrival_rate=positive_rate("arrival_rate", self.arrival_rate),
            service_rate=positive_rate("service_rate", self.service_rate),
        )

    @property
    def load(self) -> float:
        """The share of time that the server is busy, if the queue is stable: ρ = λ/μ."""
        return self.arrival_rate / self.service_rate

    @property
    def is_stable(self) -> bool:
        """Whether λ < μ."""
        return self.arrival_rate < self.service_rate

    @property
    def wait(self) -> TimeWithLaw:
        """The time until service starts: P(W > x) = ρ exp(−(μ−λ)x)."""
        return ExponentialOrZero(self.load, self._spare_rate, self._spare_rate / self.service_rate)

    @property
    def response(self) -> TimeWithLaw:
        """The sojourn time, exponential with rate μ − λ."""
        return ExponentialOrZero(1.0, self._spare_rate)

    def _pmf(self, counts: Integers) -> Floats:
        return self._spare_rate / self.service_rate * self.load**counts

    def transient_pmf(self, k: ArrayLike, t: ArrayLike, start: int = 0) -> Any:
        """The chance of k jobs at time t, at any load.

        Parameters
        ----------
        k : int or array_like
            A number of jobs, the one in service included.
        t : float or array_like
            A time. Arrays of `k` and `t` broadcast against each other.
        start : int, default 0
            The number of jobs at time 0.

        Returns
        -------
        float or ndarray
            P(N(t) = k | N(0) = start).

        Raises
        ------
        LimitError
            If (λ + μ)t is above 2e10 and the queue has not settled by then.

        Examples
        --------
        >>> from networks.queues import MM1
        >>> round(MM1(3, 2).transient_pmf(9, t=5, start=4), 6)
        0.081392
        """
        counts, times = broadcast(k=k, t=t)
        results = np.empty(counts.shape)
        for time in np.unique(times).tolist():
            now = times == time
            results[now] = at_counts(self._transient(time, start).pmf, counts[now])
        return results if results.ndim else float(results)

    def transient_mean(self, t: ArrayLike, start: int = 0) -> Any:
        """The mean number of jobs at time t, at any load.

        Parameters
        ----------
        t : float or array_like
            A time.
        start : int, default 0
            The number of jobs at time 0.

        Returns
        -------
        float or ndarray
            E[N(t) | N(0) = start], in the shape of `t`.

        Raises
        ------
        LimitError
            If (λ + μ)t is above 2e10 and the queue has not settled by then.

        Examples
        --------
        >>> from networks.queues import MM1
        >>> round(MM1(3, 2).transient_mean(5, start=4), 4)
        9.1967
        """
        return at_each(lambda time: self._transient(time, start).mean(), "t", t)

    def to_network(self) -> "networks.Network":
        """The same queue as a network.

        Returns
        -------
        Network
            One station named "server". It has no arrival rate, so pass `rate=arrival_rate` to the
            solvers.

        Examples
        --------
        >>> from networks.queues import MM1
        >>> list(MM1(1, 2).to_network().stations)
        ['server']
        """
        return networks.tandem({"server": f"exponential(rate={self.service_rate!r})"})

    def _transient(self, t: float, start: int) -> "Transient":
        from .transient import Transient  # numba is slow to import

        t = real_number("t", t, least=0)
        start = whole_number("start", start, most=MAX_START)
        return Transient(self.arrival_rate, self.service_rate, t, start)

    @property
    def _spare_rate(self) -> float:
        self._check_stable()
        return self.service_rate - self.arrival_rate

    def _instability(self) -> str:
        return (
            f"a stationary law needs {keyword('arrival_rate')} < {keyword('service_rate')}, but "
            f"{self.arrival_rate:g} ≥ {self.service_rate:g}; transients exist at any load"
        )
