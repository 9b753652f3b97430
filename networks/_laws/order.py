"""The convex and the increasing convex order between two laws."""

import math
from typing import Any

import numpy as np

from maxplus import ModelError

from .base import Floats, Law
from .families.discrete import Discrete
from .reading.convert import law


def convex_order(smaller: Any, larger: Any, *, increasing: bool = False) -> bool:
    """Whether E[f(smaller)] ≤ E[f(larger)] for every convex f, or every increasing convex one.

    The increasing order holds when E[(smaller − x)⁺] ≤ E[(larger − x)⁺] for all x; the plain one
    needs equal means as well. The answer is exact for discrete laws. Otherwise differences below
    1e-11 of the mean are ignored, or 1e-7 with a scipy.stats law.

    Parameters
    ----------
    smaller, larger : Law or anything that `law` takes
        The two laws.
    increasing : bool, optional
        Compare by increasing convex functions only, so that the means may differ.

    Returns
    -------
    bool
        For a partly known law, the answer that holds for every law that fits it.

    Raises
    ------
    ModelError
        If neither law has a finite mean, or if too little is known of one to decide.

    Examples
    --------
    >>> from networks import convex_order
    >>> convex_order("uniform(2, 4)", {2: 0.5, 4: 0.5})
    True
    >>> convex_order(2, "uniform(2, 4)"), convex_order(2, "uniform(2, 4)", increasing=True)
    (False, True)
    """
    first, second = law(smaller), law(larger)
    if first._is_known and second._is_known:
        return _ordered(first, second, increasing)
    if _ordered(first._extreme("upper"), second._extreme("lower"), increasing):
        return True
    if not _ordered(first._extreme("lower"), second._extreme("upper"), increasing):
        return False
    unknown = second if first._is_known else first
    raise ModelError(f"the order may hold for some laws that fit {unknown} and not for others")


def _ordered(smaller: Law, larger: Law, increasing: bool) -> bool:
    if smaller == larger:
        return True
    if math.isinf(smaller.mean) and math.isinf(larger.mean):
        raise ModelError("neither law has a finite mean, so the convex orders do not apply")
    if math.isinf(smaller.mean) or math.isinf(larger.mean):
        return increasing and math.isinf(larger.mean)
    # The far ends carry too little mass for any tolerance, so they are compared on their own.
    if smaller.high > larger.high or (smaller.low < larger.low and not increasing):
        return False
    tails = smaller._tail(), larger._tail()
    if tails[0] and tails[1] and tails[0] > tails[1]:
        return False
    tolerance = max(smaller._accuracy, larger._accuracy) * larger.mean
    means = smaller._exact_mean(), larger._exact_mean()
    if means[0] is not None and means[1] is not None:
        if means[0] > means[1] or (means[0] < means[1] and not increasing):
            return False
    elif not increasing and abs(smaller.mean - larger.mean) > tolerance:
        return False
    if isinstance(smaller, Discrete) and isinstance(larger, Discrete):
        return _discrete_order(smaller, larger, tolerance)
    with np.errstate(divide="ignore", over="ignore"):
        return _largest_gap(smaller, larger) <= tolerance


def _discrete_order(smaller: Discrete, larger: Discrete, tolerance: float) -> bool:
    """Between its atoms the larger side is linear and the smaller convex, so those suffice."""
    points = larger._float_values
    gaps = smaller._excess(points) - larger._excess(points)
    if gaps.max() > tolerance:
        return False
    close = (larger._atom(int(index)) for index in np.flatnonzero(gaps >= -tolerance))
    return all(
        smaller._summed_excess(x) <= larger._summed_excess(x)
        for x in close
        if smaller.low < x < smaller.high
    )


def _largest_gap(smaller: Law, larger: Law) -> float:
    """The gap peaks where the two cdfs cross: find each crossing on a grid, then by bisection."""
    small = np.geomspace(1e-9, 1e-3, 50)
    levels = np.concatenate([small, np.linspace(0.001, 0.999, 999), 1 - small])

    def grid(side: Law) -> Floats:
        return side._float_values if isinstance(side, Discrete) else side._ppf(levels)

    points = np.concatenate([[0], grid(smaller), grid(larger)])
    points = np.unique(np.concatenate([points, np.nextafter(points, 0)]))
    rising = smaller._sf(points) < larger._sf(points)
    peaks = np.flatnonzero(rising[:-1] & ~rising[1:])
    left, right = points[peaks], points[peaks + 1]
    for _ in range(40):
        middle = (left + right) / 2
        rising = smaller._sf(middle) < larger._sf(middle)
        left, right = np.where(rising, middle, left), np.where(rising, right, middle)
    points = np.concatenate([points[[0, -1]], right])
    return float((smaller._excess(points) - larger._excess(points)).max())
