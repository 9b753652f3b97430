"""Quantiles from a tail that is known within an error, and that jumps at given atoms."""

from bisect import bisect_left
from functools import cache

import numpy as np

from .far_tail import Tail
from .poisson import Vector

_TIE = 1e-9  # relative to the tail probability
_SHARP = 1e-9  # relative to the quantile
_LEVEL_STRETCH = 1.001


def quantile(tail: Tail, probability: float, atoms: Vector, guess: float) -> tuple[float, float]:
    """The least x with P(W ≤ x) ≥ probability, and a distance within which that is certain."""
    from scipy.optimize import brentq

    wanted = 1 - probability

    @cache
    def gap(x: float) -> tuple[float, float]:
        value, error = tail(x)
        return value - wanted, error + 2e-16

    def excess(x: float) -> float:
        """At most 0 from the quantile on. A tie counts, as for the median of a fair coin."""
        return gap(x)[0] - min(gap(x)[1], _TIE * wanted)

    def is_certain(root: float, distance: float) -> bool:
        before, after = gap(root - distance), gap(root + distance)
        if before[0] <= before[1]:
            return False
        if after[0] < -after[1]:
            return True
        # After a tie the tail can stay level, and then it never falls surely below. Only a sharp
        # corner shows where that begins.
        if distance > _SHARP * root:
            return False
        level, error = gap(_LEVEL_STRETCH * (root + distance))
        return abs(level) <= error <= _TIE * wanted and abs(after[0] - level) <= error / 100

    low = float(atoms[0])
    if excess(low) <= 0:
        return low, 0.0
    high = max(guess, float(atoms[-1]))
    while excess(high) > 0:
        low, high = high, 2 * high
    points = [low, *atoms[(low < atoms) & (atoms < high)].tolist(), high]
    first = bisect_left(points, True, key=lambda x: excess(x) <= 0)
    low, high = points[first - 1 : first + 1]
    below = float(np.nextafter(high, 0))
    if excess(below) > 0:
        return high, 0.0
    root = float(brentq(excess, low, below, xtol=1e-300, rtol=1e-14, maxiter=500, disp=False))
    distance = 1e-13 * root
    while distance < root and not is_certain(root, distance):
        distance *= 10
    return root, distance
