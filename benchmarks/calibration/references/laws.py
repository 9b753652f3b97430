"""What a reference for a wait offers: the library's questions, each answered by a `Truth`."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.linalg import splu

Long = np.longdouble  # 80 bits where the processor has them, and the errors allow for less
EPSILON, LONG_EPSILON = float(np.finfo(float).eps), float(np.finfo(Long).eps)
NEGLECTED = 1e-26  # about the chance that a cut-off chain leaves out


class TooLargeError(Exception):
    """This network has no cheap reference, so the mix draws another."""


class Truth(NamedTuple):
    """A sampled error is half a 95% interval; any other is meant as a bound."""

    value: float
    error: float
    sampled: bool = False


def poisson(means, count: int) -> np.ndarray:
    """The chances of 0 to count − 1 arrivals along the last axis, in extended precision."""
    means = np.maximum(np.asarray(means, Long), 1e-300)[..., None]
    steps = np.log(means / np.arange(1, count, dtype=Long))
    return np.exp(np.concatenate([0 * means, np.cumsum(steps, axis=-1)], axis=-1) - means)


def poisson_count(mean: float) -> int:
    """More arrivals than this have a negligible chance."""
    return int(mean + 11 * math.sqrt(mean) + 18)


def solver(matrix):
    """Solves with an M-matrix. Without pivots, small entries of the solution keep their digits."""
    factors = splu(
        matrix.astype(float).tocsc(),
        "MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )

    def solve(right):
        found = factors.solve(np.asarray(right, float)).astype(Long)
        return found + factors.solve(np.asarray(right - matrix @ found, float))

    return solve


class Law:
    """A subclass gives `_sf`, `_excess` and `_laplace`, right to the relative `accuracy`."""

    accuracy = 64 * EPSILON
    kinds = ("mean", "moment", "sf", "lateness", "ppf", "laplace")

    def _truth(self, value, size: float = 1.0) -> Truth:
        return Truth(float(value), float(self.accuracy * value + 100 * NEGLECTED * size))

    def mean(self) -> Truth:
        return self._truth(self._excess(1, 0))

    def moment(self, order: int) -> Truth:
        return self._truth(self._excess(order, 0))

    def lateness(self, x: int) -> Truth:
        return self._truth(self._excess(1, x), x)

    def sf(self, x: float) -> Truth:
        return self._truth(self._sf(x))

    def laplace(self, theta: float) -> Truth:
        return self._truth(self._laplace(theta))

    def ppf(self, probability: float) -> Truth:
        chance, high = 1 - probability, max(self.mean().value, 1.0)
        if self._sf(0) <= chance:
            return Truth(0.0, 0.0)
        while self._sf(high) > chance:
            high *= 1.3
        x = brentq(lambda x: float(self._sf(x) - chance), 0, high, xtol=1e-300, rtol=4 * EPSILON)
        step = 1e-6 * x
        density = float(self._sf(x - step) - self._sf(x + step)) / (2 * step)
        return Truth(x, self._truth(chance).error / density + 8 * EPSILON * x)


class PhaseTypeLaw(Law):
    """`shift`, plus the time to leave the states of `generator` from the law `initial`."""

    def __init__(self, initial, generator, shift: int = 0) -> None:
        self._initial, self._generator = np.asarray(initial, Long), sparse.csr_array(generator)
        self._shift, self._eye = shift, sparse.eye_array(len(initial), format="csr")
        self._pace = 2.0 ** math.ceil(math.log2(-self._generator.diagonal().min()))
        self._jumps = (self._eye + self._generator / self._pace).T.tocsr().astype(float)
        solve = solver(-self._generator)
        ones = np.ones(len(initial), Long)
        self._moments = np.array([ones, first := solve(ones), solve(2 * first)])
        self._left = self._moments[:2].astype(float)
        self._law, self._after_jumps = self._initial.astype(float), []
        self.ppf = cache(self.ppf)

    def _truth(self, value, size: float = 1.0) -> Truth:
        self.accuracy = EPSILON * (16 + 2 * math.sqrt(len(self._after_jumps))) + 1e4 * LONG_EPSILON
        return super()._truth(value, size)

    def _beyond(self, x: float, power: int):
        mean = self._pace * Long(x)
        count = poisson_count(float(mean))
        if count * self._jumps.nnz > 4e8 or count > 50_000:
            raise TooLargeError
        while len(self._after_jumps) < count:
            self._after_jumps.append(self._left @ self._law)
            self._law = self._jumps @ self._law
        return poisson(mean, count) @ np.array(self._after_jumps[:count])[:, power]

    def _sf(self, x: float):
        return self._beyond(x - self._shift, 0) if x >= self._shift else 1.0

    def _excess(self, power: int, x: int):
        if x > self._shift:
            return self._beyond(x - self._shift, power)
        _, first, second = self._moments @ self._initial
        shift = self._shift - x
        return shift + first if power == 1 else shift**2 + 2 * shift * first + second

    def _laplace(self, theta: float):
        exits = -self._generator.sum(axis=1)
        later = self._initial @ solver(Long(theta) * self._eye - self._generator)(exits)
        return (1 - self._initial.sum() + later) * np.exp(-Long(theta) * self._shift)
