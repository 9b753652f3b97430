"""Plots with one row for each station or server, from top to bottom."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes

from maxplus._support import chart, literal, shortened

BUSY, BLOCKED = "#4C9F8B", "#F0C05A"

_WIDTH, _MARGINS = 10.0, 1.7  # inches
_ROW, _THIN_ROW, _TALLEST = 0.36, 0.15, 18.0
_ROOMY_ROWS = 30


def is_roomy(rows: int) -> bool:
    """Whether the bars are thick enough to write on."""
    return rows <= _ROOMY_ROWS


def rows_chart(rows: int) -> Axes:
    ax = chart(None)
    height = min(max(_ROW * min(rows, _ROOMY_ROWS), _THIN_ROW * rows), _TALLEST)
    ax.figure.set_size_inches(_WIDTH, height + _MARGINS)  # type: ignore[union-attr]
    return ax


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """Name as many rows as fit."""
    step = math.ceil(len(names) * _THIN_ROW / _TALLEST)
    shown = [shortened(name, 28) for name in names[::step]]
    size = "medium" if is_roomy(len(names)) else "x-small"
    ax.set_yticks(range(0, len(names), step), shown, fontsize=size, **literal("".join(shown)))
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
