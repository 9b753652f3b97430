"""Products with a sparse left factor, row by row after Gustavson."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse

from maxplus._entries.arrays import common_type, contiguous, convert, epsilons, largest_magnitude
from maxplus._support import LimitError, kernel, run_tasks, thread_count

MAX_STORED = 2**27  # entries of one sparse result
_ONE_THREAD_WORK = 100_000  # terms that take about as long as waking the threads
_TASK_WORK = 20_000_000  # terms; a longer task would delay an interrupt


def sparse_times_sparse(left: Any, right: Any) -> Any:
    dtype = common_type(left.data, right.data)
    if dtype == np.int64 and largest_magnitude(left.data) + largest_magnitude(right.data) >= 2**63:
        raise LimitError("this sparse product could pass 64-bit integers; use dense matrices")
    rows, columns = left.shape[0], right.shape[1]
    patterns = (*_pattern(left), *_pattern(right))
    values = contiguous(convert(left.data, dtype)), contiguous(convert(right.data, dtype))
    cumulative = np.empty(rows + 1, np.int64)
    _count_terms(patterns[0], patterns[1], patterns[2], cumulative)
    parts = _balanced(cumulative)

    starts = np.zeros(rows + 1, np.int64)

    def count(part: tuple[int, int]) -> int:
        return _count_entries(*patterns, *part, np.full(columns, -1, np.int32), starts)

    stored = 0
    for entries in run_tasks(count, parts):
        stored += entries
        if stored > MAX_STORED:
            raise LimitError(f"this sparse product is past the limit of {MAX_STORED:,} entries")
    starts = np.cumsum(starts).astype(np.int32)
    indices, data = np.empty(stored, np.int32), np.empty(stored, dtype)

    def fill(part: tuple[int, int]) -> None:
        _fill(*patterns, *values, *part, np.full(columns, -1, np.int32), starts, indices, data)

    list(run_tasks(fill, parts))
    return scipy.sparse.csr_array((data, indices, starts), (rows, columns))


def sparse_times_dense(left: Any, values: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The pattern of `left` with the float `values`, times a matrix of the same type."""
    out = epsilons((left.shape[0], right.shape[1]), right.dtype)
    factors = (*_pattern(left), contiguous(values), contiguous(right))
    parts = _balanced(left.indptr.astype(np.int64) * right.shape[1])
    list(run_tasks(lambda part: _fill_dense(*factors, *part, out), parts))
    return out


def _pattern(matrix: Any) -> tuple[np.ndarray, np.ndarray]:
    """Unsigned indices spare the kernels a test for counting from the end."""
    if max(*matrix.shape, len(matrix.indices)) >= 2**31:
        raise LimitError("a sparse factor is past the limit of 2³¹ rows, columns or entries")
    starts, indices = (contiguous(np.asarray(x, np.int32)) for x in (matrix.indptr, matrix.indices))
    return starts.view(np.uint32), indices.view(np.uint32)


def _balanced(cumulative: np.ndarray) -> list[tuple[int, int]]:
    """Ranges of rows with about equal work, from the work done before each row."""
    work, threads = int(cumulative[-1]), thread_count()
    count = 1 if work < _ONE_THREAD_WORK else threads * math.ceil(work / threads / _TASK_WORK)
    cuts = np.searchsorted(cumulative, np.arange(count) * (work / count)).tolist()
    return list(pairwise([*cuts, len(cumulative) - 1]))


@kernel
def _count_terms(
    left_starts: np.ndarray, left_columns: np.ndarray, right_starts: np.ndarray, before: np.ndarray
) -> None:
    total = np.int64(0)
    for i in range(len(before) - 1):
        before[i] = total
        for p in range(left_starts[i], left_starts[i + 1]):
            k = left_columns[p]
            total += np.int64(right_starts[k + 1] - right_starts[k])
    before[-1] = total


@kernel
def _count_entries(
    left_starts: np.ndarray,
    left_columns: np.ndarray,
    right_starts: np.ndarray,
    right_columns: np.ndarray,
    first: int,
    last: int,
    seen_in_row: np.ndarray,
    counts: np.ndarray,
) -> int:
    total = 0
    for i in range(first, last):
        count = 0
        for p in range(left_starts[i], left_starts[i + 1]):
            k = left_columns[p]
            for q in range(right_starts[k], right_starts[k + 1]):
                j = right_columns[q]
                count += seen_in_row[j] != i
                seen_in_row[j] = i
        counts[i + 1] = count
        total += count
    return total


@kernel
def _fill(
    left_starts: np.ndarray,
    left_columns: np.ndarray,
    right_starts: np.ndarray,
    right_columns: np.ndarray,
    left_values: np.ndarray,
    right_values: np.ndarray,
    first: int,
    last: int,
    slots: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
) -> None:
    """`slots[j]` is where column j was last written; before the row's start, it is not in it."""
    for i in range(first, last):
        start = free = np.int64(starts[i])
        for p in range(left_starts[i], left_starts[i + 1]):
            k, value = left_columns[p], left_values[p]
            for q in range(right_starts[k], right_starts[k + 1]):
                j, total = right_columns[q], value + right_values[q]
                slot = slots[j]
                if slot < start:
                    slots[j], columns[np.uintp(free)], values[np.uintp(free)] = free, j, total
                    free += 1
                else:
                    best = values[np.uintp(slot)]
                    values[np.uintp(slot)] = total if total > best else best


@kernel
def _fill_dense(
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    right: np.ndarray,
    first: int,
    last: int,
    out: np.ndarray,
) -> None:
    width = right.shape[1]
    for i in range(first, last):
        if width == 1:
            best = out[i, 0]
            for p in range(starts[i], starts[i + 1]):
                total = values[p] + right[columns[p], 0]
                best = total if total > best else best
            out[i, 0] = best
            continue
        for p in range(starts[i], starts[i + 1]):
            k, value = columns[p], values[p]
            for j in range(width):
                total, best = value + right[k, j], out[i, j]
                out[i, j] = total if total > best else best
