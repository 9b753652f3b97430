"""The permanent, which in (max,+) is the value of a best assignment."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from ._cycle_ratio import best_cycle
from ._entries import largest_magnitude, present
from ._graphs.arcs import graph_of
from ._lattice import Lattice
from ._numbers import EPSILON
from ._operands import Operands
from ._sparse import to_dense


def permanent(a: Any) -> Any:
    """The highest Σ_i A[i, σ(i)] over the permutations σ; ε if each of them meets an ε.

    >>> permanent([[1, 5], [4, 2]])
    9
    """
    operands, matrix, columns = _solved(a)
    if columns is None:
        return operands.number(EPSILON)
    chosen = matrix[np.arange(len(matrix)), columns].tolist()
    return operands.number(math.fsum(chosen) if matrix.dtype.kind == "f" else sum(chosen))


def best_assignment(a: Any) -> tuple[int, ...] | None:
    """The column of each row in a permutation that attains the `permanent`; None if that is ε.

    >>> best_assignment([[1, 5], [4, 2]])
    (1, 0)
    """
    columns = _solved(a)[2]
    return None if columns is None else tuple(columns.tolist())


def _solved(a: Any) -> tuple[Operands, np.ndarray, np.ndarray | None]:
    operands = Operands(a=a)
    matrix = to_dense(operands.square())
    operands.require_numbers("an assignment")
    (working,) = Lattice(matrix, terms=8 * len(matrix)).arrays
    floats = working
    if working.dtype == object:
        kept, floats = present(working), np.full(working.shape, EPSILON)
        floats[kept] = working[kept] / Fraction(largest_magnitude(working))
    try:
        columns = linear_sum_assignment(floats, maximize=True)[1]
    except ValueError:  # no permutation avoids ε
        return operands, matrix, None
    return operands, matrix, _improved(working, columns) if working.dtype == object else columns


def _improved(matrix: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Correct a float answer exactly: pass columns round cycles of rows while that gains."""
    while True:
        graph = graph_of(matrix[:, columns])  # from the row that gives to the row that takes
        held = matrix[np.arange(len(matrix)), columns]
        gain, cycle = best_cycle(graph._replace(weights=graph.weights - held[graph.heads]))
        if gain <= 0:
            return columns
        columns[graph.heads[cycle]] = columns[graph.tails[cycle]]
