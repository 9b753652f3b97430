"""The Poisson process."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from maxplus import LimitError
from maxplus._support import Floats, real_number, set_fields, whole_number

from ._arguments import positive_rate

MAX_SAMPLED_ARRIVALS = 100_000_000


@dataclass(frozen=True)
class PoissonProcess:
    """Arrivals whose gaps are independent and exponential with mean 1 / `rate`.

    Parameters
    ----------
    rate : float
        The mean number of arrivals in a unit of time.

    Raises
    ------
    ModelError
        If a rate is not a positive number.

    Examples
    --------
    >>> from networks.queues import PoissonProcess
    >>> arrivals = PoissonProcess(2)
    >>> print(arrivals.counts(1.5).mean(), arrivals.arrival_time(3).mean())
    3.0 1.5
    """

    rate: float

    def __post_init__(self) -> None:
        set_fields(self, rate=positive_rate("rate", self.rate))

    def counts(self, t: float) -> Any:
        """The law of the number of arrivals in an interval.

        Parameters
        ----------
        t : float
            The length of the interval.

        Returns
        -------
        scipy.stats distribution
            Poisson, with mean rate·t.

        Examples
        --------
        >>> from networks.queues import PoissonProcess
        >>> print(PoissonProcess(2).counts(1).pmf(0).round(4))
        0.1353
        """
        from scipy import stats

        return stats.poisson(self.rate * real_number("t", t, least=0))

    def arrival_time(self, n: int) -> Any:
        """The law of the time of one arrival.

        Parameters
        ----------
        n : int
            Which arrival; the first is 1.

        Returns
        -------
        scipy.stats distribution
            Erlang, with n phases.

        Examples
        --------
        >>> from networks.queues import PoissonProcess
        >>> print(PoissonProcess(2).arrival_time(3).mean())
        1.5
        """
        from scipy import stats

        return stats.gamma(whole_number("n", n, least=1), scale=1 / self.rate)

    def sample(self, t: float, *, seed: int | None = None) -> Floats:
        """Draw one random path.

        Parameters
        ----------
        t : float
            Where the path ends; it starts at 0.
        seed : int, optional
            The same seed gives the same path.

        Returns
        -------
        ndarray
            The arrival times, in order.

        Raises
        ------
        LimitError
            If more than 100 million arrivals are expected.

        Examples
        --------
        >>> from networks.queues import PoissonProcess
        >>> times = PoissonProcess(2).sample(1000, seed=1)
        >>> round(len(times) / 1000)
        2
        """
        t = real_number("t", t, least=0)
        if self.rate * t > MAX_SAMPLED_ARRIVALS:
            raise LimitError(
                f"a path up to t = {t:g} has about {self.rate * t:.3g} arrivals, "
                f"past the limit of {MAX_SAMPLED_ARRIVALS:,}"
            )
        random = np.random.default_rng(None if seed is None else whole_number("seed", seed))
        times = random.uniform(0, t, random.poisson(self.rate * t))
        times.sort()
        return times
