import io
import sys

import pytest

from maxplus._support import progress_bar as _progress
from maxplus._support.progress_bar import progress


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    monkeypatch.setattr(_progress, "time", type("Time", (), {"monotonic": lambda: now[0]}))
    return now


def test_a_log_gets_a_few_plain_lines_from_the_outermost_work(clock, capsys):
    with progress("outer", 100) as advance:
        for _ in range(100):
            with progress("inner", None) as step:
                clock[0] += 1
                step(1)
            advance(1)
    lines = capsys.readouterr().err.split("\n")
    assert lines == [f"outer: {s - 1}% after {s} s" for s in (2, 4, 8, 16, 32, 64)] + [""]


def test_compiling_is_not_counted(clock, capsys):
    from numba.core.compiler_lock import global_compiler_lock

    with progress("work", 10) as advance:
        with global_compiler_lock:
            clock[0] += 60
        advance(1)
    assert capsys.readouterr().err == ""


def test_a_terminal_gets_a_bar_that_is_cleared(clock, monkeypatch):
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda self: True})()
    monkeypatch.setattr(sys, "stderr", terminal)
    with progress("work", 4) as advance:
        clock[0] += 3
        advance(1)
    assert "work:  25%" in terminal.getvalue()
    assert "\n" not in terminal.getvalue()
