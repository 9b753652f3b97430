"""Upper bounds in closed form, for any network and any arrivals, from exponential moments.

They are loose, and serve where no solver reaches. For θ > 0 let m_v ≥ E[exp(θσ_v)], let
φ ≥ E[exp(−θ·gap)], and give an arc u → v the weight w = exp(θ·delay)·φ^lag. Suppose that h > 0 has
h_0 = 1 and, at every other node,

    h_v ≥ m_v · max(w of the arc without lag from the arrival, Σ over the other arcs of w·h_u).

Walk the task graph backwards, and give each open path the value exp(θ(length − gaps))·h. Their sum
is a supermartingale, and is at least exp(θx) once some D_n − T_n passes x. So by Ville's inequality
P(W > x) ≤ h_target·exp(−θx). For a single queue that is Kingman's bound.
"""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from maxplus._support import Floats, Integers
from networks._engine import ARRIVAL, Arc, Excess, Measure, Quantile, Recursion, exponential_moment

_MARGIN = 1e-9  # h is found for weights this much too large, so that it passes an honest check
_THETAS = 2.0 ** np.arange(-20, 8, 0.5)  # over the longest mean service
_NEARBY = 2.0 ** np.linspace(-0.5, 0.5, 33)
# Job m's paths have at most m lags. So z·φ may stand for φ, at the price of a factor z^−m.
_DISCOUNTS = (1.0, 0.9, 0.5, 0.1, 1e-3)


def wait_above(recursion: Recursion, rate: float, measure: Measure, job: int | None) -> float:
    """At least the measure of the wait; inf where no θ works."""
    return min(
        _wait_above(each, rate, measure, job) for each in (recursion, _as_one_queue(recursion))
    )


def _as_one_queue(recursion: Recursion) -> Recursion:
    """One job at a time, through every service and delay in turn. It has no paths to overcount."""
    laws = (None, None, *recursion.services.values(), None)
    last, delay = len(laws) - 1, Fraction(sum(arc.delay for arc in recursion.arcs))
    arcs = [Arc(ARRIVAL, 1, 0, delay), Arc(last - 1, 1, 1, delay)]
    arcs += [Arc(node, node + 1, 0, Fraction()) for node in range(1, last)]
    return Recursion(("",) * len(laws), laws, tuple(arcs), recursion.arrivals)


def _wait_above(recursion: Recursion, rate: float, measure: Measure, job: int | None) -> float:
    def bound(theta: float, discount: float) -> tuple[float, float, float]:
        factor = _factor(recursion, theta, discount * _gap_transform(recursion, rate, theta))
        start = (math.log(factor) - (job or 0) * math.log(discount)) / theta
        return _of_shifted_exponential(measure, start, theta), theta, discount

    discounts = _DISCOUNTS[: 1 if job is None else None]
    _, theta, discount = min(bound(theta, z) for theta in _thetas(recursion) for z in discounts)
    return min(bound(theta * factor, discount) for factor in _NEARBY.tolist())[0] * (1 + _MARGIN)


def cycle_time_above(recursion: Recursion) -> float:
    """At least γ: a time between evenly spaced arrivals at which the wait stays finite."""
    best = _work(recursion) * (1 + _MARGIN)  # as if all ran one after the other
    for theta in _thetas(recursion):
        for shrink in (0.5, 0.9, 0.99, 0.999):
            while best > _MARGIN * _work(recursion) and math.isfinite(
                _factor(recursion, theta, max(math.exp(-theta * best * shrink), 1e-100))
            ):
                best *= shrink
    return best


def _work(recursion: Recursion) -> float:
    delays = sum(arc.delay for arc in recursion.arcs)
    return float(delays) + sum(law.mean for law in recursion.services.values())


def _thetas(recursion: Recursion) -> Iterable[float]:
    longest = max((law.mean for law in recursion.services.values()), default=0.0)
    return (_THETAS / (longest or _work(recursion) or 1.0)).tolist()


def _gap_transform(recursion: Recursion, rate: float, theta: float) -> float:
    gaps = recursion.arrivals
    if gaps is None:
        return rate / (rate + theta)
    return float(gaps.laplace(theta / (rate * gaps.mean))) + gaps._accuracy


def _factor(recursion: Recursion, theta: float, gap: float) -> float:
    """h_target, for the least h; inf if there is none. Policy iteration settles each maximum."""
    moments = {law: exponential_moment(law, theta) for law in set(recursion.services.values())}
    growth = np.array([1.0 if law is None else moments[law] for law in recursion.laws])
    tails, heads, lags, delays = np.array(recursion.arcs, dtype=float).T
    tails, heads, size = tails.astype(int), heads.astype(int), len(growth)
    with np.errstate(over="ignore", invalid="ignore"):
        weights = growth[heads] * np.exp(theta * delays) * np.maximum(gap**lags, 1e-200)
    if not np.isfinite(weights).all():
        return math.inf
    own = (tails == ARRIVAL) & (lags == 0)
    stopping = np.bincount(heads[own], weights[own], size)
    stopping[ARRIVAL] = 1.0
    weights[own], stops = 0.0, stopping > 0
    while True:
        h = _solved(heads, tails, weights * ~stops[heads], np.where(stops, stopping, 0.0))
        if not (np.isfinite(h).all() and h.min() > 0):
            return math.inf
        with np.errstate(over="ignore"):
            ahead = np.bincount(heads, weights * h[tails], size)
        if not (better := stops & (ahead * (1 + _MARGIN / 2) > h)).any():
            holds = (h >= np.maximum(stopping, ahead) * (1 + _MARGIN / 10)).all()
            return float(h[-1]) if holds else math.inf
        stops &= ~better


def _solved(rows: Integers, columns: Integers, weights: Floats, right: Floats) -> Floats:
    """h = (1 + margin)·(Mh + right), for the matrix M with these entries."""
    diagonal = np.arange(len(right))
    entries = np.append(-weights, np.full(len(right), 1 / (1 + _MARGIN)))
    matrix = sparse.csc_array((entries, (np.append(rows, diagonal), np.append(columns, diagonal))))
    try:
        return np.asarray(splu(matrix, diag_pivot_thresh=0).solve(right))
    except RuntimeError:  # it is singular
        return np.full(len(right), math.inf)


def _of_shifted_exponential(measure: Measure, start: float, theta: float) -> float:
    """The measure of `start` plus an exponential time with the rate θ."""
    if isinstance(measure, Quantile):
        return start - math.log1p(-measure.probability) / theta
    assert isinstance(measure, Excess)
    if math.isinf(start):
        return math.inf
    lead, power = start - measure.threshold, measure.power
    with np.errstate(over="ignore"):
        terms = (
            math.perm(power, k) * np.float64(max(lead, 0)) ** (power - k) / np.float64(theta) ** k
            for k in range(power + 1)
        )
        return float(sum(terms)) * max(math.exp(theta * min(lead, 0)), 1e-300)
