"""A sweep: one curve for each combination of the settings that are not on the horizontal axis."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from expansions._output.rows import SweepRow
from expansions._output.table import Cell
from maxplus import MaxPlusError
from maxplus._support import COLOURS, GREY, MARKERS, chart, label, legend, shortened

from .marks import band, may_join, off_the_chart, points, scale_to

_MOST_IN_THE_LEGEND = 12


def plot_sweep(
    sweep: Sequence[SweepRow], swept: str, quantity: str, subject: str, caveat: str, ax: Axes | None
) -> Axes:
    """The setting with the most values runs across; the load or the rate wins a tie."""
    ax = chart(ax)
    grid = [
        {swept: getattr(row, swept), **row.settings} if swept else row.settings for row in sweep
    ]
    if not grid[0]:
        raise MaxPlusError("this sweep varies nothing, so there is no curve to draw")
    values = {name: list(dict.fromkeys(point[name] for point in grid)) for name in grid[0]}
    across = max(values, key=lambda name: len(values[name]))
    others = [name for name in values if name != across and len(values[name]) > 1]
    place = _places(ax, values[across])
    curves: dict[str, list[tuple[float, SweepRow]]] = {}
    for point, row in zip(grid, sweep, strict=True):
        name = ", ".join(f"{other} = {_text(point[other])}" for other in others)
        curves.setdefault(name, []).append((place[point[across]], row))

    many = len(curves) > len(COLOURS)
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(curves))) if many else COLOURS
    named_every = math.ceil(len(curves) / _MOST_IN_THE_LEGEND)
    for index, (name, curve) in enumerate(curves.items()):
        shown = shortened(name, 60) if index % named_every == 0 else ""
        look = {"color": colours[index], "marker": MARKERS[index % len(MARKERS)]}
        if _are_numbers(values[across]):
            _curve(ax, sorted(curve, key=lambda pair: pair[0]), shown, look, across == swept)
            continue
        # Nothing lies between named values, so no line joins them.
        shift = 0.4 * (index - (len(curves) - 1) / 2) / len(curves)
        first = next((row for _, row in curve if row.status == "ok"), None)
        for x, row in curve:
            _curve(ax, [(x + shift, row)], shown if row is first else "", look)
    if any(row.lower is not None for row in sweep):
        ax.fill_between([], [], color=GREY, alpha=0.3, linewidth=0, label="between the bounds")
    placed = [point for curve in curves.values() for point in curve]
    unbounded = {x for x, row in placed if row.upper and math.isinf(row.upper.value)}
    off_the_chart(ax, sorted(unbounded), color=GREY, marker="$↑$", label="no upper bound")
    for status, marker in (("unstable", "x"), ("failed", "$?$")):
        xs = Counter(x for x, row in placed if row.status == status)
        name = status + " on some curves" * any(count < len(curves) for count in xs.values())
        off_the_chart(ax, sorted(xs), color=GREY, marker=marker, label=name)

    scale_to(ax, [each for row in sweep for each in (row.lower, row.value, row.upper)])
    fixed = [f"{name} = {_text(found[0])}" for name, found in values.items() if len(found) == 1]
    title = ", ".join([subject[0].upper() + subject[1:], *fixed]) + caveat
    label(ax, title, "arrival rate" if across == "rate" else across, quantity)
    if ax.get_legend_handles_labels()[0]:
        legend(ax)
    return ax


def _curve(
    ax: Axes,
    curve: list[tuple[float, SweepRow]],
    name: str,
    look: dict[str, Any],
    by_load: bool = False,
) -> None:
    xs, rows = zip(*curve, strict=True)
    colour = look["color"]
    lower, upper = [row.lower for row in rows], [row.upper for row in rows]
    values = [row.value for row in rows]
    has_values = any(value is not None for value in values)
    joined = not by_load or may_join([row.load or 0 for row in rows if row.lower is not None])
    band(ax, xs, lower, upper, colour, joined)
    side = {"color": colour, "marker": "_", "capsize": 0, "linewidth": 0.7}
    side["linestyle"] = "-" if joined else ""
    points(ax, xs, lower, label=None if has_values else name or None, **side)
    points(ax, xs, upper, **side)
    points(ax, xs, values, label=name or None, **look)


def _are_numbers(values: list[Cell]) -> bool:
    return all(isinstance(value, int | float) and math.isfinite(value) for value in values)


def _places(ax: Axes, values: list[Any]) -> dict[Cell, float]:
    """Finite numbers stand at their values; anything else is spaced evenly, and named."""
    if _are_numbers(values):
        if all(isinstance(value, int) for value in values):
            ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        return {value: float(value) for value in values}
    names = [shortened(_text(value), 28) for value in values]
    slanted: dict[str, Any] = {"rotation": 20, "ha": "right"} if sum(map(len, names)) > 60 else {}
    ax.set_xticks(range(len(values)), names, parse_math=False, **slanted)
    ax.set_xlim(-0.5, len(values) - 0.5)
    return {value: float(index) for index, value in enumerate(values)}


def _text(value: Cell) -> str:
    if isinstance(value, float):
        return "unlimited" if math.isinf(value) else f"{value:.6g}"
    return str(value)
