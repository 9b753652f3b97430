"""Estimates on a chart: points with error bars, and bands between bounds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from maxplus._support import Floats
from networks import Estimate

Estimates = Sequence[Estimate | None]

_LOGARITHMIC_SPAN = 50
_WIDEST_STEP = 0.1501


def arrays(estimates: Estimates) -> tuple[Floats, Floats]:
    """Values and errors, with NaN for what is absent or infinite, which matplotlib leaves out."""
    pairs = np.array([(np.nan,) * 2 if e is None else (e.value, e.error) for e in estimates])
    pairs[~np.isfinite(pairs)] = np.nan
    return pairs[:, 0], pairs[:, 1]


def points(ax: Axes, xs: Sequence[float], estimates: Estimates, **style: Any) -> None:
    values, errors = arrays(estimates)
    if np.isfinite(values).any():
        style = {"marker": "o", "markersize": 4, "capsize": 2, "linewidth": 1.2, **style}
        ax.errorbar(xs, values, errors, zorder=3, **style)


def may_join(loads: Sequence[float]) -> bool:
    """A wait is convex in the load, so a long chord of a lower bound would pass above the truth."""
    return bool((np.abs(np.diff(loads)) <= _WIDEST_STEP).all())


def band(
    ax: Axes,
    xs: Sequence[float],
    lower: Estimates,
    upper: Estimates,
    colour: Any,
    joined: bool = True,
) -> None:
    """The region that holds the truth, with the errors of both sides added to it."""
    (low, low_error), (high, high_error) = arrays(lower), arrays(upper)
    low, high = low - np.nan_to_num(low_error), high + np.nan_to_num(high_error)
    closed = np.isfinite(low + high)
    if not closed.any():
        return
    look = {"color": colour, "alpha": 0.16}
    if joined and (closed[1:] & closed[:-1]).any():
        ax.fill_between(xs, low, high, linewidth=0, **look)
    else:
        ax.vlines(xs, low, high, linewidth=12, **look)


def off_the_chart(ax: Axes, xs: Sequence[float], **style: Any) -> None:
    """Mark places along the top edge at which there is no finite value."""
    if xs:
        ax.plot(xs, [0.975] * len(xs), linestyle="", transform=ax.get_xaxis_transform(), **style)
        ax.set_ymargin(0.1)  # keeps the finite values below these marks


def scale_to(ax: Axes, estimates: Estimates) -> None:
    """A logarithmic scale for values of very different sizes, and else one that starts at 0."""
    values, errors = arrays(estimates)
    may_be_zero = (values <= errors).any()
    values = values[np.isfinite(values)]
    if values.size and not may_be_zero and values.min() < values.max() / _LOGARITHMIC_SPAN:
        ax.set_yscale("log")
    elif ax.get_yscale() == "linear":
        ax.update_datalim([(0, 0)], updatex=False)
        ax.autoscale(axis="y")
        ax.set_ylim(bottom=0)
