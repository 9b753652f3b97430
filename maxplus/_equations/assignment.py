"""The permanent, which in (max,+) is the value of a best assignment."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from maxplus._entries.arrays import largest_magnitude, present
from maxplus._entries.integer_scale import IntegerScale
from maxplus._entries.sparse import to_dense
from maxplus._graphs.arcs import graph_of
from maxplus._spectra.cycle_ratio import best_cycle
from maxplus._support import EPSILON, MaxPlusError, kernel
from maxplus._types.operands import Operands


def permanent(a: Any) -> Any:
    """The highest Σ_i A[i, σ(i)] over the permutations σ; ε if each of them meets an ε.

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
    """By shortest augmenting paths. scipy's routine is the same, but cannot be interrupted."""
    size = len(matrix)
    costs = np.negative(matrix, dtype=np.float64, order="C")
    if largest_magnitude(matrix) > 1e290:  # sums of these could overflow
        costs /= 2.0**64
    columns, rows = np.full(size, -1), np.full(size, -1)
    row_prices, column_prices = np.zeros(size), np.zeros(size)
    placed = (_place(costs, row, columns, rows, row_prices, column_prices) for row in range(size))
    return columns if all(placed) else None


@kernel
def _place(
    costs: np.ndarray,
    start: int,
    columns: np.ndarray,
    rows: np.ndarray,
    row_prices: np.ndarray,
    column_prices: np.ndarray,
) -> bool:
    """Give row `start` a column, by Dijkstra's search on the costs less their prices."""
    size = len(costs)
    distances, through = np.full(size, np.inf), np.full(size, -1)
    order = np.arange(size)  # the columns reached come first
    row, nearest, reached, column = start, 0.0, 0, -1
    while row >= 0:
        offset, nearest, best = nearest - row_prices[row], np.inf, reached
        for place in range(reached, size):
            column = order[place]
            distance = offset + costs[row, column] - column_prices[column]
            if distance < distances[column]:
                distances[column], through[column] = distance, row
            if distances[column] < nearest or (distances[column] == nearest and rows[column] < 0):
                nearest, best = distances[column], place
        if nearest == np.inf:
            return False
        column = order[best]
        order[best], order[reached] = order[reached], column
        row, reached = rows[column], reached + 1
    row_prices[start] += nearest
    for passed in order[: reached - 1]:
        row_prices[rows[passed]] += nearest - distances[passed]
        column_prices[passed] -= nearest - distances[passed]
    while column >= 0:
        row = rows[column] = through[column]
        columns[row], column = column, columns[row]
    return True


def _improved(matrix: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Correct a float answer exactly: pass columns round cycles of rows while that gains."""
    while True:
        graph = graph_of(matrix[:, columns])  # from the row that gives to the row that takes
        held = matrix[np.arange(len(matrix)), columns]
        gain, cycle = best_cycle(graph._replace(weights=graph.weights - held[graph.heads]))
        if gain <= 0:
            return columns
        columns[graph.heads[cycle]] = columns[graph.tails[cycle]]
