"""Quantiles from a tail, which may jump at given atoms and be known only within an error."""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

_TIE = 1e-9  # relative to the tail probability
_SHARP = 1e-9  # relative to the quantile
_LEVEL_STRETCH = 1.001


def first_crossing(excess: Callable[[float], float], atoms: ArrayLike, guess: float) -> float:
    """The least x ≥ atoms[0] at which the falling function `excess` is at most 0.

    It may jump only at the `atoms`, which ascend. `guess` > 0 sets the scale of the search.
    """
    from scipy.optimize import brentq

    jumps = np.asarray(atoms, dtype=float)
    low, high = float(jumps[0]), max(guess, float(jumps[-1]))
    if excess(low) <= 0:
        return low
    while excess(high) > 0:
        low, high = high, 2 * high
    points = [low, *jumps[(low < jumps) & (jumps < high)].tolist(), high]
    first = bisect_left(points, True, key=lambda x: excess(x) <= 0)
    low, high = points[first - 1 : first + 1]
    below = float(np.nextafter(high, 0))
    if excess(below) > 0:
        return high
    return float(brentq(excess, low, below, xtol=1e-300, rtol=1e-14, maxiter=3000, disp=False))


def tail_quantile(
    tail: Callable[[float], tuple[float, float]], probability: float, atoms: ArrayLike, guess: float
) -> tuple[float, float]:
    """The least x with P(W ≤ x) ≥ probability, and a distance within which that is certain.

    `tail` gives P(W > x) and its error. The distance is infinite if that error hides the quantile.
    """
    wanted = 1 - probability

    @cache
    def gap(x: float) -> tuple[float, float]:
        value, error = tail(x)
        return value - wanted, error + 2e-16

    def excess(x: float) -> float:
        """At most 0 from the quantile on. A tie counts, as for the median of a fair coin."""
        return gap(x)[0] - min(gap(x)[1], _TIE * wanted)

    def is_certain(root: float, distance: float) -> bool:
        before = gap(root - distance) if distance <= root else (1.0, 0.0)
        after = gap(root + distance)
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

    def is_atom(root: float) -> bool:
        """Whether the tail surely jumps past the probability at an atom, or ties with it there."""
        if root not in np.asarray(atoms) or sum(gap(root)) > 2 * _TIE * wanted + 4e-16:
            return False
        before = (1.0, 0.0) if root == np.min(atoms) else gap(np.nextafter(root, 0))
        return before[0] > before[1]

    root = first_crossing(excess, atoms, guess)
    if is_atom(root):
        return root, 0.0
    distance = 1e-13 * (root or guess)
    while not is_certain(root, distance):
        if not 0 < distance < 10 * max(root, guess):
            return root, math.inf
        distance *= 10
    return root, distance
