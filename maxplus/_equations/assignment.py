"""The permanent, which in (max,+) is the value of a best assignment."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from maxplus._entries.arrays import largest_magnitude, present
from maxplus._entries.integer_scale import IntegerScale
from maxplus._entries.sparse import to_dense
from maxplus._graphs.arcs import graph_of
from maxplus._graphs.cycles import CycleAnalysis
from maxplus._support import EPSILON, MaxPlusError, Number
from maxplus._types.matrix import MatrixLike
from maxplus._types.operands import Operands


def permanent(a: MatrixLike) -> Number:
    """The highest Σ_i A[i, σ(i)] over the permutations σ: the value of a best assignment.

    Parameters
    ----------
    a : array_like, sparse matrix or Matrix
        A square matrix; A[i, j] is the gain from giving column j to row i.

    Returns
    -------
    int, float or Fraction
        Exact for exact entries, and ε if every permutation meets an ε.

    Raises
    ------
    MaxPlusError
        If `a` is not square, or holds NaN, +inf or symbols.

    Examples
    --------
    >>> from maxplus import permanent
    >>> permanent([[1, 5], [4, 2]])
    9
    """
    operands, matrix, columns = _solved(a)
    if columns is None:
        return operands.number(EPSILON)
    chosen = matrix[np.arange(len(matrix)), columns].tolist()
    try:
        return operands.number(math.fsum(chosen) if matrix.dtype.kind == "f" else sum(chosen))
    except OverflowError:
        raise MaxPlusError("the permanent is too large for a float; use Fractions") from None


def best_assignment(a: MatrixLike) -> tuple[int, ...] | None:
    """A permutation that attains the `permanent`.

    Parameters
    ----------
    a : array_like, sparse matrix or Matrix
        A square matrix; A[i, j] is the gain from giving column j to row i.

    Returns
    -------
    tuple of int or None
        The column of each row, or None if every permutation meets an ε.

    Raises
    ------
    MaxPlusError
        If `a` is not square, or holds NaN, +inf or symbols.

    Examples
    --------
    >>> from maxplus import best_assignment
    >>> best_assignment([[1, 5], [4, 2]])
    (1, 0)
    """
    columns = _solved(a)[2]
    return None if columns is None else tuple(columns.tolist())


def _solved(a: Any) -> tuple[Operands, np.ndarray, np.ndarray | None]:
    operands = Operands(a=a)
    matrix = to_dense(operands.square())
    operands.require_numbers("an assignment")
    # The solver adds an entry to potentials that are themselves sums along paths.
    (working,) = IntegerScale(matrix, terms=8 * len(matrix)).arrays
    floats = working
    if working.dtype == object:
        kept, floats = present(working), np.full(working.shape, EPSILON)
        floats[kept] = working[kept] / Fraction(largest_magnitude(working))
    columns = _best_columns(floats)
    if columns is not None and working.dtype == object:
        columns = _improved(working, columns)
    return operands, matrix, columns


def _best_columns(matrix: np.ndarray) -> np.ndarray | None:
    from scipy.optimize import linear_sum_assignment

    shrink = 2.0**-64 if largest_magnitude(matrix) > 1e290 else 1.0  # or sums could overflow
    try:
        return linear_sum_assignment(np.multiply(matrix, -shrink, dtype=np.float64))[1]
    except ValueError:  # every permutation meets an ε
        return None


def _improved(matrix: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Correct a float answer exactly: pass columns round cycles of rows while that gains."""
    while True:
        graph = graph_of(matrix[:, columns])  # from the row that gives to the row that takes
        held = matrix[np.arange(len(matrix)), columns]
        gains = graph._replace(weights=graph.weights - held[graph.heads])
        gain, cycle = CycleAnalysis(gains).best_cycle()
        if gain <= 0:
            return columns
        columns[graph.heads[cycle]] = columns[graph.tails[cycle]]
