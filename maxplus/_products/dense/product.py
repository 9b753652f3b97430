"""Choosing a kernel for a dense product, and sharing the work among threads."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from types import ModuleType
from typing import Any

import numpy as np

from maxplus._entries.arrays import check_size, contiguous, epsilons
from maxplus._support import run_tasks, thread_count

from .plain import multiply_objects, multiply_thin, multiply_with_argmax

ONE_THREAD_WORK = 10_000_000  # add-max pairs that take about as long as waking the threads
_TASK_SIDE = 1024  # large enough to repay the copying that each task does for itself
_SHORT_TASK, _LONG_TASK = 100_000_000, 2_000_000_000  # a long one delays an interrupt
_PLAIN_TASK_WORK = 20_000_000  # of one task in the untiled kernels
_TINY_WORK = 8**3  # setting up tiles would cost more than this product
_ARGMAX_TASK_WORK = 200_000_000  # more, since that kernel is vectorised
_FEW_TERMS = 10_000  # not worth padding for
_ROW_STEP, _COLUMN_STEP = 12, 64  # multiples of every tile's height and width
_WIDEST_VECTOR = 64  # bytes
LEAST_COLUMNS = _WIDEST_VECTOR // 4  # the tiled kernels need a whole vector of float32 in a row


@cache
def blocked() -> ModuleType:
    """The tiled kernels. Importing them starts LLVM, which small problems do without."""
    from . import blocked

    return blocked


def multiply(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """left ⊗ right for matrices, or stacks of them that broadcast, of one type and without NaN."""
    (rows, inner), columns = left.shape[-2:], right.shape[-1]
    work, lanes = rows * inner * columns, _WIDEST_VECTOR // left.itemsize
    if 2 < columns < lanes and work > _FEW_TERMS and left.dtype != object:
        padded = right[..., np.arange(lanes) % columns]
        return multiply(left, padded)[..., :columns].copy()
    left, right, pairs, shape = _stacks(left, right)
    out = np.empty((pairs.shape[1], rows, columns), left.dtype)
    thin = work < _TINY_WORK or columns < lanes
    if left.dtype == object:
        for n, (p, q) in enumerate(pairs.T):
            out[n] = multiply_objects(left[p], right[q])
    elif work > ONE_THREAD_WORK and not thin:
        for n, (p, q) in enumerate(pairs.T):
            multiply_into(left[p], right[q], out[n])
    elif len(out) == 1 and work > ONE_THREAD_WORK:
        parts = _slices(rows, work, _PLAIN_TASK_WORK)
        _run(multiply_thin, [(left[:, part], right, out[:, part], pairs, 0, 1) for part in parts])
    else:
        function = multiply_thin if thin else blocked().multiply_stack
        parts = _slices(len(out), len(out) * work, _PLAIN_TASK_WORK)
        _run(function, [(left, right, out, pairs, part.start, part.stop) for part in parts])
    return out.reshape(shape)


def multiply_into(
    left: np.ndarray, right: np.ndarray, out: np.ndarray, *, accumulate: bool = False
) -> bool:
    """out = left ⊗ right, or out ⊕= that, as `multiply_block` does for the whole of `out`."""
    (rows, columns), function = out.shape, blocked().multiply_block
    work = rows * columns * len(right)
    if work <= ONE_THREAD_WORK:
        return function(left, right, out, 0, rows, 0, columns, accumulate)
    # Each task copies its own blocks. That needs no barrier, and costs least on square tasks.
    threads = thread_count()
    count = max(min(rows * columns / _TASK_SIDE**2, work / _SHORT_TASK), work / _LONG_TASK, threads)
    across = max(1, round(min(count, math.sqrt(count * columns / rows))))
    down = math.ceil(count / across)
    down += -down % (threads // math.gcd(threads, across))  # as many tasks for each thread
    tasks = [
        (left, right, out, *vertical, *horizontal, accumulate)
        for vertical in _aligned_ranges(rows, down, _ROW_STEP)
        for horizontal in _aligned_ranges(columns, across, _COLUMN_STEP)
    ]
    return any(_run(function, tasks))


def multiply_tracking(left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `multiply`, with the first index that attains each entry, or −1 where it is ε."""
    left, right, pairs, shape = _stacks(left, right)
    (rows, inner), columns = left.shape[1:], right.shape[2]
    out = epsilons((pairs.shape[1], rows, columns), left.dtype)
    argmax = np.full(out.shape, -1, np.int64)
    parts = _slices(rows, rows * inner * columns, _ARGMAX_TASK_WORK)
    for n, (p, q) in enumerate(pairs.T):
        if left.dtype == object:
            out[n] = multiply_objects(left[p], right[q], argmax[n])
        else:
            tasks = [(left[p, part], right[q], out[n, part], argmax[n, part]) for part in parts]
            _run(multiply_with_argmax, tasks)
    return out.reshape(shape), argmax.reshape(shape)


def _stacks(
    left: np.ndarray, right: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, tuple[int, ...]]:
    """Both factors with one leading axis, the pairs of them to multiply, and the result's shape."""
    if left.ndim == right.ndim == 2:
        shape: tuple[int, ...] = (len(left), right.shape[1])
        check_size(shape)
        return contiguous(left)[None], contiguous(right)[None], np.zeros((2, 1), np.int64), shape
    batch = np.broadcast_shapes(left.shape[:-2], right.shape[:-2])
    shape = (*batch, left.shape[-2], right.shape[-1])
    check_size(shape)
    pairs, stacks = np.empty((2, *batch), np.int64), []
    for side, factor in enumerate((left, right)):
        count = math.prod(factor.shape[:-2])
        pairs[side] = np.arange(count).reshape(factor.shape[:-2])
        stacks.append(contiguous(factor).reshape(count, *factor.shape[-2:]))
    return stacks[0], stacks[1], pairs.reshape(2, math.prod(batch)), shape


def _slices(length: int, work: int, task_work: int) -> list[slice]:
    count = 1 if work <= ONE_THREAD_WORK else max(thread_count(), work // task_work)
    step = max(1, math.ceil(length / count))
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def _aligned_ranges(length: int, count: int, step: int) -> list[tuple[int, int]]:
    cuts = {round(length * n / count / step) * step for n in range(count)}
    return list(pairwise(sorted({0, length} | {cut for cut in cuts if cut <= length - step})))


def _run(function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]) -> list[Any]:
    return list(run_tasks(lambda arguments: function(*arguments), tasks))
