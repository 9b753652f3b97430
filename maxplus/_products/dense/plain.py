"""Products by plain loops: for thin or tiny factors, for the argmax, and for Python objects."""

import numpy as np

from maxplus._entries.arrays import epsilons, present
from maxplus._support import is_epsilon, kernel, oplus, otimes

_CACHED_COLUMNS = 128  # of the right factor, which stay in the cache while the rows pass


@kernel
def multiply_thin(
    left: np.ndarray, right: np.ndarray, out: np.ndarray, pairs: np.ndarray, first: int, last: int
) -> None:
    """out[n] = left[pairs[0, n]] ⊗ right[pairs[1, n]] for first ≤ n < last."""
    _, rows, columns = out.shape
    inner = left.shape[2]
    for n in range(first, last):
        p, q = pairs[0, n], pairs[1, n]
        for i in range(rows):
            for j in range(columns):
                even = odd = out.dtype.type(-np.inf)  # two maxima, so neither waits for the other
                for k in range(inner // 2):
                    total = left[p, i, 2 * k] + right[q, 2 * k, j]
                    even = total if total > even else even
                    total = left[p, i, 2 * k + 1] + right[q, 2 * k + 1, j]
                    odd = total if total > odd else odd
                if inner % 2:
                    total = left[p, i, inner - 1] + right[q, inner - 1, j]
                    even = total if total > even else even
                out[n, i, j] = odd if odd > even else even


@kernel
def multiply_with_argmax(
    left: np.ndarray, right: np.ndarray, out: np.ndarray, argmax: np.ndarray
) -> None:
    """Raise `out` to left ⊗ right, noting the first k that attains each entry."""
    rows, inner = left.shape
    columns = right.shape[1]
    for start in range(0, columns, _CACHED_COLUMNS):
        first, last = np.uintp(start), np.uintp(min(start + _CACHED_COLUMNS, columns))
        for i in range(rows):
            for k in range(inner):
                value = left[i, k]
                for j in range(first, last):
                    total, best = value + right[k, j], out[i, j]
                    argmax[i, j] = k if total > best else argmax[i, j]
                    out[i, j] = total if total > best else best


def multiply_objects(
    left: np.ndarray, right: np.ndarray, argmax: np.ndarray | None = None
) -> np.ndarray:
    """left ⊗ right on Python numbers or expressions, at no cost for the terms that are ε."""
    out = epsilons((len(left), right.shape[1]), object)
    lines = [
        list(zip(np.flatnonzero(kept).tolist(), line[kept], strict=True))
        for line, kept in zip(right, present(right), strict=True)
    ]
    for i, row in enumerate(out):
        for k, value in enumerate(left[i]):
            if is_epsilon(value):
                continue
            for j, other in lines[k]:
                total = otimes(value, other)
                if argmax is not None and total > row[j]:
                    argmax[i, j] = k
                row[j] = oplus(row[j], total)
    return out
