"""The Poisson process."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from maxplus import LimitError
from maxplus._support import Floats, real_number, whole_number
from networks._laws.base import set_fields

from ._arguments import positive_rate

MAX_SAMPLED_ARRIVALS = 100_000_000


@dataclass(frozen=True)
class PoissonProcess:
    """Arrivals whose gaps are independent and exponential with mean 1 / `rate`.

    >>> arrivals = PoissonProcess(2)
    >>> print(arrivals.counts(1.5).mean(), arrivals.arrival_time(3).mean())
    3.0 1.5
    """

    rate: float

    def __post_init__(self) -> None:
        set_fields(self, rate=positive_rate("rate", self.rate))

    def counts(self, t: float) -> Any:
        """The number of arrivals in a time t: Poisson(rate·t), as a scipy.stats distribution."""
        from scipy import stats

        return stats.poisson(self.rate * real_number("t", t, least=0))

    def arrival_time(self, n: int) -> Any:
        """The time of arrival n ≥ 1: Erlang(n, rate), as a scipy.stats distribution."""
        from scipy import stats

        return stats.gamma(whole_number("n", n, least=1), scale=1 / self.rate)

    def sample(self, t: float, *, seed: int | None = None) -> Floats:
        """The arrival times of one random path on [0, t], in order."""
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
