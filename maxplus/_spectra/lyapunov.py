"""The growth rate of products of independent random matrices."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from maxplus._entries.arrays import Numbers, as_entries, contiguous, convert
from maxplus._graphs.arcs import graph_of, strong_components
from maxplus._support import (
    EPSILON,
    MaxPlusError,
    checked_seed,
    kernel,
    progress,
    run_tasks,
    student_factor,
    warn,
    whole_number,
)

RUNS = 32
MAX_STEPS = 10**12
_LEAST_STEPS = 100 * RUNS
_ENTRIES_PER_DRAW = 2**18  # so that the matrices drawn at once stay in the cache

Sampler = Callable[[np.random.Generator, int], Numbers]


@dataclass(frozen=True)
class LyapunovExponent:
    """A growth rate estimated by `lyapunov_exponent`. `float()` gives the value.

    Attributes
    ----------
    value : float
        The estimate.
    error : float
        The half-width of its 95% confidence interval.

    Examples
    --------
    >>> from maxplus import LyapunovExponent
    >>> LyapunovExponent(2.0, 0.25).interval
    (1.75, 2.25)
    """

    value: float
    error: float

    @property
    def interval(self) -> tuple[float, float]:
        """The ends of the 95% confidence interval."""
        return self.value - self.error, self.value + self.error

    def __float__(self) -> float:
        return self.value


def lyapunov_exponent(
    matrices: Sampler | Numbers,
    *,
    probabilities: Numbers | None = None,
    steps: int = 1_000_000,
    seed: int | None = None,
) -> LyapunovExponent:
    """The limit of (the largest entry of A_n ⊗ … ⊗ A_1) / n, for independent A_k of one law.

    Parameters
    ----------
    matrices : sequence of matrices, or callable
        The square matrices to draw from, or a function `(generator, count)` that returns a stack of
        `count` of them. It may be called from several threads.
    probabilities : array_like, optional
        The chance of each listed matrix. By default all are equally likely.
    steps : int, default 1,000,000
        How many matrices to draw in all. They are shared among 32 independent runs, whose spread
        gives the error.
    seed : int, optional
        The same seed gives the same result.

    Returns
    -------
    LyapunovExponent
        The estimate, with its 95% interval.

    Raises
    ------
    MaxPlusError
        If the matrices are not square and of one size, or the probabilities do not add up to 1.

    Warns
    -----
    MaxPlusWarning
        If a listed matrix is so rare that many runs miss it.

    Examples
    --------
    >>> from maxplus import lyapunov_exponent
    >>> found = lyapunov_exponent(lambda rng, count: rng.integers(2, size=(count, 2, 2)), seed=1)
    >>> abs(found.value - 6 / 7) < 2 * found.error < 0.002
    True
    """
    length = whole_number("steps", steps, least=_LEAST_STEPS, most=MAX_STEPS) // RUNS
    sample = _sampler(matrices, probabilities, length)
    seeds = np.random.SeedSequence(checked_seed(seed))
    # The exponent is the highest among the classes. Following each class alone keeps a slower one
    # with a head start, or a tie, from biasing the estimate.
    first = _draw(sample, np.random.default_rng(seeds.spawn(1)[0]), 2, None)
    pattern = first.max(axis=0) > EPSILON
    while True:
        classes = _classes(pattern)
        runs = [_Run(sample, child, length, classes) for child in seeds.spawn(RUNS)]
        with progress("Lyapunov exponent", length) as advance:
            while any(run.stops for run in runs):
                advance(sum(run_tasks(_Run.advance, runs)) / RUNS)
                pattern = np.any([pattern, *(run.pattern for run in runs)], axis=0)
                if _classes(pattern).max() != classes.max():
                    break  # an entry that was ε so far has joined two classes
            else:
                return _highest(np.array([run.growth / run.measured for run in runs]))


class _Run:
    """One vector, multiplied by one matrix after another."""

    def __init__(
        self, sample: Sampler, seed: np.random.SeedSequence, length: int, classes: np.ndarray
    ) -> None:
        self.sample, self.classes, self.generator = sample, classes, np.random.default_rng(seed)
        # Random ends put a periodic part of the growth into the spread, and not into a bias.
        warm_up = int(self.generator.integers(length // 10, length // 5))
        self.measured = length - warm_up - int(self.generator.integers(length // 20))
        self.stops = [self.measured, warm_up]
        self.vector, self.growth = np.zeros(len(classes)), np.zeros(classes.max() + 1)
        self.pattern = np.zeros((len(classes), len(classes)), np.bool_)

    def advance(self) -> int:
        if not self.stops:
            return 0
        count = min(self.stops[-1], 1 + _ENTRIES_PER_DRAW // self.pattern.size)
        matrices = _draw(self.sample, self.generator, count, len(self.classes))
        _multiply(matrices, self.classes, self.vector, self.growth, self.pattern)
        self.stops[-1] -= count
        if not self.stops[-1]:
            self.stops.pop()
            if self.stops:
                self.growth[:] = 0
        return count


@kernel
def _multiply(
    matrices: np.ndarray,
    classes: np.ndarray,
    vector: np.ndarray,
    growth: np.ndarray,
    pattern: np.ndarray,
) -> None:
    """Keep the top of each class at 0, adding what is taken off to its `growth`."""
    size = len(vector)
    following, tops = np.empty(size), np.empty(len(growth))
    for matrix in matrices:
        tops[:] = -np.inf
        for i in range(size):
            best = -np.inf
            for j in range(size):
                pattern[i, j] |= matrix[i, j] > -np.inf
                if classes[i] == classes[j]:
                    best = max(best, matrix[i, j] + vector[j])
            following[i], tops[classes[i]] = best, max(best, tops[classes[i]])
        for i in range(size):
            vector[i] = following[i] - tops[classes[i]] if following[i] > -np.inf else -np.inf
        for index in range(len(growth)):
            growth[index] += tops[index]


def _classes(pattern: np.ndarray) -> np.ndarray:
    return strong_components(graph_of(np.where(pattern, 0, EPSILON)))


def _highest(rates: np.ndarray) -> LyapunovExponent:
    """From the rate of each run and class. A class that can die out does so in the end."""
    rates = rates[:, np.isfinite(rates).all(axis=0)]
    if not rates.size:
        return LyapunovExponent(EPSILON, 0.0)
    means = rates.mean(axis=0)
    quantile = student_factor(RUNS - 1, comparisons=len(means))
    errors = quantile * rates.std(axis=0, ddof=1) / math.sqrt(RUNS) + 1e-12 * abs(means)
    value = means.max()
    return LyapunovExponent(float(value), float((means + errors).max() - value))


def _draw(sample: Sampler, generator: np.random.Generator, count: int, size: Any) -> np.ndarray:
    matrices = _stack("the sampled matrices", sample(generator, count))
    if len(matrices) != count or size not in (None, matrices.shape[1]):
        raise MaxPlusError(
            f"asked for {count} matrices of one size, the function gave shape {matrices.shape}"
        )
    return matrices


def _stack(name: str, given: Any) -> np.ndarray:
    matrices = convert(as_entries(name, given), np.float64)
    if matrices.ndim != 3 or matrices.shape[1] != matrices.shape[2] or not matrices.size:
        raise MaxPlusError(f"{name} must be a stack of square matrices, not {matrices.shape}")
    if matrices.max() == np.inf:
        raise MaxPlusError(f"{name} hold +inf")
    return contiguous(matrices)


def _sampler(matrices: Any, probabilities: Any, length: int) -> Sampler:
    if callable(matrices):
        if probabilities is not None:
            raise MaxPlusError("probabilities go with a list of matrices, not with a function")
        return matrices
    stack, weights = _stack("the matrices", matrices), None
    if probabilities is not None:
        weights = convert(as_entries("probabilities", probabilities), np.float64)
        if weights.shape != (len(stack),) or weights.min() < 0 or abs(weights.sum() - 1) > 1e-9:
            raise MaxPlusError(
                f"probabilities must be {len(stack)} numbers of at least 0 that add up to 1, "
                f"not {probabilities!r}"
            )
        # Runs that never meet a matrix agree with one another, and their spread then says nothing.
        if (rarest := weights[weights > 0].min()) * length < 1 and rarest < 0.1 / len(stack):
            warn(
                f"a matrix of probability {rarest:g} is missed by many runs, so the interval may "
                f"be too narrow; raise steps to {RUNS / rarest:.2g} or more"
            )
    return lambda generator, count: stack[generator.choice(len(stack), count, p=weights)]
