"""A⁺ = A ⊕ A² ⊕ …, by Floyd and Warshall's elimination in blocks."""

import numpy as np

from maxplus._entries.arrays import present
from maxplus._entries.numbers import is_expression
from maxplus._support import kernel, oplus, otimes

from .product import multiply_into

_SMALL = 48  # rows, up to which plain loops beat blocks
# (rows above which, pivots in a block). Wide blocks suit the product kernel, but the pivot rows
# cost a share of width / rows on top.
_BLOCK_WIDTHS = ((1500, 256), (256, 128), (_SMALL, 32))


def close(array: np.ndarray) -> bool:
    """Overwrite a contiguous square array with A⁺. Stops with False at a positive cycle."""
    size = len(array)
    if array.dtype == object:
        return _close_objects(array)
    if size <= _SMALL:
        return _close_small(array)
    step = next(width for above, width in _BLOCK_WIDTHS if size > above)
    for start in range(0, size, step):
        pivots = slice(start, start + step)
        star = array[pivots, pivots].copy()
        if not close(star):
            return False
        np.fill_diagonal(star, 0)
        # A ⊕= A[:, pivots] ⊗ A[pivots, pivots]* ⊗ A[pivots, :] adds the paths through the pivots.
        rows = np.empty((len(star), size), array.dtype)
        multiply_into(star, array[pivots], rows)
        multiply_into(array[:, pivots].copy(), rows, array, accumulate=True)
    return True


@kernel
def _close_small(array: np.ndarray) -> bool:
    size = len(array)
    for k in range(size):
        if array[k, k] > 0:
            return False
        for i in range(size):
            value = array[i, k]
            if i != k:
                for j in range(size):
                    total, best = value + array[k, j], array[i, j]
                    array[i, j] = total if total > best else best
    return True


def _close_objects(array: np.ndarray) -> bool:
    for k, pivot_row in enumerate(array):
        if is_expression(pivot_row[k]) or pivot_row[k] > 0:
            return False
        columns = np.flatnonzero(present(pivot_row)).tolist()
        for i in np.flatnonzero(present(array[:, k])).tolist():
            row, value = array[i], array[i, k]
            for j in columns:
                row[j] = oplus(row[j], otimes(value, pivot_row[j]))
    return True
