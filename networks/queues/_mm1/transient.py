"""The number in an M/M/1 queue at a given time.

Let S be the law of the free walk, Poisson(λt) − Poisson(μt). From i jobs,

    p_k(t) = S(k−i) + ρ^k S(−k−i−1) + (1−ρ) ρ^k Σ_(j≥k+i+2) S(−j).

S(j) is a Bessel function times factors that overflow, so it is built from the ratios of
neighbouring values and scaled to add up to 1. Only the 80 standard deviations around its mean
can be told from 0, so the work grows as √t.
"""

import math

import numpy as np

from maxplus import LimitError
from maxplus._support import Floats, Integers, kernel

MAX_EVENTS = 2e10
_UNDERFLOW = 750  # exp(−750) is 0 as a float


class Transient:
    def __init__(self, arrival_rate: float, service_rate: float, t: float, start: int) -> None:
        self._load = arrival_rate / service_rate
        self._idle = (service_rate - arrival_rate) / service_rate
        self._start = start
        events = (arrival_rate + service_rate) * t
        drift = (arrival_rate - service_rate) * t
        reach = 40 * math.sqrt(events) + 200
        self._decay = -math.log(self._load)
        # Once even the top of the walk is this far below the start, that start is forgotten.
        self._settled = self._load < 1 and (
            math.isinf(events) or -(drift + reach + start + 1) * self._decay > _UNDERFLOW
        )
        if self._settled:
            return
        if events > MAX_EVENTS:
            raise LimitError(
                f"(λ + μ)·t is {events:.3g}, past the limit of "
                f"{MAX_EVENTS:g} for a queue that has not settled by then"
            )
        self._low, self._high = math.floor(drift - reach), math.ceil(drift + reach)
        self._walk = np.empty(self._high - self._low + 1)
        arrivals, services = arrival_rate * t, service_rate * t
        _fill_walk(self._walk, self._low, round(drift), arrivals, services)
        self._walk /= self._walk.sum()
        if self._load <= 1:
            self._sums = np.cumsum(self._walk)
        else:
            self._sums = self._walk.copy()
            _discount_tails(self._sums, 1 / self._load)

    def pmf(self, counts: Integers) -> Floats:
        load = self._load
        if self._settled:
            return self._idle * load**counts
        mirror = counts + self._start + 1
        if load <= 1:
            below = self._read(self._sums, np.minimum(-mirror - 1, self._high))
            reflected = load**counts * (self._read(self._walk, -mirror) + self._idle * below)
        else:
            # S(−j) = ρ^(−j) S(j) turns the large powers of ρ into small ones.
            above = self._idle / load * self._read(self._sums, mirror + 1)
            reflected = load ** -(self._start + 1) * (self._read(self._walk, mirror) + above)
        return np.maximum(self._read(self._walk, counts - self._start) + reflected, 0)

    def mean(self) -> float:
        if self._settled:
            return self._load / self._idle
        first, last = (max(end + self._start, 0) for end in (self._low, self._high))
        # Mass lies where the walk can be, and where the reflection at 0 can put it.
        if self._load > 1:
            reflected = range(max(self._low - self._start - 2, 0), self._high - self._start)
        else:
            depth = min(-self._low, _UNDERFLOW / self._decay if self._decay else math.inf)
            reflected = range(math.ceil(depth) + 1)
        spans = (
            range(reflected.start, min(reflected.stop, first)),
            range(first, max(last + 1, reflected.stop)),
        )
        block = 2**20
        total = 0.0
        for span in spans:
            for low in span[::block]:
                counts = np.arange(low, min(low + block, span.stop))
                total += float(counts @ self.pmf(counts))
        return total

    def _read(self, table: Floats, positions: Integers) -> Floats:
        inside = (self._low <= positions) & (positions <= self._high)
        return np.where(inside, table.take(positions - self._low, mode="clip"), 0.0)


@kernel
def _fill_walk(walk: Floats, low: int, centre: int, arrivals: float, services: float) -> None:
    """S(low), S(low + 1), … over S(centre), by a·S(j−1) = j·S(j) + s·S(j+1).

    With q_j = 1 / (j + a·s·q_(j+1)), S(j) / S(j−1) = a·q_j and S(−j) / S(1−j) = s·q_j for j ≥ 1.
    The fraction starts from its limit for large j and forgets that error at once.
    """
    high = low + len(walk) - 1
    product = arrivals * services
    top = max(high, -low) + 1
    fraction = 2 / (top + math.sqrt(top * top + 4 * product))
    for j in range(top - 1, max(low, -high, 0), -1):
        fraction = 1 / (j + product * fraction)
        # Each entry first holds its ratio to the neighbour on the side of the centre.
        if j <= high:
            if j > centre:
                walk[j - low] = arrivals * fraction
            else:
                walk[j - 1 - low] = 1 / (arrivals * fraction)
        if -j >= low:
            if -j < centre:
                walk[-j - low] = services * fraction
            else:
                walk[1 - j - low] = 1 / (services * fraction)
    walk[centre - low] = 1.0
    for index in range(centre - low + 1, len(walk)):
        walk[index] *= walk[index - 1]
    for index in range(centre - low - 1, -1, -1):
        walk[index] *= walk[index + 1]


@kernel
def _discount_tails(values: Floats, factor: float) -> None:
    """Replace values[j] by Σ_l factor^l values[j + l]."""
    for index in range(len(values) - 2, -1, -1):
        values[index] += factor * values[index + 1]
