"""A law as weighted points, good for averaging Poisson probabilities over it.

The queues divide one tiny such average by another, so each must be right relative to its own
size, even below the smallest float. Weights are therefore logarithms, and a continuous law gets
a quadrature rule that is refined on the Poisson probabilities themselves.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from maxplus._support import Floats, gauss_rule, lobatto_rule, log_poisson_terms, panel_rule, warn
from networks._laws import Discrete, Law, WithBreakdowns

_GAUSS, _CHECK = gauss_rule(20), lobatto_rule(17)
_MAX_ATOMS = 2**20
_MAX_PANELS = 20_000
_NARROWEST = 1e-13
_NEGLIGIBLE = math.log(1e-22)
_QUANTILES = np.array([1e-15, 1e-8, 1e-3, 0.1, 0.5, 0.9, 1 - 1e-3, 1 - 1e-8, 1 - 1e-15])


class WeightedPoints(NamedTuple):
    values: Floats
    log_weights: Floats

    def truncated_mean(self, theta: float) -> float:
        """(1 − E[exp(−θX)]) / θ, which this form keeps accurate as θ → 0."""
        with np.errstate(over="ignore"):
            shrunk = self.values * special.exprel(-theta * self.values)
        return float(np.exp(self.log_weights) @ shrunk)


def log_poisson_excess(count: int, means: Floats) -> Floats:
    """log E[(N − count)⁺] where N is Poisson with each of `means`."""
    result = np.empty(means.shape)
    small = means < count
    below, above = means[small], means[~small]
    with np.errstate(divide="ignore"):
        result[small] = log_poisson_terms(count + 1, below) + np.log(
            special.hyp1f1(2, count + 2, below)
        )
        at_least = special.gammainc(count, above)
        result[~small] = np.log(
            (above - count) * at_least + count * np.exp(log_poisson_terms(count, above))
        )
    return result


def mixing_points(law: Law, rate: float, count: int) -> WeightedPoints:
    """Points for the law of Poisson(rate·X) up to `count` ≥ 1, and for its tail beyond."""
    if isinstance(law, Discrete):
        with np.errstate(divide="ignore"):
            return WeightedPoints(law._float_values, np.log(law._float_probabilities))
    if isinstance(law, WithBreakdowns):
        warn(
            f"{law!r} is read from a table: probabilities and transforms may be off by about "
            f"{law._inversion_error:.0e}, so far smaller ones have no correct digit"
        )
        times, masses = law._table.points
        return WeightedPoints(times, np.log(masses))
    with np.errstate(all="ignore"):
        build = _lattice_points if law._is_lattice else _quadrature_points
        points, settled = build(law, rate, count)
        matters = _matters(points, rate, count)
    points = WeightedPoints(points.values[matters], points.log_weights[matters])
    mass = np.exp(points.log_weights).sum()
    error = max(abs(mass - 1), abs(points.truncated_mean(0) / law.mean - 1))
    if not (settled and error < 1e-10):
        warn(
            f"integrals over {law!r} did not settle: they miss its mass or mean by {error:.1e}, "
            "and results may be off by that much or more"
        )
    return points._replace(log_weights=points.log_weights - math.log(mass))


def _lattice_points(law: Law, rate: float, count: int) -> tuple[WeightedPoints, bool]:
    """The atoms of a law on consecutive whole steps, as far as they matter."""
    start, size = max(float(law.low), law.ppf(1e-18) - _MAX_ATOMS // 8), 256
    while True:
        values = start + np.arange(min(size, float(law.high) - start + 1))
        points = WeightedPoints(values, law._log_density(values))
        settled = len(values) < size or not _matters(points, rate, count)[-size // 4 :].any()
        if size >= _MAX_ATOMS or (settled and law.cdf(values[-1]) > 1 - 1e-12):
            return points, settled
        size *= 4


def _quadrature_points(law: Law, rate: float, count: int) -> tuple[WeightedPoints, bool]:
    """Gauss nodes on refined panels, and one point for the mass below the first."""
    edges, settled = _refined(law, rate, count, _first_edges(law, rate, count))
    left, right = edges[:-1], edges[1:]
    values, log_weights = _rule(law, left, right, _GAUSS)
    _match_narrow_panels(law, left, right, log_weights)
    below = np.log(law.cdf(edges[0]))
    return WeightedPoints(np.append(values, edges[0] / 2), np.append(log_weights, below)), settled


def _matters(points: WeightedPoints, rate: float, count: int) -> NDArray[np.bool_]:
    matters = np.zeros(len(points.values), dtype=bool)
    for probe in _probes(rate * points.values, count):
        terms = probe + points.log_weights
        matters |= terms > np.nanmax(terms) + _NEGLIGIBLE
    return matters


def _probes(means: Floats, count: int) -> Iterator[Floats]:
    """Logarithms of the functions to get right. Poisson peaks j and j + √j overlap."""
    logs = np.log(means)
    yield np.zeros(means.shape)
    yield logs
    yield -means
    yield log_poisson_excess(count, means)
    for j in {k * k // 2 for k in range(2, math.isqrt(2 * count) + 1)} | {1, count}:
        yield j * logs - means - math.lgamma(j + 1)


def _first_edges(law: Law, rate: float, count: int) -> Floats:
    """Doubling panels, on which exp(−θx) is smooth for every θ, cut at some quantiles."""
    shortest = math.log2(min(law.mean, 1 / rate))
    longest = math.log2(max(law.mean, count / rate))
    powers = np.append(np.arange(shortest - 70, longest + 10), np.arange(longest + 10, 980, 4))
    edges = np.exp2(powers[powers + math.log2(rate) < 980])
    low, high = max(float(law.low), edges[0]), min(float(law.high), edges[-1])
    edges = np.concatenate([edges, law.ppf(_QUANTILES)])
    return np.unique(np.clip(edges[~np.isnan(edges)], low, high))


def _refined(law: Law, rate: float, count: int, edges: Floats) -> tuple[Floats, bool]:
    """Halve the panels on which two rules disagree about any probe; True once there are none."""

    def integrals(rule: tuple[Floats, Floats]) -> Floats:
        """As logarithms, with a row for each probe and a column for each unsettled panel."""
        values, log_weights = _rule(law, left, right, rule)
        return np.array([_log_sum(probe + log_weights) for probe in _probes(rate * values, count)])

    left, right = edges[:-1], edges[1:]
    settled = np.array(-np.inf)  # the log integral of each probe over the other panels
    while len(left) and len(edges) - 1 <= _MAX_PANELS:
        fine = integrals(_GAUSS)
        total = np.logaddexp(settled, _log_sum(fine))[:, None]
        share = np.exp(fine - total)
        gap = np.abs(np.exp(integrals(_CHECK) - total) - share)
        # Rounding the nodes of a narrow panel is noise that no halving removes.
        noise = 1e-15 * (right / (right - left) + np.abs(total) + math.lgamma(count + 1))
        split = (gap > 1e-14 + noise * share).any(axis=0) & (right - left > _NARROWEST * right)
        settled = np.logaddexp(settled, _log_sum(np.where(split, -np.inf, fine)))
        middle = (left[split] + right[split]) / 2
        edges = np.union1d(edges, middle)
        left, right = np.append(left[split], middle), np.append(middle, right[split])
    return edges, len(left) == 0


def _log_sum(logs: Floats) -> Floats:
    """log Σ exp along the last axis; scipy's version takes ten times as long on these sizes."""
    largest = np.maximum(logs.max(axis=-1, keepdims=True), -1e308)
    return np.log(np.exp(logs - largest).sum(axis=-1)) + largest[..., 0]


def _rule(
    law: Law, left: Floats, right: Floats, rule: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """Nodes and log weights, one row for each panel."""
    values, weights = panel_rule(left, right, rule)
    inside = np.nextafter(left, right)[:, None], np.nextafter(right, left)[:, None]
    values = np.clip(values, *inside)
    logs = law._log_density(values)
    return values, np.where(np.isfinite(logs), logs, -np.inf) + np.log(weights)


def _match_narrow_panels(law: Law, left: Floats, right: Floats, log_weights: Floats) -> None:
    """Beside a pole or a jump of the density, the cdf knows a panel's mass better than the rule."""
    narrow = np.flatnonzero(right - left < 1e-4 * right)
    below, above = law.cdf(left[narrow]), law.sf(left[narrow])
    mass = np.where(below < above, law.cdf(right[narrow]) - below, above - law.sf(right[narrow]))
    clear = mass > 1e-13
    rows = narrow[clear]
    found = _log_sum(log_weights[rows])
    log_weights[rows] = np.where(
        np.isfinite(found)[:, None], log_weights[rows] - found[:, None], np.log(_GAUSS[1] / 2)
    )
    log_weights[rows] += np.log(mass[clear])[:, None]
