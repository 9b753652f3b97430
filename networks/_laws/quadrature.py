"""Adaptive integration over many panels at once, for functions that are slow to call."""

from collections.abc import Callable

import numpy as np

from maxplus import MaxPlusError

from .base import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_MAX_PANELS = 200_000


def panel_integrals(function: Callable[[Floats], Floats], left: Floats, right: Floats) -> Floats:
    """The integral over each panel. Panels are halved until that changes the sum by 1e-12."""

    def gauss(start: Floats, end: Floats) -> Floats:
        half = (end - start) / 2
        points = (start + half)[:, None] + half[:, None] * _NODES
        return function(points.ravel()).reshape(points.shape) @ _WEIGHTS * half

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
