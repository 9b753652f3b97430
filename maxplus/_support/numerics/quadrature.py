"""Quadrature rules, and adaptive integration over many panels at once."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from maxplus._support.errors import MaxPlusError

from .arrays import Floats

Rule = tuple[Floats, Floats]  # nodes and weights

_MAX_PANELS = 200_000


@cache
def gauss_rule(size: int) -> Rule:
    """Gauss and Legendre's rule on [−1, 1], exact up to degree 2·size − 1."""
    return legendre.leggauss(size)


def lobatto_rule(size: int) -> Rule:
    """A rule on [−1, 1] with nodes on the ends, so that nothing can hide between two panels."""
    from scipy import special

    nodes = np.concatenate([[-1], special.roots_jacobi(size - 2, 1, 1)[0], [1]])
    return nodes, 2 / (size * (size - 1) * special.eval_legendre(size - 1, nodes) ** 2)


def panel_rule(left: Floats, right: Floats, rule: Rule) -> Rule:
    """`rule` moved onto each panel, with a row for each."""
    half = ((right - left) / 2)[:, None]
    return left[:, None] + half * (1 + rule[0]), half * rule[1]


def panel_integrals(function: Callable[[Floats], Floats], left: Floats, right: Floats) -> Floats:
    """The integral over each panel. Panels are halved until that changes the sum by 1e-12."""

    def gauss(start: Floats, end: Floats) -> Floats:
        points, weights = panel_rule(start, end, gauss_rule(8))
        return np.vecdot(function(points.ravel()).reshape(points.shape), weights)

    totals, owner = np.zeros(len(left)), np.arange(len(left))
    whole = gauss(left, right)
    tolerance, most = 1e-12 * np.abs(whole).sum(), _MAX_PANELS + len(left)
    while len(left):
        if len(left) > most or not np.isfinite(whole).all():
            raise MaxPlusError("this distribution cannot be integrated accurately")
        middle = (left + right) / 2
        first, second = gauss(left, middle), gauss(middle, right)
        done = np.abs(first + second - whole) <= tolerance
        np.add.at(totals, owner[done], (first + second)[done])
        left, right, whole, owner = (
            np.concatenate([one[~done], other[~done]])
            for one, other in ((left, middle), (middle, right), (first, second), (owner, owner))
        )
    return totals
