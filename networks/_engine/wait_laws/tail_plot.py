"""The tail of a waiting time."""

import numpy as np
from matplotlib.axes import Axes

from maxplus._support import COLOURS, chart, label, legend

from .tail_curve import RAREST, TailCurve


def draw_tail(tail: TailCurve, name: str, title: str, ax: Axes | None) -> Axes:
    """P(W > x) on a logarithmic scale, in a band of its error."""
    ax = chart(ax)
    shown = np.where(tail.values > 0, tail.values, np.nan)
    # Where the tail falls to 0, the line leaves through the foot of the plot.
    last = np.flatnonzero(tail.values > 0)[-1:] + 1
    shown[last[last < len(shown)]] = RAREST**2
    colour = COLOURS[len(ax.lines) % len(COLOURS)]
    name = f"{name} ({tail.method}{'; its error is not reliable' * tail.is_doubtful})"
    dashes = "--" if tail.is_doubtful else "-"
    ax.plot(tail.times, shown, dashes, color=colour, linewidth=1.3, label=name)
    low, high = np.maximum(shown - tail.errors, RAREST**2), np.minimum(shown + tail.errors, 1)
    ax.fill_between(tail.times, low, high, color=colour, alpha=0.25, linewidth=0)
    ax.set_ylim(RAREST / 2, 1.3)
    ax.set_yscale("log")
    ax.set_xlim(0, ax.dataLim.x1 if tail.values.any() else max(tail.times[-1], ax.dataLim.x1))
    label(ax, title, "time x", "P(W > x)")
    legend(ax)
    return ax
