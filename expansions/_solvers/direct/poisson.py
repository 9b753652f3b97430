"""Integrals and long sums of Poisson probabilities, to full relative accuracy.

Pois(n; y) = exp(−y)·yⁿ/n!, where n need not be whole.
"""

import math

import numpy as np
from numpy.typing import NDArray

from maxplus._support import Floats, gauss_rule, kernel, log_poisson

PROBABILITY = -1  # in place of a power: Pois itself and not its integral
_NODES, _WEIGHTS = gauss_rule(40)
_NEGLIGIBLE = 40.0  # e-folds below the peak
_UNDERFLOW = 1000.0  # e-folds below 1, with room for a peak between the points tried
_BLEND = 0.12  # width, in log k, of the change from summing to integrating
_CHUNK_TERMS, _CHUNK_SUMS = 50_000, 100  # between chances for Python to see an interrupt


@kernel
def _log_integrand(u: float, count: float, mean: float, power: int, decay: float) -> float:
    weight = power * math.log(u) if power else 0.0
    return weight - decay * u + log_poisson(count, mean - u)


@kernel
def _term(count: float, mean: float, power: int, decay: float) -> float:
    """∫_0^mean u^power · exp(−decay·u) · Pois(count; mean − u) du, or Pois(count; mean).

    The integrand is log-concave, so one Gauss rule on each side of its peak is enough.
    """
    if power == PROBABILITY:
        return math.exp(log_poisson(count, mean))
    if mean <= 0:
        return 0.0
    linear = (1 - decay) * mean - power - count
    root = math.sqrt(max(linear * linear + 4 * (1 - decay) * power * mean, 0.0))
    if linear <= 0:
        peak = min(2 * power * mean / (root - linear), mean) if power else 0.0
    else:
        peak = min((linear + root) / (2 * (1 - decay)), mean)
    height = _log_integrand(peak, count, mean, power, decay)
    slope = 1 - decay + (power / peak if power else 0) - (count / (mean - peak) if count else 0)
    bend = (power / peak**2 if power else 0) + (count / (mean - peak) ** 2 if count else 0)
    scale = max(1 / math.sqrt(slope * slope + bend), 1e-16 * peak + 1e-300)
    total = 0.0
    for side in range(2):
        room, sign = (peak, -1.0) if side else (mean - peak, 1.0)
        length = 4 * scale
        while length < room:
            edge = _log_integrand(peak + sign * length, count, mean, power, decay)
            if edge < height - _NEGLIGIBLE:
                break
            length *= 1.4
        half = min(length, room) / 2
        for node in range(len(_NODES) if half > 0 else 0):
            u = peak + sign * half * (1 + _NODES[node])
            total += half * _WEIGHTS[node] * math.exp(_log_integrand(u, count, mean, power, decay))
    return total


@kernel
def _progression(
    count: float, mean: float, period: float, load: float, power: int, decay: float, fineness: float
) -> float:
    """Σ over k ≥ 0 of the term at count + k·period and mean + k·period·load.

    Near saturation that is about 40/(1 − load)² terms, but they vary slowly. So the first are added
    and the rest integrated on a grid in log k; blending the two smoothly leaves no end correction.
    """
    last, best = 4.0, log_poisson(count, mean)
    while True:
        events, expected = count + last * period, mean + last * period * load
        height = log_poisson(events, expected)
        best = max(best, height)
        if events > expected and not height > best - 1.5 * _NEGLIGIBLE - 4 * max(power, 0):
            break
        last *= 1.5
    if count > mean and best < -_UNDERFLOW:
        return 0.0
    middle = fineness * (24 + 40 * period * (1 - load) ** 2)
    blended = last > 3 * middle + 200
    total = 0.0
    for k in range(int(3 * middle if blended else last) + 1):
        share = math.erfc(math.log(k / middle) / (_BLEND * 2**0.5)) / 2 if blended and k else 1.0
        total += share * _term(count + k * period, mean + k * period * load, power, decay)
    if blended:
        step = min(_BLEND / 2, 0.7 / ((1 - load) * math.sqrt(count + last * period))) / fineness
        for node in range(int(-1.1 / step), int(math.log(last / middle) / step) + 2):
            at = middle * math.exp(node * step)
            share = step * at * math.erfc(-node * step / (_BLEND * 2**0.5)) / 2
            total += share * _term(count + at * period, mean + at * period * load, power, decay)
    return total


@kernel
def _fill(
    out: Floats,
    counts: Floats,
    means: Floats,
    period: float,
    load: float,
    power: int,
    decay: float,
    fineness: float,
) -> None:
    for i in range(len(out)):
        if period:
            out[i] = _progression(counts[i], means[i], period, load, power, decay, fineness)
        else:
            out[i] = _term(counts[i], means[i], power, decay)


def poisson_terms(
    counts: NDArray[np.number],
    means: Floats,
    power: int = PROBABILITY,
    decay: float = 0.0,
    *,
    period: int = 0,
    load: float = 0.0,
    fineness: float = 1.0,
) -> Floats:
    """Pois(n; y), or ∫_0^y u^power · exp(−decay·u) · Pois(n; y − u) du, with broadcasting.

    Given a `period`, each is summed over n + k·period and y + k·period·load for all k ≥ 0.
    """
    grid = np.empty((3, *np.broadcast_shapes(counts.shape, means.shape)))
    grid[1], grid[2] = counts, means
    flat = grid.reshape(3, -1)
    chunk = _CHUNK_SUMS if period else _CHUNK_TERMS
    for first in range(0, flat.shape[1], chunk):
        out, some_counts, some_means = flat[:, first : first + chunk]
        _fill(out, some_counts, some_means, float(period), load, power, decay, fineness)
    return grid[0]
