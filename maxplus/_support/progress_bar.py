"""Progress on stderr, for work that turns out to be long.

One display runs at a time. Work that starts while it runs, such as a step of it, keeps its clock
moving and adds no second one.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from numba.core import event

QUIET_SECONDS = 2.0
_LONGEST_SILENCE = 300.0  # between the lines of a log


class _WorkClock(event.Listener):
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

    def on_start(self, _: object) -> None:
        with self._lock:
            if not self._depth:
                self._paused_at = time.monotonic()
            self._depth += 1

    def on_end(self, _: object) -> None:
        with self._lock:
            if self._depth == 1:
                self._paused_for += time.monotonic() - self._paused_at
            self._depth = max(self._depth - 1, 0)


class _Display:
    """A bar on a terminal; elsewhere plain lines, at intervals that double."""

    def __init__(self, description: str, total: float | None) -> None:
        self._description, self._total, self._done = description, total, 0.0
        self._start, self._due = _clock(), QUIET_SECONDS
        self._lock = threading.Lock()
        self._bar: Any = None

    def advance(self, amount: float) -> None:
        with self._lock, suppress(OSError):  # a closed stderr must not end the work
            self._done += amount
            elapsed = _clock() - self._start
            if elapsed < self._due or (self._total and self._done >= self._total):
                return
            if sys.stderr.isatty():
                self._due = elapsed + 0.2
                self._draw(elapsed)
            else:
                self._due = elapsed + min(elapsed, _LONGEST_SILENCE)
                share = f"{self._done / self._total:.0%} after " if self._total else ""
                print(f"{self._description}: {share}{elapsed:.0f} s", file=sys.stderr, flush=True)

    def close(self) -> None:
        with self._lock:
            self._due = float("inf")
            if self._bar is not None:
                self._bar.close()

    def _draw(self, elapsed: float) -> None:
        if self._bar is None:
            from tqdm import tqdm

            share = "{percentage:3.0f}% |{bar:20}| " if self._total else ""
            self._bar = tqdm(
                desc=self._description,
                total=self._total,
                initial=self._done,
                leave=False,
                bar_format="{desc}: " + share + "{unit}",
                unit=f"{elapsed:.0f} s",
            )
        self._bar.n, self._bar.unit = self._done, f"{elapsed:.0f} s"
        self._bar.refresh()


_clock = _WorkClock()
_running: dict[str, _Display] = {}
event.register("numba:compiler_lock", _clock)


@contextmanager
def progress(description: str, total: float | None) -> Iterator[Callable[[float], object]]:
    """Yield a function to call with each amount of work done. `TQDM_DISABLE=1` silences it."""
    if sys.stderr is None or os.environ.get("TQDM_DISABLE"):
        yield lambda amount: None
        return
    display = _Display(description, total)
    shown = _running.setdefault("display", display)  # atomic, so one thread wins
    if shown is not display:
        yield lambda amount: shown.advance(0)
        return
    try:
        yield display.advance
    finally:
        _running.clear()
        display.close()


def _forget_the_parent() -> None:
    _running.clear()
    _clock.reset()  # another thread may have held its lock


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_the_parent)
