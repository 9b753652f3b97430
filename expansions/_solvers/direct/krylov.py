"""Solve a large linear system to the accuracy that rounding allows."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from maxplus import LimitError

from .poisson import Vector

NOT_CONVERGED = "the direct solution did not converge within its work limit"
_MOST_PRODUCTS = 4_000
_BASIS_CELLS = 25_000_000


def solve(
    apply: Callable[[Vector], Vector],
    right: Vector,
    *,
    guess: Vector | None = None,
    accuracy: float = 1e-15,
) -> Vector:
    """The x with apply(x) = right.

    It stops at a residual of `accuracy` × |x|, or a little above if rounding allows no less.
    """
    size = len(right)
    unit = float(np.abs(right).max()) or 1.0  # norms of high moments would overflow
    right = right / unit
    operator = LinearOperator((size, size), apply, dtype=float)
    restart = min(size, 150, max(20, _BASIS_CELLS // size))
    solution = np.zeros(size) if guess is None else guess / unit
    previous = np.inf
    for _ in range(min(_MOST_PRODUCTS // restart, 100)):
        residual = right - apply(solution)
        distance = float(np.linalg.norm(residual))
        scale = float(np.linalg.norm(solution) + np.linalg.norm(right))
        if distance <= accuracy * scale or previous / 2 < distance <= 1e3 * accuracy * scale:
            return solution * unit
        previous = distance
        wanted = max(accuracy * scale / distance / 2, 1e-11)
        solution += gmres(operator, residual, rtol=wanted, restart=restart, maxiter=1)[0]
    raise LimitError(NOT_CONVERGED)
