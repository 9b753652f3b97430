"""What a series can and cannot do: its partial sums, and the growth of its coefficients."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from maxplus import MaxPlusError
from maxplus._support import (
    BLUE,
    GREY,
    INK,
    RED,
    chart,
    counted,
    label,
    legend,
    nearest_float,
    one_of,
)
from networks import Estimate
from networks._engine import Measure, axis_label, is_tail

from .marks import arrays

_HEAVIEST_LOAD = 0.95
_DASHES = (":", "-.", "--", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (8, 2)))


@dataclass(frozen=True)
class Terms:
    """What the plots show of a series. `resummed` gives the Padé value at a load."""

    values: Sequence[Any]
    errors: Sequence[float]
    noise: Sequence[bool]
    quantity: str
    subject: str
    cycle_time: float
    resummed: Callable[[float], Estimate]
    measure: Measure | None = None  # None for a user's own function


def plot_series(series: Terms, kind: str, ax: Axes | None) -> Axes:
    """Partial "sums" beside the Padé curve, or the "growth" of the coefficients."""
    draw = _sums if one_of("kind", kind, ("sums", "growth")) == "sums" else _growth
    cycle_time = series.cycle_time
    if not 0 < cycle_time < math.inf:
        raise MaxPlusError(f"the cycle time is {cycle_time:g}, so there is no load to plot against")
    ax = chart(ax)
    draw(series, Fraction(cycle_time), ax)
    legend(ax)
    return ax


def _sums(series: Terms, cycle_time: Fraction, ax: Axes) -> None:
    loads = np.linspace(0, _HEAVIEST_LOAD, 191)
    scaled = [nearest_float(Fraction(v) / cycle_time**k) for k, v in enumerate(series.values)]
    counts = _term_counts(len(scaled))
    with np.errstate(all="ignore"):
        sums = [np.polynomial.polynomial.polyval(loads, scaled[:count]) for count in counts]
    colours = colormaps["viridis"](np.linspace(0.8, 0.1, len(counts)))
    for count, total, colour, dashes in zip(counts, sums, colours, _DASHES, strict=False):
        name = counted(count, "term") + ", some of them noise" * any(series.noise[:count])
        ax.plot(loads, total, color=colour, linestyle=dashes, linewidth=1.3, label=name)

    marks = loads[2::4]
    values, _ = arrays([_resummed(series, load) for load in marks])
    if np.isfinite(values).any():
        ax.plot(marks, values, color=RED, linewidth=2, zorder=1.5, label="Padé, error unknown")
        trusted = values[np.isfinite(values) & ((marks <= 0.91) | (values == np.nanmin(values)))]
    else:
        clear = [total for n, total in zip(counts, sums, strict=True) if not any(series.noise[:n])]
        trusted = np.concatenate((clear or sums)[:3])
    # The long sums leave any scale, and that is what the plot is to show.
    low, high = min(0.0, trusted.min()), 1.15 * trusted.max()
    if series.measure and is_tail(series.measure):
        low, high = 0.0, min(high, 1.05)
    ax.set(xlim=(0, 1), ylim=(low, high if low < high < math.inf else low + 1))
    quantity = axis_label(series.measure) if series.measure else series.quantity
    label(ax, f"Partial sums for {series.subject}", "load", quantity)


def _term_counts(terms: int) -> list[int]:
    if terms <= len(_DASHES):
        return list(range(1, terms + 1))
    return sorted({2, 3, 5, max(5, round(math.sqrt(5 * terms))), terms})


def _resummed(series: Terms, load: float) -> Estimate | None:
    try:
        return series.resummed(load)
    except MaxPlusError:  # too few terms, sampled ones, or a pole at this load
        return None


def _growth(series: Terms, cycle_time: Fraction, ax: Axes) -> None:
    """The root test: the series converges for loads below 1 / lim sup of these roots."""

    def root(size: float | Fraction, k: int) -> float:
        scaled = Fraction(size) / cycle_time**k
        top, bottom = scaled.as_integer_ratio()
        return math.exp((math.log(top) - math.log(bottom)) / k) if top > 0 else 0.0

    groups: dict[str, list[tuple[int, float]]] = {"positive": [], "negative": [], "noise": []}
    for k, (value, error) in enumerate(zip(series.values, series.errors, strict=True)):
        if k and value:
            group = "noise" if series.noise[k] else "positive" if value > 0 else "negative"
            groups[group].append((k, root(abs(value), k)))
            if 0 < error < math.inf:
                ends = root(abs(value) - error, k), root(abs(value) + error, k)
                ax.vlines(k, *ends, color=GREY, linewidth=1)
    looks = (BLUE, "o", BLUE), (RED, "s", RED), (GREY, "o", "white")
    for (name, found), (colour, marker, fill) in zip(groups.items(), looks, strict=True):
        if found:
            style = {"color": colour, "markerfacecolor": fill, "markersize": 4.5}
            ax.plot(*zip(*found, strict=True), marker, label=f"{name} term", **style)  # type: ignore[arg-type]
    ax.axhline(1, color=INK, linewidth=0.8, linestyle="--", label="convergence up to load 1")
    ax.set(xlim=(0, len(series.values)), ylim=(0, 1.25 * ax.get_ylim()[1]))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    label(ax, f"Growth of the coefficients of {series.quantity}", "order k", "")
    ax.set_ylabel(r"$(|c_k| \,/\, \gamma^k)^{1/k}$", parse_math=True)
