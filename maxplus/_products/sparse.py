"""Products with a sparse left factor, row by row after Gustavson."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from maxplus._entries.arrays import common_type, contiguous, convert, epsilons, largest_magnitude
from maxplus._support import LimitError, kernel, run_tasks, thread_count

MAX_STORED = 2**27  # entries of one sparse result
_ONE_THREAD_WORK = 100_000  # terms that take about as long as waking the threads
_TASK_WORK = 20_000_000  # terms; a longer task would delay an interrupt

_Range = tuple[int, int]  # the first row of a task, and the one after its last


class _Rows(NamedTuple):
    """A CSR matrix as kernels take it. Row i is at `starts[i]:starts[i + 1]` in the other two."""

    starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray


def sparse_times_sparse(left: Any, right: Any) -> Any:
    dtype = common_type(left.data, right.data)
    if dtype == np.int64 and largest_magnitude(left.data) + largest_magnitude(right.data) >= 2**63:
        raise LimitError("this sparse product could pass 64-bit integers; use dense matrices")
    rows, columns = left.shape[0], right.shape[1]
    left, right = (_rows(factor, convert(factor.data, dtype)) for factor in (left, right))
    cumulative, starts = np.empty(rows + 1, np.int64), np.zeros(rows + 1, np.int64)
    _count_terms(left, right, cumulative)
    parts = _balanced(cumulative)

    def count(part: _Range) -> int:
        return _count_entries(left, right, part, np.full(columns, -1, np.int32), starts)

    stored = 0
    for entries in run_tasks(count, parts):
        stored += entries
        if stored > MAX_STORED:
            raise LimitError(f"this sparse product is past the limit of {MAX_STORED:,} entries")
    starts = np.cumsum(starts).astype(np.int32)
    out = _Rows(starts, np.empty(stored, np.int32), np.empty(stored, dtype))

    def fill(part: _Range) -> None:
        _fill(left, right, part, np.full(columns, -1, np.int32), out)

    list(run_tasks(fill, parts))
    return scipy.sparse.csr_array((out.values, out.columns, out.starts), (rows, columns))


def sparse_times_dense(left: Any, values: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The pattern of `left` with the float `values`, times a matrix of the same type."""
    out = epsilons((left.shape[0], right.shape[1]), right.dtype)
    factors = _rows(left, values), contiguous(right)
    parts = _balanced(left.indptr.astype(np.int64) * right.shape[1])
    list(run_tasks(lambda part: _fill_dense(*factors, part, out), parts))
    return out


def _rows(matrix: Any, values: np.ndarray) -> _Rows:
    """Unsigned indices spare the kernels a test for counting from the end."""
    if max(*matrix.shape, len(matrix.indices)) >= 2**31:
        raise LimitError("a sparse factor is past the limit of 2³¹ rows, columns or entries")
    starts, indices = (contiguous(np.asarray(x, np.int32)) for x in (matrix.indptr, matrix.indices))
    return _Rows(starts.view(np.uint32), indices.view(np.uint32), contiguous(values))


def _balanced(cumulative: np.ndarray) -> list[_Range]:
    """Ranges of rows with about equal work, from the work done before each row."""
    work, threads = int(cumulative[-1]), thread_count()
    count = 1 if work < _ONE_THREAD_WORK else threads * math.ceil(work / threads / _TASK_WORK)
    cuts = np.searchsorted(cumulative, np.arange(count) * (work / count)).tolist()
    return list(pairwise([*cuts, len(cumulative) - 1]))


@kernel
def _count_terms(left: _Rows, right: _Rows, before: np.ndarray) -> None:
    total = np.int64(0)
    for i in range(len(before) - 1):
        before[i] = total
        for p in range(left.starts[i], left.starts[i + 1]):
            k = left.columns[p]
            total += np.int64(right.starts[k + 1] - right.starts[k])
    before[-1] = total


@kernel
def _count_entries(
    left: _Rows, right: _Rows, part: _Range, seen_in_row: np.ndarray, counts: np.ndarray
) -> int:
    total = 0
    for i in range(*part):
        count = 0
        for p in range(left.starts[i], left.starts[i + 1]):
            k = left.columns[p]
            for q in range(right.starts[k], right.starts[k + 1]):
                j = right.columns[q]
                count += seen_in_row[j] != i
                seen_in_row[j] = i
        counts[i + 1] = count
        total += count
    return total


@kernel
def _fill(left: _Rows, right: _Rows, part: _Range, slots: np.ndarray, out: _Rows) -> None:
    """`slots[j]` is where column j was last written; before the row's start, it is not in it."""
    starts, columns, values = out
    for i in range(*part):
        start = free = np.int64(starts[i])
        for p in range(left.starts[i], left.starts[i + 1]):
            k, value = left.columns[p], left.values[p]
            for q in range(right.starts[k], right.starts[k + 1]):
                j, total = right.columns[q], value + right.values[q]
                slot = slots[j]
                if slot < start:
                    slots[j], columns[np.uintp(free)], values[np.uintp(free)] = free, j, total
                    free += 1
                else:
                    best = values[np.uintp(slot)]
                    values[np.uintp(slot)] = total if total > best else best


@kernel
def _fill_dense(left: _Rows, right: np.ndarray, part: _Range, out: np.ndarray) -> None:
    starts, columns, values = left
    width = right.shape[1]
    for i in range(*part):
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
