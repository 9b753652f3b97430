"""What the rest of the library learns of numba's work, without having to import numba."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

watchers: list[Callable[[], object]] = []


@contextmanager
def on_compile(watcher: Callable[[], object]) -> Iterator[None]:
    """Call `watcher` whenever a kernel is compiled because the cache has nothing to load."""
    watchers.append(watcher)
    try:
        yield
    finally:
        watchers.remove(watcher)


class _WorkClock:
    """Seconds that pass while numba is neither compiling nor loading compiled code."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._paused_at = 0.0
        self._paused_for = 0.0

    def __call__(self) -> float:
        with self._lock:
            return (self._paused_at if self._depth else time.monotonic()) - self._paused_for

    def pause(self) -> None:
        with self._lock:
            if not self._depth:
                self._paused_at = time.monotonic()
            self._depth += 1

    def resume(self) -> None:
        with self._lock:
            if self._depth == 1:
                self._paused_for += time.monotonic() - self._paused_at
            self._depth = max(self._depth - 1, 0)


work_clock = _WorkClock()

if hasattr(os, "register_at_fork"):  # another thread may have held the clock's lock
    os.register_at_fork(after_in_child=work_clock.reset)
