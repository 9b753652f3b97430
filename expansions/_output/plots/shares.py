"""A report: each station's shares of time, beside its criticality and the jobs waiting for it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from expansions._output.rows import LinkReport, StationReport
from maxplus._support import BLUE, GREY, INK, RED, chart, label, legend
from networks import Estimate

from .marks import arrays
from .station_rows import BLOCKED, BUSY, is_roomy, name_rows, rows_chart

_SHARES = {"busy": BUSY, "down": INK, "blocked": BLOCKED, "idle": "#E4E4E4"}
_PANELS = ((0.0, 0.46), (0.51, 0.22), (0.78, 0.22))  # left edge and width
_LEAST_LABELLED = 0.09


def plot_shares(
    stations: Mapping[str, StationReport],
    links: Mapping[tuple[str, str], LinkReport],
    delays: Estimate | None,
    caption: str,
    ax: Axes | None,
) -> Axes:
    """One row for each station, and one for the delays' criticality if it is given."""
    names = [*stations, *["(delays)"] * (delays is not None)]
    ax = rows_chart(len(names)) if ax is None else chart(ax)
    ax.set_axis_off()
    label(ax, f"{caption}\n\n", "", "")  # with room for the legends
    shares, critical, waiting = (ax.inset_axes((left, 0, width, 1)) for left, width in _PANELS)
    for panel in (shares, critical, waiting):
        name_rows(panel, names if panel is shares else [""] * len(names))
        panel.spines[["top", "right"]].set_visible(False)
    roomy = is_roomy(len(names))

    left = np.zeros(len(stations))
    for share, colour in _SHARES.items():
        widths = np.array([getattr(station, share).value for station in stations.values()])
        if share != "down" or widths.any():
            bars = shares.barh(range(len(left)), widths, 0.72, left, color=colour, label=share)
            texts = [f"{width:.0%}" if width >= _LEAST_LABELLED else "" for width in widths]
            ink = "white" if share in ("busy", "down") else INK
            if roomy:
                shares.bar_label(bars, texts, label_type="center", color=ink, fontsize="x-small")
        left += widths
    shares.set(xlim=(0, 1), xlabel="share of a server's time")
    _key(shares, len(_SHARES))

    criticalities = [*(station.criticality for station in stations.values()), delays]
    _bars(critical, criticalities[: len(names)], RED, ".0%" if roomy else "")
    critical.set_xlabel("criticality")
    for panel in (shares, critical):
        panel.xaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))

    feeding: dict[str, list[LinkReport]] = {}
    for (_, target), link in links.items():
        feeding.setdefault(target, []).append(link)
    _waiting(waiting, [feeding.get(name, []) for name in stations], roomy)
    return ax


def _waiting(ax: Axes, feeding: list[list[LinkReport]], roomy: bool) -> None:
    """The links into a station are added up, and so are their errors and their places."""
    levels = [
        Estimate(sum(x.level.value for x in links), sum(x.level.error for x in links), "")
        if links
        else None
        for links in feeding
    ]
    places = [
        sum(math.inf if link.buffer is None else link.buffer for link in links) for links in feeding
    ]
    # A buffer far larger than any level would squeeze all the bars.
    widest = 5 * max((level.value for level in levels if level), default=0)
    if shown := {row: count for row, count in enumerate(places) if 0 < count <= widest}:
        ax.barh(list(shown), list(shown.values()), 0.72, label="places", fc="none", ec=GREY)
        _key(ax, 1)
    _bars(ax, levels, BLUE, ".2f" if roomy else "")
    ax.set_xlabel("jobs waiting before it")


def _bars(ax: Axes, estimates: Sequence[Estimate | None], colour: str, spec: str) -> None:
    values, errors = map(np.nan_to_num, arrays(estimates))
    whiskers = {"ecolor": INK, "elinewidth": 0.8}
    bars = ax.barh(range(len(values)), values, 0.72, xerr=errors, color=colour, error_kw=whiskers)
    if spec:
        texts = [format(x, spec) + "?" * math.isinf(x.error) if x else "" for x in estimates]
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
        ax.bar_label(bars, texts, padding=3, fontsize="x-small", bbox=backing)
    ax.set_xlim(
        0, max(1.03 * ax.dataLim.x1, (1.3 if spec else 1.05) * (values + errors).max()) or 1
    )


def _key(ax: Axes, columns: int) -> None:
    place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2}
    legend(ax, ncols=columns, frameon=False, handlelength=1, columnspacing=1.2, **place)
