"""The tail of a waiting time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from maxplus._support import COLOURS, chart, label, legend
from networks._engine.wait_law import WaitingTime

_POINTS = 16  # each may cost a run of the simulator
_RAREST = 1e-3
_CAVEAT = "hollow: with a caveat"


def draw_tail(waiting_time: WaitingTime, ax: Axes | None = None) -> Axes:
    """P(W > x) on a logarithmic scale, with its errors, as far as the 0.999-quantile."""
    ax = chart(ax)
    end = waiting_time.ppf(1 - _RAREST).value or 1.0
    # Largest first: the direct solvers keep that work for the smaller values.
    times = np.linspace(end, 0, _POINTS)
    tails = [waiting_time.sf(x) for x in times]
    values, errors = np.array([(tail.value, tail.error) for tail in tails]).T
    bases = dict.fromkeys(tail.basis for tail in tails if tail.value > 0)
    doubtful = np.array([bool(tail.note) and tail.value < 1 for tail in tails])
    shown = np.where(values > 0, values, np.nan)

    point = f"rate {waiting_time.rate:.4g}, load {waiting_time.load:.3g}"
    style: dict[str, Any] = {"marker": "o", "markersize": 3.5, "capsize": 2, "linewidth": 1.2}
    name = f"{point} ({', '.join(bases) or tails[0].basis})"
    colour = COLOURS[len(ax.containers) % len(COLOURS)]
    ax.errorbar(times, shown, errors, label=name, color=colour, **style)
    if doubtful.any():
        ax.plot(
            times[doubtful],
            shown[doubtful],
            "o",
            c=colour,
            mfc="white",
            zorder=3,
            label=None if _CAVEAT in ax.get_legend_handles_labels()[1] else _CAVEAT,
        )
    ax.set_ylim(min(_RAREST / 2, ax.get_ylim()[0] if ax.get_yscale() == "log" else 1), 1.3)
    ax.set_yscale("log")
    ax.set_xlim(0, max(1.03 * end, ax.dataLim.x1))
    which = "in the stationary state" if waiting_time.job is None else f"for job {waiting_time.job}"
    label(ax, f"Tail of W {which}", "time x", "P(W > x)")
    legend(ax)
    return ax
