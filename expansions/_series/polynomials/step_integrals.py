"""Integrals of a user's G, which may have jumps and kinks and need not have a derivative."""

from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from expansions._series.measure_keywords import Custom
from maxplus import LimitError
from maxplus._support import Floats, gauss_rule

MOST_PANELS = 20_000
_DEGREE = 11
_GRID = 8192  # G is looked at on this many even points; a narrower spike can be missed
_TOLERANCES = (1e-13, 1e-10, 1e-6)  # the later ones are for a G with rounding noise of its own
_EPSILON = float(np.finfo(float).eps)
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_BETWEEN = chebyshev.chebpts1(_DEGREE)
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))


def step_integrals(function: Custom, x: Floats) -> tuple[Floats, Floats]:
    """M_j = ∫_0^Δ G′(x_(n+1) − t) t^j / j! dt and its error, indexed by (n, j, column).

    By parts, M_0 = G(x_(n+1)) − G(x_n) and M_j = ∫_0^Δ (G(x_(n+1) − t) − G(x_n)) t^(j−1) / (j−1)!
    dt. Gauss's rule is applied between the points where G stops being a polynomial.
    """
    count, columns = x.shape
    values = function(x)
    start, end, base = x[:-1].ravel(), x[1:].ravel(), values[:-1].ravel()
    integrals = np.zeros((count, start.size))
    integrals[0] = np.diff(values, axis=0).ravel()
    sizes = np.maximum(np.abs(base), np.abs(values[1:].ravel()))
    low, high = np.minimum(start, end), np.maximum(start, end)
    active = np.flatnonzero(low < high)
    edges, tolerance = _panels(function, float(x.min()), float(x.max()))
    nodes, weights = gauss_rule((_DEGREE + count) // 2 + 1)
    panel = np.searchsorted(edges, low[active], side="right")
    while active.size:
        left = np.maximum(low[active], edges[panel - 1])
        half = (np.minimum(high[active], edges[panel]) - left) / 2
        offsets = half * (nodes[:, None] + 1)
        inside = function(left + offsets)
        sizes[active] = np.maximum(sizes[active], np.abs(inside).max(axis=0))
        integrand = (inside - base[active]) * weights[:, None]
        scale = half * np.sign(end[active] - start[active])
        distance = (end[active] - left) - offsets
        for j in range(1, count):
            integrals[j, active] += scale * integrand.sum(axis=0)
            integrand *= distance
            scale /= j
        more = edges[panel] < high[active]
        active, panel = active[more], panel[more] + 1
    errors = np.empty_like(integrals)
    errors[0] = tolerance * sizes * (low < high)
    for j in range(1, count):
        errors[j] = errors[j - 1] * (high - low) / j
    shape = (count, count - 1, columns)
    return integrals.reshape(shape).swapaxes(0, 1), errors.reshape(shape).swapaxes(0, 1)


def _panels(function: Custom, low: float, high: float) -> tuple[Floats, float]:
    """Edges between which G is a polynomial, and the relative tolerance to which it is."""
    if low == high:
        return np.array([low, high]), _TOLERANCES[0]
    grid = np.linspace(low, high, _GRID)
    seen = grid, function(grid)
    narrowest = 4 * _EPSILON * max(abs(low), abs(high))
    for tolerance in _TOLERANCES:
        edges = np.array([low, high])
        unsettled = np.array([0])
        while unsettled.size and len(edges) <= MOST_PANELS:
            left, right = edges[unsettled], edges[unsettled + 1]
            split = ~_smooth(function, left, right, seen, tolerance) & (right - left > narrowest)
            middles = (left[split] + right[split]) / 2
            edges = np.union1d(edges, middles)
            places = np.searchsorted(edges, middles)
            unsettled = np.union1d(places - 1, places)
        if not unsettled.size:
            return _merged(function, edges, seen, tolerance), tolerance
    raise LimitError(
        f"function is too rough to integrate on [{low:g}, {high:g}]: "
        f"it needs more than the limit of {MOST_PANELS:,} smooth pieces"
    )


def _merged(
    function: Custom, edges: Floats, seen: tuple[Floats, Floats], tolerance: float
) -> Floats:
    """Join neighbouring panels again: halving leaves some fifty around each jump."""
    middles = np.array([(left + right) / 2 for left, right in pairwise(edges)])
    points = np.union1d(seen[0], np.concatenate([edges, middles]))
    seen = points, function(points)
    idle, parity = 0, 0
    while idle < 2:
        inner = np.arange(1 + parity, len(edges) - 1, 2)
        needless = inner[_smooth(function, edges[inner - 1], edges[inner + 1], seen, tolerance)]
        edges = np.delete(edges, needless)
        idle, parity = 0 if needless.size else idle + 1, 1 - parity
    return edges


def _smooth(
    function: Custom, left: Floats, right: Floats, seen: tuple[Floats, Floats], tolerance: float
) -> NDArray[np.bool_]:
    """Whether G agrees with its interpolant on each of some ordered, disjoint panels."""
    if not left.size:
        return np.zeros(0, dtype=bool)
    half = (right - left) / 2
    at_nodes = function(np.clip(left + half * (_NODES[:, None] + 1), left, right))
    series = np.einsum("ij,jk->ik", _FIT, at_nodes)
    between = function(left + half * (_BETWEEN[:, None] + 1))
    misfit = np.abs(chebyshev.chebval(_BETWEEN, series).T - between).max(axis=0)
    points, values = seen
    panel = np.searchsorted(left, points, side="right") - 1
    within = (panel >= 0) & (points <= right[panel])
    panel = panel[within]
    local = (points[within] - left[panel]) / half[panel] - 1
    fitted = chebyshev.chebval(local, series[:, panel], tensor=False)
    np.maximum.at(misfit, panel, np.abs(fitted - values[within]))
    # The points themselves are rounded, which moves G by its slope.
    jitter = (
        4 * _EPSILON * np.maximum(np.abs(left), np.abs(right)) * np.ptp(at_nodes, axis=0) / half
    )
    return misfit <= tolerance * np.abs(at_nodes).max(axis=0) + jitter + 1e-300
