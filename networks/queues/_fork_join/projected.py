"""A fork-join queue without losses, solved through its projected joint tail."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, special

from maxplus._support import Floats, Integers, read_only
from networks.queues._times import TimeWithLaw

from .chain import check_size
from .joint_tail import chance_of_any, difference_matrix, tail_coefficients


class ProjectedSolution:
    """Answers as a `CappedSolution` does. `sizes` are those of the bases, good for about `digits`.

    No channel is bounded: `shape` and `capacities` only say where the arrays are cut off.
    """

    is_stable = True
    blocking_probability = 0.0

    def __init__(
        self,
        arrival_rate: float,
        rates: tuple[float, ...],
        sizes: Sequence[int],
        digits: float,
        shape: Sequence[int],
    ) -> None:
        self.throughput = arrival_rate
        self._loads = [arrival_rate / rate for rate in rates]
        self._shape = shape
        self.capacities = tuple(size - 1 for size in self._shape[1:])
        self._differences = list(map(difference_matrix, self._loads, sizes))
        self._tail = tail_coefficients(self._loads, self._differences, 10 ** -(digits + 2))
        self.wait, self.response = (
            _ProjectedTime(self._tail, self._differences, arrival_rate, rates, extra, 10**-digits)
            for extra in (0, 1)
        )
        self.mean_wait = self.wait.mean()

    @cached_property
    def joint(self) -> Floats:
        check_size(self._shape, "the other results do without the joint law")
        law = self._tail
        for difference, size in zip(self._differences, self._shape, strict=True):
            tails = _first_rows(difference, np.arange(size + 1))
            law = np.tensordot(law, tails[:-1] - tails[1:], axes=(0, 1))
        return read_only(np.maximum(law, 0, out=law))

    def marginal(self, channel: int) -> Floats:
        load, size = self._loads[channel], self._shape[channel]
        check_size([size], "this channel alone is an MM1")
        return (1 - load) * load ** np.arange(size)

    def jobs_pmf(self, counts: Integers) -> Floats:
        levels, places = np.unique([counts, counts + 1], return_inverse=True)
        events = [_first_rows(difference, levels) for difference in self._differences]
        tails = chance_of_any(self._tail, events, np.power.outer(self._loads, levels))
        at_least, more = tails[places.reshape(2, -1)]
        return np.maximum(at_least - more, 0)

    def jobs_moment(self, order: int) -> float:
        """Jobs leave in order, so E[N(N−1)…(N−k+1)] = λ^k E[T^k] for the response T."""
        return sum(
            float(special.stirling2(order, k, exact=True))
            * self.response.scaled_moment(k, self.throughput)
            for k in range(order + 1)
        )


def _first_rows(difference: Floats, powers: Integers) -> Floats:
    """Row 0 of each of these powers of I + `difference`."""
    shift = np.eye(len(difference)) + difference
    rows = np.zeros((len(powers), len(shift)))
    rows[:, 0] = 1
    for bit in range(int(powers.max()).bit_length()):
        odd = (powers >> bit) % 2 == 1
        rows[odd] = rows[odd] @ shift
        shift = shift @ shift
    return rows


@dataclass(eq=False, repr=False)
class _ProjectedTime(TimeWithLaw):
    """As `DrainingTime`. Channel j is still busy at x with chance Σ_n Pois(n; μ_j x) F(n+1−extra),
    which weights its basis by row 0 of exp(μ_j x D) (I + D)^(1−extra)."""

    _tail: Floats
    _differences: Sequence[Floats]
    _arrival_rate: float
    _rates: Sequence[float]
    _extra: int
    _least_resolved: float

    def __post_init__(self) -> None:
        self._name = "response time" if self._extra else "waiting time"

    def scaled_moment(self, order: int, scale: float) -> float:
        """E[(scale·X)^order]."""
        if not order:
            return 1.0
        times, log_weights = self._rule(order, 0)
        with np.errstate(divide="ignore", over="ignore"):
            logs = np.log(self._tails(times)) + order * np.log(scale * times) + log_weights
            return order * float(np.exp(logs).sum())

    def _moment(self, order: int) -> float:
        return self.scaled_moment(order, 1)

    def _laplace(self, theta: float) -> float:
        times, log_weights = self._rule(1, theta)
        weights = theta * times * np.exp(log_weights - theta * times)
        transform = 1 - float(weights @ self._tails(times))
        # A small one needs θ far above the tail's decay, so the same points serve for the cdf.
        return transform if transform > 0.01 else float(weights @ list(map(self._cdf, times)))

    def _sf(self, x: float) -> float:
        return float(self._tails(np.array([x]))[0])

    def _cdf(self, x: float) -> float:
        """Each channel is done: e_0 less its weights, with exp − I taken from a larger matrix."""
        chance = self._tail
        for difference, rate in zip(self._differences, self._rates, strict=True):
            bordered = np.pad(np.vstack([difference[0], difference]), ((0, 0), (1, 0)))
            change = linalg.expm(rate * x * bordered)[0, 1:]  # row 0 of exp(μxD) − I
            done = -change if self._extra else -(change + difference[0] + change @ difference)
            chance = np.tensordot(done, chance, axes=1)
        return min(max(float(chance), 0.0), 1.0)

    def _rule(self, order: int, theta: float) -> tuple[Floats, Floats]:
        """Points and log weights for ∫ … dx/x: trapezoids in t, with x ∝ exp(t − e^(−t))."""
        shortest = 1 / (theta + sum(self._rates))
        longest = (60 + 3 * order) / (min(self._rates) - self._arrival_rate + theta)  # in e-folds
        step = 0.5 / math.sqrt(order + 8)
        t = np.arange(-4, math.log(longest / shortest) + step, step)
        return shortest * np.exp(t - np.exp(-t)), np.log(step * (1 + np.exp(-t)))

    def _tails(self, times: Floats) -> Floats:
        events, alone = [], []
        for difference, rate in zip(self._differences, self._rates, strict=True):
            decay, load = rate - self._arrival_rate, self._arrival_rate / rate
            services = rate * np.minimum(times, 800 / decay)  # by then the chance is 0 as a float
            weights = linalg.expm(services[:, None, None] * difference)[:, 0]
            events.append(weights if self._extra else weights + weights @ difference)
            alone.append(np.exp(-decay / rate * services) * (1 if self._extra else load))
        return chance_of_any(self._tail, events, np.array(alone))
