"""Logarithms of Pois(n; y) = exp(−y)·yⁿ/n!, accurate for any size; n need not be whole."""

import math

import numpy as np
from numpy.typing import ArrayLike

from maxplus._support.running.jit import kernel

from .arrays import Floats


def poisson_reach(mean: float) -> int:
    """A count that a Poisson variable exceeds with probability below 1e-18."""
    return math.ceil(mean + 9 * math.sqrt(mean) + 18)


@kernel
def log_poisson(count: float, mean: float) -> float:
    """After Loader, Fast and Accurate Computation of Binomial Probabilities."""
    if count == 0:
        return -mean
    if mean <= 0:
        return -math.inf
    if count < 30:
        return count * math.log(mean) - mean - math.lgamma(count + 1)
    ratio = (count - mean) / (count + mean)
    if abs(ratio) < 0.1:
        series = 0.0
        for odd in range(19, 1, -2):
            series = (series + 1 / odd) * ratio * ratio
        deviance = ratio * (count - mean + 2 * count * series)
    else:
        deviance = count * math.log(count / mean) + mean - count
    small = 1 / (count * count)
    stirling = (1 / 12 - (1 / 360 - (1 / 1260 - small / 1680) * small) * small) / count
    return -deviance - stirling - math.log(2 * math.pi * count) / 2


def log_poisson_terms(counts: ArrayLike, means: ArrayLike) -> Floats:
    """`log_poisson` of arrays, with broadcasting."""
    grid = np.array(np.broadcast_arrays(counts, means), dtype=float)
    _fill(*grid.reshape(2, -1))
    return grid[0]


@kernel
def _fill(counts: Floats, means: Floats) -> None:
    for i in range(len(counts)):
        counts[i] = log_poisson(counts[i], means[i])
