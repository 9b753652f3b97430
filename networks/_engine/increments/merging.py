"""Find the equal rows of an array."""

import numpy as np
from numpy.typing import NDArray

from maxplus._support import kernel

from .integer_recursion import Rows


def merge_rows(rows: Rows) -> tuple[Rows, NDArray[np.int32]]:
    """The distinct rows in order of first appearance, and each row's index among them."""
    if rows.dtype == object:
        seen: dict[tuple[int, ...], int] = {}
        index = [seen.setdefault(tuple(row), len(seen)) for row in rows.tolist()]
        return np.array(list(seen), dtype=object), np.array(index, dtype=np.int32)
    table = np.full(1 << (2 * len(rows)).bit_length(), -1, dtype=np.int32)
    firsts, inverse = np.empty((2, len(rows)), dtype=np.int32)
    spare = -rows.shape[1] % (8 // rows.itemsize)  # rows are compared as whole 64-bit words
    words = np.pad(rows, ((0, 0), (0, spare))) if spare else rows
    count = _number_rows(np.ascontiguousarray(words).view(np.int64), table, firsts, inverse)
    return rows.take(firsts[:count], axis=0), inverse.copy()


@kernel
def _number_rows(
    rows: Rows, table: NDArray[np.int32], firsts: NDArray[np.int32], inverse: NDArray[np.int32]
) -> int:
    """Hashing with linear probing; `np.unique(axis=0)` sorts, which is many times slower."""
    mask = len(table) - 1
    count = 0
    for row in range(len(rows)):
        code = np.uint64(0)
        for column in range(rows.shape[1]):
            code = (code ^ np.uint64(rows[row, column])) * np.uint64(0x9E3779B97F4A7C15)
            code ^= code >> np.uint64(29)
        place = np.int64(code >> np.uint64(8)) & mask
        while table[place] >= 0:
            other = firsts[table[place]]
            difference = 0
            for column in range(rows.shape[1]):
                difference |= rows[row, column] ^ rows[other, column]
            if difference == 0:
                break
            place = (place + 1) & mask
        if table[place] < 0:
            table[place], firsts[count] = count, row
            count += 1
        inverse[row] = table[place]
    return count
