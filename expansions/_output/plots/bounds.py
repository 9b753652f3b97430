"""Bounds against the load."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes

from expansions._output.rows import BoundsRow
from maxplus._support import BLUE, INK, RED, chart, label, legend

from .marks import band, may_join, off_the_chart, points, scale_to


def plot_bounds(bounds: Sequence[BoundsRow], quantity: str, subject: str, ax: Axes | None) -> Axes:
    """The band between the bounds, with the simulated points and all error bars."""
    ax = chart(ax)
    rows = sorted(bounds, key=lambda row: row.rate)
    by_load = all(0 < row.load < math.inf for row in rows)
    xs = [row.load if by_load else row.rate for row in rows]
    lower, upper = [row.lower for row in rows], [row.upper for row in rows]
    simulated = [row.simulated for row in rows]
    joined = not by_load or may_join(xs)
    side = {"capsize": 0, "linestyle": "-" if joined else ""}

    band(ax, xs, lower, upper, BLUE, joined=joined)
    points(ax, xs, upper, color=RED, marker="v", label="upper bound", **side)
    points(ax, xs, simulated, color=INK, linestyle="", label="simulation, 95% interval")
    points(ax, xs, lower, color=BLUE, marker="^", label="lower bound", **side)
    unbounded = [x for x, bound in zip(xs, upper, strict=True) if math.isinf(bound.value)]
    off_the_chart(ax, unbounded, color=RED, marker="$↑$", markersize=8, label="no upper bound")
    scale_to(ax, [*lower, *simulated, *upper])
    title = f"Bounds on {subject}"
    label(ax, title, "load" if by_load else "arrival rate", quantity)
    legend(ax)
    return ax
