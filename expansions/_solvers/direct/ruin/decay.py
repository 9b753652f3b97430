"""How fast ψ falls, from the matrix A(θ) of E[exp(θ(Δ − τ)); next state], τ a gap between jobs.

Its spectral radius is below 1 from θ = 0 to the decay rate θ*, if the rate is stable. Then
P(W > x) falls like exp(−θ*x), and ψ_i like (λ / (λ + θ*))^i.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from expansions._solvers.work import CALL, COPIED, OutOfWorkError, Work
from maxplus import LimitError
from maxplus._support import NOT_CONVERGED, Floats, krylov_solve
from networks._engine import FiniteChain

_LARGEST_EXPONENT = 20.0  # of θ*·Δ; at lighter loads ψ falls faster than geometrically
_SMALLEST_EXPONENT = 1e-8  # rounding hides the drift below this
_DENSE_STATES = 60
_ARNOLDI_PASSES, _KRYLOV_PASSES = 12, 3  # over a vector, in one step of each method
_LEAN_UNKNOWNS = 200  # with more, the orthogonal basis of GMRES costs more than it saves


class UnstableChainError(LimitError):
    """The chain's increments outrun the gaps between arrivals, or come too close to tell."""


def decay_rate(chain: FiniteChain, rate: float, accuracy: float, work: Work) -> float:
    """θ*, over all classes of states: the slowest may be one that the chain leaves in the end."""
    from scipy.optimize import brentq

    longest = chain.moves.increments[-1]
    if longest == 0:
        return rate
    # Moves between classes leave the eigenvalues alone, and would make them hard to find.
    tails, heads = chain.moves.transitions().tocoo().coords
    recurring = np.unique(tails[chain.classes[tails] == chain.classes[heads]])
    classes = chain.classes[recurring]
    vector = np.ones(len(recurring))

    @cache
    def drift(theta: float) -> float:
        nonlocal vector
        # Building the matrix takes some twenty calls, and eight passes over the moves.
        work.spend(20 * CALL + 8 * COPIED * chain.moves.chances.nnz)
        matrix = chain.moves.transitions(theta)[recurring][:, recurring]
        matrix.data *= classes[matrix.indices] == classes.repeat(np.diff(matrix.indptr))
        needed = max(accuracy * (theta / (rate + theta)) ** 2, 1e-14)  # it is that close to 1
        radius, vector = _spectral_radius(matrix, vector, needed, work)
        return (math.log(radius) - math.log1p(theta / rate)) / theta

    cap = _LARGEST_EXPONENT / longest
    low = high = min(cap, rate / 4)
    while drift(low) >= 0:
        # For small θ the drift is nearly linear, so one that has levelled off stays positive.
        level = low < high < 1 / longest and drift(low) > 0.75 * drift(high)
        if level or low * longest < _SMALLEST_EXPONENT:
            raise UnstableChainError("the increment chain is not stable at this rate")
        low, high = low / 4, low
    while drift(high) < 0:
        if high == cap:
            return cap
        low, high = high, min(4 * high, cap)
    return float(brentq(drift, low, high, xtol=1e-15 * rate, rtol=max(accuracy, 1e-13), disp=False))


def _spectral_radius(
    matrix: sparse.csr_array, guess: Floats, accuracy: float, work: Work
) -> tuple[float, Floats]:
    if len(guess) <= _DENSE_STATES:
        return float(np.linalg.eigvals(matrix.toarray()).real.max()), guess
    operator = LinearOperator(matrix.shape, _paid(matrix, work, _ARNOLDI_PASSES), dtype=float)
    try:
        values, vectors = eigs(operator, 1, which="LR", v0=guess, tol=accuracy)
    except ArpackError:
        raise LimitError(NOT_CONVERGED) from None
    # A class that is absent from the guess could not take over at another θ.
    return float(values[0].real), np.abs(vectors[:, 0]) + 1e-3 * accuracy**0.5


def visits(matrix: sparse.sparray, work: Work) -> Floats:
    """Roughly (I − matrix)⁻¹·1, for a nonnegative matrix with a spectral radius below 1."""
    step, ones = _paid(matrix, work, _KRYLOV_PASSES), np.ones(matrix.shape[0])
    return solved(lambda x: x - step(x), ones, reduction=0.02 / math.sqrt(len(ones)))


def _paid(matrix: sparse.sparray, work: Work, passes: int) -> Callable[[Floats], Floats]:
    """The product with a vector, which also pays for so many passes over that vector."""

    def product(vector: Floats) -> Floats:
        work.spend(CALL + matrix.nnz + passes * len(vector))
        return matrix @ vector

    return product


def solved(apply: Callable[[Floats], Floats], right: Floats, **goal: Any) -> Floats:
    """BiCGSTAB is the faster on large systems, and GMRES the surer."""
    if len(right) > _LEAN_UNKNOWNS:
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                return krylov_solve(apply, right, lean=True, **goal)
        except OutOfWorkError:
            raise
        except (LimitError, FloatingPointError):
            pass
    return krylov_solve(apply, right, **goal)
