"""The fork-join queue with exponential channels."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import networks
from maxplus import MaxPlusError, ModelError, UnstableError
from maxplus._support import Floats, keyword, real_number, set_fields, whole_number
from networks._laws.base import MAX_WAIT_MOMENT
from networks.queues._arguments import (
    at_counts,
    entries,
    positive_count,
    positive_rate,
    positive_rates,
)
from networks.queues._times import TimeWithLaw

from .chain import CappedSolution, check_size, level_count
from .lossless import settled_solution
from .projected import ProjectedSolution


@dataclass(frozen=True, init=False, repr=False)
class ForkJoin:
    """Yang and Chae's queue: each Poisson job sends one task to every exponential channel.

    Parameters
    ----------
    arrival_rate : float
        λ, the rate of the Poisson arrivals.
    service_rates : sequence of float
        The rate of each channel.
    capacities : int or sequence of int, optional
        The most tasks at each channel after the first, service included: one number for all, or one
        each. A job that finds any of them full is lost. Channel 1 is always unbounded, and by
        default all are.
    tolerance : float, default 1e-9
        Without `capacities`, the solution is refined until its means change by less than this
        share.

    Raises
    ------
    ModelError
        If a rate or a capacity is not positive, or the capacities are too few or too many.
    LimitError
        If the capacities give too many states.

    Examples
    --------
    >>> from networks.queues import ForkJoin
    >>> queue = ForkJoin(1, [2, 2])
    >>> round(queue.mean_response, 8)  # (12 − ρ) / (8(μ − λ))
    1.4375
    >>> round(ForkJoin(1, [2, 1.5, 3], [6, 3]).blocking_probability, 6)
    0.047154
    """

    arrival_rate: float
    service_rates: tuple[float, ...]
    _given: tuple[int, ...] | None
    _tolerance: float

    def __init__(
        self,
        arrival_rate: float,
        service_rates: Sequence[float] | Floats,
        capacities: int | Sequence[int] | None = None,
        *,
        tolerance: float = 1e-9,
    ) -> None:
        rates = positive_rates("service_rates", service_rates)
        if not rates:
            raise ModelError("service_rates must hold the rate of at least one channel")
        set_fields(
            self,
            arrival_rate=positive_rate("arrival_rate", arrival_rate),
            service_rates=rates,
            _given=None if capacities is None else _checked_capacities(capacities, len(rates)),
            _tolerance=real_number("tolerance", tolerance, least=1e-11, below=1),
        )
        if self._given:
            # Capacities of 1 would still admit this load, which bounds the levels from below.
            sizes = [capacity + 1 for capacity in self._given]
            least = 1 / (1 / self.arrival_rate + sum(1 / rate for rate in rates[1:])) / rates[0]
            check_size([level_count(min(least, 0.5)), *sizes], "lower the capacities")

    def __repr__(self) -> str:
        return f"ForkJoin({self.arrival_rate}, {self.service_rates}, capacities={self._given})"

    @property
    def capacities(self) -> tuple[int, ...]:
        """The capacities of channels 2 to m: those given, or those at which the result settled."""
        return self._solution.capacities if self._given is None else self._given

    @property
    def is_stable(self) -> bool:
        """Whether every channel without a capacity is faster than the rate of admitted jobs."""
        if self._given is None:
            return self.arrival_rate < min(self.service_rates)
        return self._solution.is_stable

    @property
    def blocking_probability(self) -> float:
        """The share of jobs that are lost because a channel is full, P_b."""
        return self._solution.blocking_probability

    @property
    def throughput(self) -> float:
        """The rate of admitted jobs, λ(1 − P_b)."""
        return self._solution.throughput

    @property
    def joint_pmf(self) -> Floats:
        """The chance of (n_1, …, n_m) tasks; the first axis ends where its mass is negligible."""
        return self._solution.joint

    def marginal_pmf(self, channel: int) -> Floats:
        """The law of the number of tasks at one channel.

        Parameters
        ----------
        channel : int
            An index into `service_rates`, so the first channel is 0.

        Returns
        -------
        ndarray
            The chances of 0, 1, … tasks, as far as they matter.

        Raises
        ------
        UnstableError
            If the queue is not stable.

        Examples
        --------
        >>> from networks.queues import ForkJoin
        >>> ForkJoin(1, [2, 2]).marginal_pmf(0)[:3].round(6)
        array([0.5  , 0.25 , 0.125])
        """
        count = len(self.service_rates)
        if (channel := whole_number("channel", channel)) >= count:
            raise MaxPlusError(f"channel must be an index from 0 to {count - 1}, not {channel}")
        return self._solution.marginal(channel)

    @property
    def mean_tasks(self) -> Floats:
        """The mean number of tasks at each channel, service included."""
        marginals = map(self.marginal_pmf, range(len(self.service_rates)))
        return np.array([masses @ np.arange(len(masses)) for masses in marginals])

    def pmf(self, k: ArrayLike) -> Any:
        """The chance of k jobs in the system, which is the most tasks at any channel.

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
        >>> from networks.queues import ForkJoin
        >>> round(ForkJoin(3, [4, 4]).pmf(0), 6)
        0.125
        """
        return at_counts(self._solution.jobs_pmf, k)

    def jobs_moment(self, order: int) -> float:
        """A moment of N, the number of jobs in the system.

        Parameters
        ----------
        order : int
            The power; at least 0.

        Returns
        -------
        float
            E[N^order].

        Raises
        ------
        UnstableError
            If the queue is not stable.

        Examples
        --------
        >>> from networks.queues import ForkJoin
        >>> round(ForkJoin(1, [2, 2]).jobs_moment(1), 6)
        1.4375
        """
        order = whole_number("order", order, most=MAX_WAIT_MOMENT)
        self.response._check_moment(order)
        return self._solution.jobs_moment(order)

    @property
    def mean_jobs(self) -> float:
        """The mean number of jobs in the system, E[N]."""
        return self.jobs_moment(1)

    @property
    def wait(self) -> TimeWithLaw:
        """The time until all the tasks of an admitted job have started."""
        return self._solution.wait

    @property
    def response(self) -> TimeWithLaw:
        """The time until all the tasks of an admitted job have finished."""
        return self._solution.response

    @property
    def mean_wait(self) -> float:
        """The mean of `wait`."""
        return self._solution.mean_wait

    @property
    def mean_response(self) -> float:
        """The mean of `response`, E[N] / throughput."""
        return self.mean_jobs / self.throughput

    def to_network(self) -> "networks.Network":
        """The same queue as a network, whose sojourn time is the response.

        Returns
        -------
        Network
            Stations "channel 1" to "channel m". It has no arrival rate, so pass `rate=arrival_rate`
            to the solvers.

        Raises
        ------
        ModelError
            If there are capacities, since a network loses no jobs.

        Examples
        --------
        >>> from networks.queues import ForkJoin
        >>> list(ForkJoin(1, [2, 3]).to_network().stations)
        ['channel 1', 'channel 2']
        """
        if self._given:
            raise ModelError(
                "a queue that loses jobs is not (max,+)-linear, since every job of a network "
                "visits every station; leave out the capacities"
            )
        channels = enumerate(self.service_rates, start=1)
        return networks.fork_join(
            {f"channel {number}": f"exponential(rate={rate!r})" for number, rate in channels}
        )

    @cached_property
    def _solution(self) -> CappedSolution | ProjectedSolution:
        if self._given is not None:
            return CappedSolution(self.arrival_rate, self.service_rates, self._given)
        if not self.is_stable:
            slowest = min(self.service_rates)
            raise UnstableError(
                "unstable: without capacities the arrival rate must be below every service rate, "
                f"but {self.arrival_rate:g} ≥ {slowest:g}, the rate of channel "
                f"{self.service_rates.index(slowest) + 1}"
            )
        return settled_solution(self.arrival_rate, self.service_rates, self._tolerance)


def _checked_capacities(capacities: object, channels: int) -> tuple[int, ...]:
    if isinstance(capacities, np.ndarray):
        capacities = capacities.tolist()
    if isinstance(capacities, numbers.Real):
        listed = [capacities] * (channels - 1)
    else:
        listed = entries("capacities", capacities)
    if len(listed) == channels and listed[0] in (None, math.inf):
        del listed[0]
    if len(listed) != channels - 1:
        raise ModelError(
            f"{keyword('capacities')} must hold {channels - 1} numbers, one for each channel after "
            f"the first, which is unbounded; got {len(listed)}"
        )
    return tuple(positive_count("a capacity", capacity) for capacity in listed)
