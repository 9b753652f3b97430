"""A Poisson stream during one random time A: how many events fall in it, and what is left of it.

With E_j the time of event j:

    d_j = P(j events),   D_j = P(A > E_j),   ρ_j(θ) = E[exp(−θ(A − E_j)); A > E_j].

For a constant A = a, ρ_j = d_j · 1F1(1; j+1; (μ−θ)a), which is d_j at θ = μ and D_j at θ = 0.
Other laws are mixtures of constants.
"""

import math
from functools import cached_property

import numpy as np
from scipy import special

from maxplus._support import Floats, kernel, run_tasks
from networks._laws import Law

from .mixing import log_poisson_excess, mixing_points

_TERMS_PER_TASK = 5_000_000  # enough to repay a thread, and too few to delay an interrupt


class Overshoot:
    """The quantities above for j = 0 to `count`, as logarithms, since they underflow."""

    def __init__(self, law: Law, rate: float, count: int) -> None:
        self._rate = rate
        self._count = count
        points = mixing_points(law, rate, count)
        self._means, self._log_weights = rate * points.values, points.log_weights

    @cached_property
    def log_exactly(self) -> Floats:
        """log d_j."""
        return self.log_transform(self._rate)

    @cached_property
    def log_at_least(self) -> Floats:
        """log D_j."""
        return self.log_transform(0.0)

    @cached_property
    def log_mean(self) -> Floats:
        """log E[(A − E_j)⁺] = log Σ_(l>j) D_l/μ."""
        beyond = special.logsumexp(log_poisson_excess(self._count, self._means) + self._log_weights)
        terms = np.append(beyond, self.log_at_least[:0:-1])
        return np.logaddexp.accumulate(terms)[::-1] - math.log(self._rate)

    def log_transform(self, theta: float) -> Floats:
        """log ρ_j(θ)."""
        size = self._count + 1
        log_factorials = special.gammaln(np.arange(size) + 1.0)
        step = max(_TERMS_PER_TASK // size, 1)

        def mix(first: int) -> Floats:
            scales, sums = np.full(size, -1e308), np.zeros(size)
            means, weights = self._means[first:][:step], self._log_weights[first:][:step]
            _mix(means, weights, theta / self._rate, log_factorials, scales, sums)
            with np.errstate(divide="ignore"):
                return scales + np.log(sums)

        total = np.full(size, -np.inf)
        for part in run_tasks(mix, range(0, len(self._means), step)):
            np.logaddexp(total, part, out=total)
        return total


@kernel
def _mix(
    means: Floats,
    log_weights: Floats,
    discount: float,
    log_factorials: Floats,
    scales: Floats,
    sums: Floats,
) -> None:
    """Add each point's ρ_j to sums[j]·exp(scales[j]); `discount` is θ/μ and `means` are μa.

    F_j = 1F1(1; j+1; z) obeys F_j = 1 + z·F_(j+1)/(j+1), which is stable upwards while j ≤ |z|
    and downwards beyond. For z > 0 the upward part is kept as P(Poisson(z) ≥ j), as F overflows.
    """
    top = len(sums) - 1
    for point in range(len(means)):
        mean, weight = means[point], log_weights[point]
        _accumulate(scales, sums, 0, weight - discount * mean, 1.0)
        if mean == 0:
            continue
        z = (1 - discount) * mean
        log_mean, log_z = math.log(mean), math.log(abs(z))
        turn = int(min(abs(z), top))
        if z > 0:
            tail, growth = 1.0, -math.log1p(-discount)
            for j in range(1, turn + 1):
                tail -= math.exp((j - 1) * log_z - z - log_factorials[j - 1])
                _accumulate(scales, sums, j, weight + j * growth - discount * mean, tail)
        else:
            kummer = math.exp(z)
            for j in range(1, turn + 1):
                kummer = (kummer - 1) * j / z
                _accumulate(
                    scales, sums, j, weight + j * log_mean - mean - log_factorials[j], kummer
                )
        if turn == top:
            continue
        kummer, term, index = 1.0, 1.0, top
        while abs(term) > 1e-18:
            index += 1
            term *= z / index
            kummer += term
        for j in range(top, turn, -1):
            _accumulate(scales, sums, j, weight + j * log_mean - mean - log_factorials[j], kummer)
            kummer = 1 + z / j * kummer


@kernel(inline="always")
def _accumulate(scales: Floats, sums: Floats, j: int, exponent: float, factor: float) -> None:
    gap = exponent - scales[j]
    if gap > 0:
        sums[j] = sums[j] * math.exp(-gap) + factor
        scales[j] = exponent
    elif gap > -100:
        sums[j] += factor * math.exp(gap)
