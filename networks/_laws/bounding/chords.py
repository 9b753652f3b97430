"""Discrete laws from their tails, or from points of their stop-loss transform E[(X − x)⁺]."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise

from networks._laws.families.discrete import Discrete

Corner = tuple[Fraction, Fraction]


def from_tails(points: list[Fraction], tails: list[Fraction]) -> Discrete:
    """The law on `points` with P(X > points[i]) = tails[i]."""
    steps = pairwise([Fraction(1), *tails, Fraction(0)])
    return Discrete(tuple(points), tuple(before - after for before, after in steps))


def from_chords(corners: Iterable[Corner]) -> Discrete:
    """The law whose E[(X − x)⁺] joins these values, from (low, mean − low) to (high, 0).

    Rounding may have dented the curve. Its convex hull still lies above any convex function that
    the values lie above.
    """
    hull: list[Corner] = []
    for corner in corners:
        while len(hull) > 1 and _fall(*hull[-2:]) <= _fall(hull[-1], corner):
            hull.pop()
        hull.append(corner)
    return from_tails([point for point, _ in hull], [_fall(*pair) for pair in pairwise(hull)])


def _fall(left: Corner, right: Corner) -> Fraction:
    return (left[1] - right[1]) / (right[0] - left[0])
