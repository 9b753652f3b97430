"""The M/M/c and M/M/c/K queues."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from scipy import special

import networks
from maxplus import ModelError
from maxplus._support import Floats, Integers, keyword, log_poisson_terms, set_fields

from ._arguments import look_up, optional_capacity, positive_count, positive_rate
from ._draining import DrainingTime
from ._single_line import LossyLine
from ._times import ExponentialOrZero, TimeWithLaw, WaitAndService

MAX_JOBS = 2_000_000  # servers, or the capacity
_UNDERFLOW = 750  # exp(−750) is 0 as a float


@dataclass(frozen=True)
class MMc(LossyLine):
    """Poisson arrivals, and c exponential servers that share one line, first come first served.

    A job leaves as soon as its own service ends. Without a capacity, results need λ < cμ.

    Parameters
    ----------
    arrival_rate : float
        λ, the rate of the Poisson arrivals.
    service_rate : float
        μ, one over the mean service time at one server.
    servers : int
        c, the number of servers.
    capacity : int, optional
        K, the most jobs in the system, those in service included. An arrival that finds K jobs is
        lost. By default there is no limit.

    Raises
    ------
    ModelError
        If a rate or a count is not positive, or the capacity is below `servers`.
    LimitError
        If `servers` or `capacity` is above 2,000,000.

    Examples
    --------
    >>> from networks.queues import MMc
    >>> queue = MMc(2, 1, servers=3)
    >>> round(queue.wait_probability, 4), round(queue.response.ppf(0.95), 4)
    (0.4444, 4.0207)
    >>> round(MMc(2, 1, servers=3, capacity=3).blocking_probability, 4)
    0.2105
    """

    arrival_rate: float
    service_rate: float
    servers: int
    capacity: int | None = None

    def __post_init__(self) -> None:
        set_fields(
            self,
            arrival_rate=positive_rate("arrival_rate", self.arrival_rate),
            service_rate=positive_rate("service_rate", self.service_rate),
            servers=positive_count("servers", self.servers, most=MAX_JOBS),
            capacity=optional_capacity(self.capacity, most=MAX_JOBS),
        )
        if self.capacity is not None and self.capacity < self.servers:
            raise ModelError(
                f"{keyword('capacity')} counts the jobs in service too, so it must be at least "
                f"the {self.servers} servers, not {self.capacity}"
            )

    @property
    def load(self) -> float:
        """The offered load ρ = λ/(cμ) of each server, lost jobs included."""
        return self.arrival_rate / self._full_rate

    @property
    def wait_probability(self) -> float:
        """The share of admitted jobs that must wait; Erlang's C formula without a capacity."""
        return self.wait.sf(0)

    @cached_property
    def wait(self) -> TimeWithLaw:
        """The time until the service of an admitted job starts."""
        if self.capacity:
            return DrainingTime(self._departures_awaited, [self._full_rate], 0)
        at_once, later = float(self._found[:-1].sum()), float(self._found[-1])
        return ExponentialOrZero(later, self._spare_rate, at_once)

    @cached_property
    def response(self) -> TimeWithLaw:
        """The time until the service of an admitted job ends."""
        service = ExponentialOrZero(1.0, self.service_rate)
        if self.capacity:
            return _FiniteResponse(self.wait, service, self._departures_awaited, self.servers)
        return _UnboundedResponse(self.wait, service)

    def _pmf(self, counts: Integers) -> Floats:
        if self.capacity:
            return look_up(self._found, counts)
        servers = self.servers
        share = self._spare_rate / self._full_rate * self.load ** (counts - servers).clip(0)
        return self._found[counts.clip(max=servers)] * np.where(counts < servers, 1, share)

    def _instability(self) -> str:
        return (
            "without a capacity the arrival rate must be below that of all servers together, "
            f"but {self.arrival_rate:g} ≥ {self.servers} · {self.service_rate:g}"
        )

    def to_network(self) -> "networks.Network":
        """The same queue as a network, in which jobs overtake each other.

        Returns
        -------
        Network
            One station named "server". It has no arrival rate, so pass `rate=arrival_rate` to the
            solvers.

        Raises
        ------
        ModelError
            If there is a capacity, since a network loses no jobs.

        Examples
        --------
        >>> from networks.queues import MMc
        >>> MMc(2, 1, servers=3).to_network().stations["server"].servers
        3
        """
        if self.capacity:
            raise ModelError(
                "a network cannot lose jobs, since every job visits every station; "
                "leave out the capacity"
            )
        service = f"exponential(rate={self.service_rate!r})"
        station = {"service": service, "servers": self.servers, "overtaking": self.servers > 1}
        return networks.Network({"server": station})

    @property
    def _full_rate(self) -> float:
        return self.servers * self.service_rate

    @property
    def _spare_rate(self) -> float:
        return self._full_rate - self.arrival_rate

    @cached_property
    def _found(self) -> Floats:
        """The chances of 0, 1, … jobs, at an arrival or at any time; without a capacity the last
        is that of c or more.

        p_n / p_(n−1) = λ / (min(n, c)·μ). Products outwards from the likeliest n cannot overflow.
        """
        self._check_stable()
        busy = np.arange(1, (self.capacity or self.servers) + 1).clip(max=self.servers)
        ratios = self.arrival_rate / (busy * self.service_rate)
        mode = np.count_nonzero(ratios > 1)
        below = np.cumprod(1 / ratios[:mode][::-1])[::-1]
        masses = np.concatenate([below, [1], np.cumprod(ratios[mode:])])
        masses[masses < np.finfo(float).tiny] = 0  # a subnormal product can stop shrinking
        if not self.capacity:
            masses[-1] *= self._full_rate / self._spare_rate
        return masses / masses.sum()

    @cached_property
    def _departures_awaited(self) -> Floats:
        """The chances that an admitted job waits for 0, 1, … departures, which come at rate cμ."""
        found = self._found[:-1]
        chances = np.append(found[: self.servers].sum(), found[self.servers :])
        return np.trim_zeros(chances, "b") / chances.sum()


@dataclass(frozen=True, repr=False)
class _UnboundedResponse(WaitAndService, TimeWithLaw):
    """An exponential service and, if the job waited, a second exponential time.

    With rates a ≤ b and y = (b − a)x, their sum exceeds x with chance e^(−ax) (1 + ax·g), where
    g = (1 − e^(−y))/y. Unlike the usual difference of two exponentials, this holds at a = b.
    """

    _wait: Any
    _service: ExponentialOrZero

    def _sf(self, x: float) -> float:
        slow, gap = self._exponents(x)
        both = math.exp(-slow) * (1 + slow * special.exprel(-gap))
        return min(float(self._wait.zero * self._service._sf(x) + self._wait.chance * both), 1.0)

    def _cdf(self, x: float) -> float:
        slow, gap = self._exponents(x)
        rest = -math.expm1(-gap) - special.gammainc(2, gap) / gap if gap else 0.0  # 1 − g
        both = special.gammainc(2, slow) + slow * math.exp(-slow) * rest
        return float(self._wait.zero * self._service._cdf(x) + self._wait.chance * both)

    def _exponents(self, x: float) -> tuple[float, float]:
        slow, fast = sorted((self._wait.rate, self._service.rate))
        x = min(x, 2 * _UNDERFLOW / slow)
        return slow * x, (fast - slow) * x


@dataclass(frozen=True, repr=False, eq=False)
class _FiniteResponse(WaitAndService, TimeWithLaw):
    """Counted in ticks of a Poisson clock of rate cμ, so that only positive terms are added.

    A job waits for k ticks with chance `_awaited[k]`. Each later tick ends it with chance 1/c.
    """

    _service: ExponentialOrZero
    _awaited: Floats
    _servers: int

    @cached_property
    def _states(self) -> Floats:
        """The chances of waiting, of being served and of having left, after 0, 1, … ticks."""
        ends = 1 / self._servers
        served = accumulate(self._awaited.tolist(), lambda old, new: old - old * ends + new)
        serving = np.array(list(served))
        waiting = np.append(np.cumsum(self._awaited[:0:-1])[::-1], 0)
        return np.array([waiting, serving, np.append(0, np.cumsum(serving[:-1]) * ends)])

    def _sf(self, x: float) -> float:
        chances, (waiting, serving, _), log_stays = self._ticks(x)
        return min(float(chances @ (waiting + serving * np.exp(log_stays))), 1.0)

    def _cdf(self, x: float) -> float:
        chances, (_, serving, left), log_stays = self._ticks(x)
        return float(chances @ (left - serving * np.expm1(log_stays)))

    def _ticks(self, x: float) -> tuple[Floats, Floats, Floats]:
        """For each number of ticks by x whose chance is not 0 as a float: that chance, the states
        at the end of their table at the latest, and the log chance of staying through the rest."""
        last = len(self._awaited) - 1
        surely_gone = 2 * (last + 2 * _UNDERFLOW * self._servers)
        mean = min(self._servers * self._service.rate * x, surely_gone)
        reach = math.sqrt(2 * _UNDERFLOW * mean) + _UNDERFLOW
        ticks = np.arange(max(int(mean - reach), 0), int(mean + reach))
        log_stays = special.xlog1py((ticks - last).clip(0), -1 / self._servers)
        chances = np.exp(log_poisson_terms(ticks, mean))
        return chances, self._states[:, ticks.clip(max=last)], log_stays
