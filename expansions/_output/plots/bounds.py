"""Bounds against the load."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes

from expansions._output.rows import BoundsRow
from maxplus._support import BLUE, COLOURS, INK, RED, chart, label, legend

from .marks import band, may_join, off_the_chart, points, scale_to


def plot_bounds(
    bounds: Sequence[BoundsRow],
    quantity: str,
    subject: str,
    arrivals: str,
    ax: Axes | None,
    name: str | None,
) -> Axes:
    """The band between the bounds, with the simulated points and all error bars.

    A band with a `name` is one of several, whose loads may refer to different cycle times.
    """
    ax = chart(ax)
    rows = sorted(bounds, key=lambda row: row.rate)
    has_loads = all(0 < row.load < math.inf for row in rows)
    by_load = has_loads and name is None
    xs = [row.load if by_load else row.rate for row in rows]
    lower, upper = [row.lower for row in rows], [row.upper for row in rows]
    simulated = [row.simulated for row in rows]
    joined = not has_loads or may_join([row.load for row in rows])
    side = {"capsize": 0, "linestyle": "-" if joined else ""}
    if name is None:
        above = {"color": RED, "marker": "v", "label": "upper bound"}
        below = {"color": BLUE, "marker": "^", "label": "lower bound"}
    else:
        taken = [line.get_color() for line in ax.lines]
        below = {"color": min(COLOURS, key=taken.count), "marker": "" if joined else "_"}
        above = {**below, "label": name}

    band(ax, xs, lower, upper, below["color"], joined=joined)
    points(ax, xs, upper, **above, **side)
    points(ax, xs, simulated, color=INK, linestyle="", label="simulation, 95% interval")
    points(ax, xs, lower, **below, **side)
    unbounded = [x for x, bound in zip(xs, upper, strict=True) if math.isinf(bound.value)]
    missing = "no upper bound" if name is None else f"{name}: no upper bound"
    off_the_chart(ax, unbounded, color=above["color"], marker="$↑$", markersize=8, label=missing)
    scale_to(ax, [*lower, *simulated, *upper])
    label(ax, f"Bounds on {subject}", f"{'load' if by_load else 'rate'} of {arrivals}", quantity)
    legend(ax)
    return ax
