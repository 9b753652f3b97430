"""Timing and printing shared by the benchmark scripts."""

import sys
import time
from collections.abc import Callable, Iterable, Sequence


def best_time(function: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of `repeats` calls, in seconds. Compile with an earlier call."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def forget_results() -> None:
    """Empty the caches of cycle times, chains and series, so that a call does all its work."""
    for name, module in list(sys.modules.items()):
        if name.startswith(("networks._engine", "expansions")):
            for cached in list(vars(module).values()):
                if hasattr(cached, "cache_clear"):
                    cached.cache_clear()


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table with aligned columns; floats get three significant digits."""
    lines = [list(headers), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        cells = (cell.ljust(width) for cell, width in zip(line, widths, strict=True))
        print("| " + " | ".join(cells) + " |")
    print(flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return str(value)
