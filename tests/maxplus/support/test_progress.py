import io
import sys

import pytest

from maxplus._support.running import compiling, jit
from maxplus._support.running.progress_bar import progress


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    monkeypatch.setattr(compiling, "time", type("Time", (), {"monotonic": lambda: now[0]}))
    return now


def test_a_log_gets_a_few_plain_lines_from_the_outermost_work(clock, capsys):
    with progress("outer", 100) as advance:
        for _ in range(100):
            with progress("inner", None) as step:
                clock[0] += 1
                step(1)
            advance(1)
    lines = capsys.readouterr().err.split("\n")
    assert lines == [f"outer: {s - 1}% after {s} s; inner" for s in (2, 4, 8, 16, 32, 64)] + [""]


def test_compiling_is_not_counted(clock, capsys):
    with progress("work", 10) as advance:
        with jit.global_compiler_lock:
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


def test_one_long_step_moves_with_its_stages(clock, capsys):
    with progress("outer", 1):
        for stage in ("first", "second"):
            with progress(stage, 20) as step:
                for _ in range(20):
                    clock[0] += 1
                    step(1)
    lines = capsys.readouterr().err.splitlines()
    assert lines[0] == "outer: 5% after 2 s; first: 10%"
    assert lines[-1] == "outer: 65% after 32 s; second: 60%"
