"""Solve a large linear system to the accuracy that rounding allows."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, bicgstab, gmres

from maxplus._support.errors import LimitError

from .arrays import Floats

NOT_CONVERGED = "the direct solution did not converge within its work limit"
_MOST_STEPS = 4_000
_BASIS_CELLS = 25_000_000  # GMRES keeps a vector for each step since its last restart
_LEAN_STEPS = 250  # a restart gets BiCGSTAB past a breakdown or a stall


def krylov_solve(
    apply: Callable[[Floats], Floats],
    right: Floats,
    *,
    guess: Floats | None = None,
    accuracy: float = 1e-15,
    reduction: float = 0.0,
    lean: bool = False,
    failure: str = NOT_CONVERGED,
) -> Floats:
    """The x with apply(x) = right, by GMRES or, if `lean`, by BiCGSTAB, which keeps no basis.

    It stops at a residual of `reduction` × |right| or of `accuracy` × |x|, or a little above the
    latter if rounding allows no less. Otherwise it raises a `LimitError` that says `failure`.
    """
    size = len(right)
    unit = float(np.abs(right).max()) or 1.0  # norms of high moments would overflow
    right = right / unit
    operator = LinearOperator((size, size), apply, dtype=float)
    steps = _LEAN_STEPS if lean else min(size, 150, max(20, _BASIS_CELLS // size))
    solution = np.zeros(size) if guess is None else guess / unit
    first, previous = float(np.linalg.norm(right)), np.inf
    for _ in range(min(_MOST_STEPS // steps, 100)):
        residual = right - apply(solution)
        distance = float(np.linalg.norm(residual))
        rounding = accuracy * (float(np.linalg.norm(solution)) + first)
        goal = max(rounding, reduction * first)
        if distance <= goal or previous / 2 < distance <= 1e3 * rounding:
            return solution * unit
        previous, wanted = distance, goal / distance / 2
        if lean:  # scipy takes a small right side for a breakdown
            step = bicgstab(operator, residual / distance, rtol=wanted, maxiter=steps)[0] * distance
        else:
            step = gmres(operator, residual, rtol=max(wanted, 1e-11), restart=steps, maxiter=1)[0]
        solution += step
    raise LimitError(failure)
