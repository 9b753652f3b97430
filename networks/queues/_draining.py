"""The time that parallel exponential servers take to clear a random backlog."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from maxplus._support import Floats, Integers, kernel

from ._times import TimeWithLaw


class DrainingTime(TimeWithLaw):
    """The largest over j of Erlang(n_j + extra, rates[j]), where n has mass `weights[n]`.

    With `extra` 0 this is an arrival's wait for the tasks ahead of it, and with 1 its response.
    `left_out` is about the mass of the states that `weights` lacks.
    """

    def __init__(
        self, weights: Floats, rates: Sequence[float], extra: int, left_out: float = 0.0
    ) -> None:
        self._least_resolved = 1000 * left_out
        self._weights = weights
        self._rates = np.array(rates, dtype=float)
        self._extra = extra
        self._name = "response time" if extra else "waiting time"

    @cached_property
    def _marginals(self) -> list[Floats]:
        """The weights with the last 0, 1, …, m axes summed out."""
        sums = [self._weights]
        for _ in self._rates:
            sums.append(sums[-1].sum(axis=-1))
        return sums

    def _moment(self, order: int) -> float:
        values = np.ones(np.add(self._weights.shape, self._extra))
        for power in range(1, order + 1):
            _first_step(values.reshape(-1), np.array(values.shape), self._rates, 0.0, power, 0.0)
        return self._average(values)

    def _laplace(self, theta: float) -> float:
        values = np.zeros(np.add(self._weights.shape, self._extra))
        _first_step(values.reshape(-1), np.array(values.shape), self._rates, theta, 0, 1.0)
        return self._average(values)

    def _average(self, values: Floats) -> float:
        shifted = values[(slice(self._extra, None),) * values.ndim]
        return float(np.vecdot(self._weights, shifted).sum() / self._marginals[-1])

    def _sf(self, x: float) -> float:
        """1 − Π F_j = (1 − F_1) + F_1 (1 − Π_(j>1) F_j), which subtracts nothing."""
        tail: Any = None
        for weights, rate in zip(self._marginals, self._rates[::-1].tolist(), strict=False):
            tasks = np.arange(weights.shape[-1]) + self._extra
            busy = np.where(tasks > 0, special.gammaincc(np.maximum(tasks, 1), rate * x), 0.0)
            tail = weights @ busy if tail is None else weights @ busy + tail @ (1 - busy)
        return min(float(tail / self._marginals[-1]), 1.0)

    def _cdf(self, x: float) -> float:
        chance = self._weights
        for rate in self._rates[::-1].tolist():
            tasks = np.arange(chance.shape[-1]) + self._extra
            chance = chance @ np.where(tasks, special.gammainc(np.maximum(tasks, 1), rate * x), 1.0)
        return float(chance / self._marginals[-1])


@kernel
def _first_step(
    values: Floats, shape: Integers, rates: Floats, theta: float, power: int, empty: float
) -> None:
    """Replace g by f: (θ + Σ μ_j) f(n) = power·g(n) + Σ μ_j f(n − e_j), over busy channels j.

    With f(0) = 0 that takes one moment of the draining time to the next; with f(0) = 1 and
    power 0 it gives the transform.
    """
    last = len(shape) - 1
    strides = np.empty(last, np.int64)
    busy_rates = np.empty(last)
    for start in range(0, len(values), shape[last]):
        busy = 0
        total = theta
        stride = shape[last]
        for axis in range(last - 1, -1, -1):
            if start // stride % shape[axis]:
                strides[busy] = stride
                busy_rates[busy] = rates[axis]
                total += rates[axis]
                busy += 1
            stride *= shape[axis]
        for state in range(start, start + shape[last]):
            flow = power * values[state]
            for channel in range(busy):
                flow += busy_rates[channel] * values[state - strides[channel]]
            if state > start:
                values[state] = (flow + rates[last] * values[state - 1]) / (total + rates[last])
            else:
                values[state] = flow / total if state else empty
