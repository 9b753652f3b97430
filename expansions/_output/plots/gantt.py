"""A Gantt chart of the first jobs, with the critical path marked."""

from collections.abc import Sequence
from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from maxplus._support import RED, chart, label, legend
from networks._engine import Visit

from .station_rows import BLOCKED, BUSY, is_roomy, name_rows, rows_chart

_HALF_HEIGHT = 0.33
_DIGIT_WIDTH = 0.011  # as a share of the time axis


def plot_gantt(
    visits: Sequence[Visit], stations: Sequence[str], caption: str, ax: Axes | None
) -> Axes:
    """One row for each server that is used. Jobs are numbered from 0, as everywhere."""
    order = {name: index for index, name in enumerate(stations)}
    servers = sorted({(order[visit.station], visit.server) for visit in visits})
    row = {(stations[index], server): at for at, (index, server) in enumerate(servers)}
    names = [f"{name} #{server + 1}" if (name, 1) in row else name for name, server in row]
    ax = rows_chart(len(row)) if ax is None else chart(ax)
    name_rows(ax, names)
    ax.grid(False, axis="y")

    def bars(spans: list[tuple[Visit, float, float]], colour: str, name: str) -> None:
        boxes = []
        for visit, start, end in spans:
            low, high = (row[visit[:2]] + side * _HALF_HEIGHT for side in (-1, 1))
            boxes.append([(start, low), (end, low), (end, high), (start, high)])
        if boxes:
            ax.add_collection(
                PolyCollection(
                    boxes, label=name, facecolor=colour, edgecolor="white", linewidth=0.6
                )
            )

    path = sorted((visit for visit in visits if visit.is_critical), key=lambda visit: visit[3:5])
    bars([(x, x.start, x.completion) for x in visits if not x.is_critical], BUSY, "in service")
    bars([(x, x.start, x.completion) for x in path], RED, "in service, on the critical path")
    bars(
        [(x, x.completion, x.leaving) for x in visits if x.leaving > x.completion],
        BLOCKED,
        "blocked",
    )
    steps = [
        [(before.completion, row[before[:2]]), (after.start, row[after[:2]])]
        for before, after in pairwise(path)
    ]
    ax.add_collection(LineCollection(steps, colors=RED, linewidths=1.2, zorder=3))

    span = max(visit.leaving for visit in visits) or 1.0
    for visit in visits if is_roomy(len(row)) else ():
        if visit.completion - visit.start >= _DIGIT_WIDTH * span * len(str(visit.job)):
            middle = (visit.start + visit.completion) / 2
            place = middle, row[visit[:2]]
            ax.text(*place, str(visit.job), ha="center", va="center", c="white", size="x-small")
    ax.set_xlim(0, 1.01 * span)
    label(ax, f"{caption}\n\n", "time since the first start", "")
    legend(ax, ncols=3, frameon=False, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.2)
    return ax
