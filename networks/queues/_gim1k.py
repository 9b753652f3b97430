"""The GI/M/1/K and GI/M/1 queues."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from maxplus import LimitError, MaxPlusError
from maxplus._support import Floats, Integers, keyword, set_fields, whole_number
from networks._laws import Law
from networks._laws.data_caveat import sample_caveat

from ._arguments import at_counts, general_law, look_up, optional_capacity, positive_rate
from ._draining import DrainingTime
from ._general_laws.mixing import mixing_points
from ._general_laws.overshoot import Overshoot
from ._general_laws.remainder import MAX_LEVELS, FiniteRemainder, UnboundedRemainder
from ._qbd.process import MIN_SPARE_LOAD
from ._single_line import LossyLine
from ._times import ExponentialOrZero, Time, TimeWithLaw


class _Root(NamedTuple):
    """r and 1 − r, either of which may be tiny."""

    ratio: float
    gap: float


@dataclass(frozen=True, init=False)
class GIM1K(LossyLine):
    """Independent gaps of any law between arrivals, and one exponential server.

    Parameters
    ----------
    interarrival : number, str, Law or scipy.stats distribution
        The law of the gaps: anything that `networks.law` takes.
    service_rate : float
        μ, one over the mean service time.
    capacity : int, optional
        K, the most jobs in the system, the one in service included. An arrival that finds K jobs is
        lost. None gives GI/M/1, which needs an arrival rate below μ.

    Raises
    ------
    ModelError
        If the rate or the capacity is not positive, or the law is only partly known or has no
        finite mean.
    LimitError
        If the capacity is above 20,000.

    Examples
    --------
    >>> from networks.queues import GIM1K
    >>> queue = GIM1K("erlang(2, rate=2)", 1.5, capacity=5)
    >>> round(queue.remaining_interarrival(found=4).mean(), 6)
    0.683354
    """

    interarrival: Law
    service_rate: float
    capacity: int | None

    def __init__(
        self, interarrival: object, service_rate: float, capacity: int | float | None = None
    ) -> None:
        set_fields(
            self,
            interarrival=general_law("interarrival", interarrival),
            service_rate=positive_rate("service_rate", service_rate),
            capacity=optional_capacity(capacity, most=MAX_LEVELS),
        )

    @property
    def note(self) -> str:
        """The caveat of every value if the law is one of measured times; otherwise empty."""
        return "".join(sample_caveat([("interarrival", self.interarrival)]))

    @property
    def arrival_rate(self) -> float:
        """λ, one over the mean gap."""
        return 1 / self.interarrival.mean

    @property
    def load(self) -> float:
        """The offered load λ/μ, lost jobs included."""
        return self.arrival_rate / self.service_rate

    def arrival_pmf(self, k: ArrayLike) -> Any:
        """π_k, the chance that an arrival finds k jobs.

        Parameters
        ----------
        k : int or array_like
            A number of jobs, those in service included.

        Returns
        -------
        float or ndarray
            The chance, in the shape of `k`.

        Raises
        ------
        UnstableError
            If the queue is not stable.

        Examples
        --------
        >>> from networks.queues import GIM1K
        >>> round(GIM1K(1, 1, capacity=1).arrival_pmf(1), 4)  # the service outlasts the gap
        0.3679
        """
        return at_counts(self._arrival_masses, k)

    def _pmf(self, counts: Integers) -> Floats:
        """μ·p_(k+1) = λ·π_k for k < K."""
        busy = self.load * self._arrival_masses(np.maximum(counts - 1, 0))
        busy[counts > (self.capacity or math.inf)] = 0
        return np.where(counts > 0, busy, self._idle_share if 0 in counts else 0)

    @property
    def wait(self) -> TimeWithLaw:
        """The time until the service of an admitted job starts."""
        if self.capacity:
            return DrainingTime(self._found[:-1], [self.service_rate], 0)
        ratio, gap = self._root
        return ExponentialOrZero(ratio, self.service_rate * gap, gap)

    @property
    def response(self) -> TimeWithLaw:
        """The sojourn time of an admitted job."""
        if self.capacity:
            return DrainingTime(self._found[:-1], [self.service_rate], 1)
        return ExponentialOrZero(1.0, self.service_rate * self._root.gap)

    @property
    def idle_period(self) -> Time:
        """The time from the end of a busy period to the next arrival."""
        return self.remaining_interarrival(0)

    def remaining_interarrival(self, found: int, level: int = 0) -> Time:
        """The time left to the next arrival when the number of jobs first falls to `level`.

        With `found` equal to `level`, this is also what a typical departure that leaves `level`
        jobs sees.

        Parameters
        ----------
        found : int
            The clock starts at an arrival that finds this many jobs.
        level : int, default 0
            The number of jobs to fall to; at most `found`, and below the capacity.

        Returns
        -------
        Time
            The remaining gap, with `mean()` and `laplace(theta)`.

        Raises
        ------
        MaxPlusError
            If `found` or `level` is out of range.
        UnstableError
            If the queue is not stable.

        Examples
        --------
        >>> from networks.queues import GIM1K
        >>> round(GIM1K(1, 2, capacity=40).remaining_interarrival(found=3).mean(), 6)
        0.371874
        """
        found, level = whole_number("found", found), whole_number("level", level)
        if level > found:
            raise MaxPlusError(
                f"{keyword('level')} must be at most {keyword('found')}, {found}, not {level}"
            )
        if self.capacity is None:
            drop = whole_number("found − level", found - level, most=MAX_LEVELS)
            return UnboundedRemainder(self.interarrival, self.service_rate, *self._root, drop)
        if found > self.capacity:
            raise MaxPlusError(
                f"{keyword('found')} must be at most the capacity, {self.capacity}, not {found}"
            )
        if level == self.capacity:
            raise MaxPlusError(f"{keyword('level')} must be below the capacity, {self.capacity}")
        return FiniteRemainder(self._overshoot, self.capacity - level, found - level)

    def _arrival_masses(self, counts: Integers) -> Floats:
        if self.capacity:
            return look_up(self._found, counts)
        return self._root.gap * self._root.ratio**counts

    @cached_property
    def _idle_share(self) -> float:
        if self.capacity is None:
            return 1 - self.load
        # Under overload 1 − throughput/μ would be all rounding.
        return float(self.arrival_rate * self._found[0] * self.idle_period.mean())

    @cached_property
    def _overshoot(self) -> Overshoot:
        assert self.capacity is not None
        return Overshoot(self.interarrival, self.service_rate, self.capacity)

    @cached_property
    def _found(self) -> Floats:
        """π, from the flows across each cut: d_0·π_n = Σ_(k>n) π_k·D_(min(k+1, K) − n)."""
        exactly, at_least = self._overshoot.log_exactly, self._overshoot.log_at_least
        capacity = len(exactly) - 1
        logs = np.zeros(capacity + 1)
        for n in range(capacity - 1, -1, -1):
            steps = at_least[1 : capacity - n + 1]
            flows = logs[n + 1 :] + np.append(steps[1:], steps[-1])
            largest = flows.max()
            logs[n] = largest + math.log(np.exp(flows - largest).sum()) - exactly[0]
            logs[n:] -= max(logs[n], 0)
        masses = np.exp(logs)
        return masses / masses.sum()

    @cached_property
    def _root(self) -> _Root:
        """r = A*(μ − μr), divided by 1 − r to remove the root at 1."""
        from scipy.optimize import brentq

        self._check_stable()
        rate = self.service_rate
        points = mixing_points(self.interarrival, rate, 1)

        def excess(log_gap: float) -> float:
            return rate * points.truncated_mean(rate * math.exp(log_gap)) - 1

        if self.load > 1 - MIN_SPARE_LOAD or excess(-400) <= 0:
            raise LimitError(
                f"load {self.load!r} is so near 1 that rounding would decide the answer"
            )
        gap = min(math.exp(brentq(excess, -400, 1, xtol=1e-16, maxiter=500)), 1)
        if gap < 0.5:
            return _Root(1 - gap, gap)
        return _Root(float(np.exp(points.log_weights - rate * gap * points.values).sum()), gap)

    def _instability(self) -> str:
        return (
            f"without a capacity the arrival rate must be below {keyword('service_rate')}, "
            f"but {self.arrival_rate:g} ≥ {self.service_rate:g}"
        )
