"""Progress on stderr, for work that turns out to be long.

One display runs at a time. Work that starts while it runs is a stage of its current step: the
display names that stage, and moves on with it.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .compiling import work_clock

QUIET_SECONDS = 2.0
_LONGEST_SILENCE = 300.0  # between the lines of a log


class _Display:
    """A bar on a terminal; elsewhere plain lines, at intervals that double."""

    def __init__(self, description: str, total: float | None) -> None:
        self._description, self._total, self._done = description, total, 0.0
        self._within = 0.0  # the part of the current step that its stages have covered
        self._start, self._due = work_clock(), QUIET_SECONDS
        self._lock = threading.Lock()
        self._bar: Any = None

    def advance(self, amount: float) -> None:
        with self._lock:
            self._done += amount
            self._within *= not amount
            self._show("")

    def stage(self, description: str, total: float | None) -> Callable[[float], None]:
        """A step has an unknown number of stages, so each stands for half of what is left of it."""
        step, before, done = self._done, self._within, 0.0

        def advance(amount: float) -> None:
            nonlocal done
            with self._lock:
                done += amount
                share = min(done / total, 1.0) if total else 0.0
                if step == self._done:
                    self._within = max(self._within, before + (1 - before) * share / 2)
                self._show(f"; {description}: {share:.0%}" if total else f"; {description}")

        return advance

    def _show(self, stage: str) -> None:
        elapsed = work_clock() - self._start
        if elapsed < self._due or (self._total and self._done >= self._total):
            return
        share = min((self._done + self._within) / self._total, 0.99) if self._total else None
        with suppress(OSError):  # a closed stderr must not end the work
            if sys.stderr.isatty():
                self._due = elapsed + 0.2
                self._draw(share, f"{elapsed:.0f} s{stage}")
            else:
                self._due = elapsed + min(elapsed, _LONGEST_SILENCE)
                text = "" if share is None else f"{share:.0%} after "
                line = f"{self._description}: {text}{elapsed:.0f} s{stage}"
                print(line, file=sys.stderr, flush=True)

    def close(self) -> None:
        with self._lock:
            self._due = float("inf")
            if self._bar is not None:
                self._bar.close()

    def _draw(self, share: float | None, text: str) -> None:
        if self._bar is None:
            from tqdm import tqdm

            bar = "" if share is None else "{percentage:3.0f}% |{bar:20}| "
            self._bar = tqdm(
                desc=self._description,
                total=1,
                initial=share or 0,
                leave=False,
                bar_format="{desc}: " + bar + "{unit}",
                unit=text,
            )
        self._bar.n, self._bar.unit = share or 0, text
        self._bar.refresh()


_running: dict[str, _Display] = {}


@contextmanager
def progress(description: str, total: float | None) -> Iterator[Callable[[float], object]]:
    """Yield a function to call with each amount of work done. `TQDM_DISABLE=1` silences it."""
    if sys.stderr is None or os.environ.get("TQDM_DISABLE"):
        yield lambda amount: None
        return
    display = _Display(description, total)
    shown = _running.setdefault("display", display)  # atomic, so one thread wins
    if shown is not display:
        yield shown.stage(description, total)
        return
    try:
        yield display.advance
    finally:
        _running.clear()
        display.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_running.clear)
