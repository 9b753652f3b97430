"""Run independent tasks on every core, or on the caller's executor."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

_THREAD_NAME = "maxplus-worker"


def thread_count() -> int:
    """The usable cores, or `NUMBA_NUM_THREADS` where that is set."""
    import numba

    return int(numba.config.NUMBA_NUM_THREADS)


def run_tasks(
    function: Callable[[Task], Result], tasks: Iterable[Task], executor: Executor | None = None
) -> Iterator[Result]:
    """Yield `function(task)` in the order of the tasks.

    An interrupt cancels the tasks that have not started, so keep each well under a second. Split
    the work by its size and never by `thread_count()` wherever the split affects the result.
    """
    tasks = list(tasks)
    if executor is None:
        nested = threading.current_thread().name.startswith(_THREAD_NAME)
        if nested or len(tasks) < 2 or thread_count() < 2:
            return map(function, tasks)
        executor = _pool()
    return executor.map(function, tasks)


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_count(), thread_name_prefix=_THREAD_NAME)


if hasattr(os, "register_at_fork"):  # a forked child has none of its parent's threads
    os.register_at_fork(after_in_child=_pool.cache_clear)
