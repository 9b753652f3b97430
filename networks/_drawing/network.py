"""A network as boxes and arrows, with its buffers, cards, criticalities and levels."""

import math
import textwrap
from collections.abc import Mapping, Sequence

import networkx as nx
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import FancyBboxPatch, RegularPolygon
from rich.cells import cell_len

from maxplus._support import BLUE, FONT_SIZE, GREY, INK, RED, Diagram, counted, shortened
from networks._engine.cycle_times.slowest import bottleneck
from networks._engine.estimate import Estimate
from networks._engine.recursion import recursion_of
from networks._laws import Samples
from networks._model.elements import Limit, Link, Station
from networks._model.layout import Layout

from .layers import Edge, Place, layered

# In inches.
_HALF_WIDTH, _HALF_HEIGHT = 0.7, 0.36
_COLUMN, _ROW, _LANE = 2.3, 1.15, 0.26
_STUB = 0.3  # the arrows of arrivals and departures
_LINE = 0.17  # of the key

_STATIONS_IN_A_ROW = 5
_LETTERS_IN_A_BOX, _LETTERS_IN_A_LINE, _LINES_IN_A_BOX = 16, 23, 3
_LEAST_SHOWN = 0.005
_SHADES = LinearSegmentedColormap.from_list("criticality", ["white", "#F4B183"])


def draw_network(network: Layout, ax: Axes | None = None, at: str | None = None) -> Axes:
    """Draw `network`, with the stations shaded by their criticality for the target `at`."""
    slowest = bottleneck(recursion_of(network, at, overtaking=True))
    # Where ranking would take long, the stations of the slowest part are shaded alike.
    shares = slowest.criticality or dict.fromkeys(slowest.stations)
    caption = f"Cycle time: {slowest.cycle_time}." if slowest.stations else ""
    target = None if at is None else network._station(at)
    return draw_findings(network, ax, shares, {}, caption, target)


def draw_findings(
    network: Layout,
    ax: Axes | None,
    shares: Mapping[str | None, Estimate | None],
    levels: Mapping[Edge, Estimate],
    caption: str,
    target: str | None = None,
) -> Axes:
    """Shade the stations by their `shares` of the critical path, and write the links' `levels`."""
    graph = nx.DiGraph()
    graph.add_nodes_from(network.stations)
    graph.add_edges_from((link.source, link.target) for link in network.links)
    places, passes = _places(graph, may_fold=not network.limits)
    key = [*caption.splitlines(), *_key(network.links, shares, bool(levels), target)]
    values = {name: 1.0 if share is None else share.value for name, share in shares.items()}
    most = max(values.values(), default=0.0) or 1.0

    xs, ys = zip(*places.values(), *(p for points in passes.values() for p in points), strict=True)
    floor = min(ys) - _HALF_HEIGHT
    lanes = _lanes(network.limits, places)
    key_top = floor - _LANE * max(lanes, default=0) - 0.25
    left, right = min(xs) - _HALF_WIDTH - _STUB, max(xs) + _HALF_WIDTH + _STUB
    key = [line for text in key for line in textwrap.wrap(text, int(16 * max(right - left, 4)))]
    diagram = Diagram(
        ax,
        (left - 0.1, max(right, left + 4) + 0.1),
        (key_top - _LINE * len(key), max(ys) + _HALF_HEIGHT + 0.25),
    )

    for name, station in network.stations.items():
        _station(diagram, places[name], name, station, values.get(name, 0) / most, name == target)
        x, y = places[name]
        if (share := shares.get(name)) is not None and share.value >= _LEAST_SHOWN:
            corner = x + _HALF_WIDTH - 0.03, y + _HALF_HEIGHT + 0.08
            diagram.text(*corner, f"{share.value:.0%}", ha="right", color=RED, fontweight="bold")
        if not graph.pred[name]:
            diagram.arrow((x - _HALF_WIDTH - _STUB, y), (x - _HALF_WIDTH, y), color=GREY)
        if not graph.succ[name]:
            side = -1 if any(places[before][0] > x for before in graph.pred[name]) else 1
            edge = x + side * _HALF_WIDTH
            diagram.arrow((edge, y), (edge + side * _STUB, y), color=GREY)
    for link in network.links:
        ends = link.source, link.target
        route = [places[link.source], *passes[ends], places[link.target]]
        _link(diagram, link, levels.get(ends), route)
    for limit, lane in zip(network.limits, lanes, strict=True):
        _limit(diagram, limit, places[limit.source], places[limit.target], floor - _LANE * lane)
    for index, line in enumerate(key):
        diagram.text(left, key_top - _LINE * index, line, FONT_SIZE - 1.5, ha="left", va="top")
    return diagram.ax


def _places(graph: nx.DiGraph, may_fold: bool) -> tuple[dict[str, Place], dict[Edge, list[Place]]]:
    """Centres in inches. A long plain line winds back and forth, to keep the shape of a page."""
    cells, passes = layered(graph)
    is_line = not any(row for _, row in cells.values()) and not any(passes.values())
    if may_fold and is_line and len(cells) > _STATIONS_IN_A_ROW + 1:
        length = max(_STATIONS_IN_A_ROW, math.isqrt(len(cells) // 2))
        for name, (position, _) in cells.items():
            row, column = divmod(position, length)
            cells[name] = (length - 1 - column if row % 2 else column, 1.5 * row)

    def inches(cell: Place) -> Place:
        return cell[0] * _COLUMN, -cell[1] * _ROW

    return (
        {name: inches(cell) for name, cell in cells.items()},
        {edge: list(map(inches, points)) for edge, points in passes.items()},
    )


def _key(
    links: Sequence[Link],
    shares: Mapping[str | None, Estimate | None],
    has_levels: bool,
    target: str | None,
) -> list[str]:
    lines = []
    if any(shares.values()):
        lines.append(
            "Red: the bottleneck; a percentage is the station's share of the critical path."
        )
    elif shares:
        lines.append("Red: the bottleneck.")
    if (delays := shares.get(None)) is not None and delays.value >= _LEAST_SHOWN:
        lines.append(f"The delays have {delays.value:.0%} of the critical path.")
    if has_levels:
        lines.append("Blue number: the mean number of jobs on the link.")
    if target is not None:
        lines.append("Heavy outline: the wait ends when service starts there.")
    if any(link.buffer is not None for link in links):
        unlimited = any(link.buffer is None for link in links)
        lines.append(
            f"Triangle: the places of a buffer{'; other links are unlimited' * unlimited}."
        )
    return lines


def _lanes(limits: Sequence[Limit], places: dict[str, Place]) -> list[int]:
    """For each limit a lane below the network, from 1, that no overlapping limit shares."""
    spans = [sorted((places[limit.source][0], places[limit.target][0])) for limit in limits]
    lanes: dict[int, int] = {}
    for index in sorted(range(len(spans)), key=lambda index: spans[index][1] - spans[index][0]):
        start, end = spans[index]
        taken = {lane for i, lane in lanes.items() if spans[i][0] <= end and start <= spans[i][1]}
        lanes[index] = min(set(range(1, len(taken) + 2)) - taken)
    return [lanes[index] for index in range(len(spans))]


def _station(
    diagram: Diagram, place: Place, name: str, station: Station, shade: float, target: bool
) -> None:
    x, y = place
    box = FancyBboxPatch(
        (x - _HALF_WIDTH, y - _HALF_HEIGHT),
        2 * _HALF_WIDTH,
        2 * _HALF_HEIGHT,
        boxstyle="round,pad=0,rounding_size=0.06",
        facecolor=_SHADES(float(shade)),
        edgecolor=RED if shade >= 0.5 else INK,
        linewidth=(2.4 if target else 1.0) * diagram.scale,
        zorder=3,
    )
    diagram.ax.add_artist(box)
    title = shortened(name, 26)
    size = FONT_SIZE * min(1, _LETTERS_IN_A_BOX / cell_len(title or " "))
    diagram.text(x, y + _HALF_HEIGHT - 0.14, title, size, fontweight="bold")
    law = station.service
    more = []
    if station.servers > 1:
        more.append(f"{station.servers:,} servers{', overtaking' * station.overtaking}")
    if station.mtbf is not None and station.repair is not None:
        more.append(f"mtbf {float(station.mtbf):.4g}, mttr {station.repair.mean:.4g}")
    if station.stage_cards is not None:
        more.append(f"stage of {counted(station.stage_cards, 'card')}")
    lines = textwrap.wrap(law._label(), _LETTERS_IN_A_LINE)
    if isinstance(law, Samples) or len(lines) > max(1, _LINES_IN_A_BOX - len(more)):
        lines = [f"{shortened(law._family, 12)}, mean {law.mean:.4g}"]
    size = (FONT_SIZE - 2) * min(1, _LINES_IN_A_BOX / len(lines + more))
    diagram.text(x, y - 0.11, "\n".join(lines + more), size)


def _link(diagram: Diagram, link: Link, level: Estimate | None, route: list[Place]) -> None:
    start, *through, end = route
    turns = start[0] == end[0]
    if turns:
        points = [(start[0], start[1] - _HALF_HEIGHT), (end[0], end[1] + _HALF_HEIGHT)]
    else:
        half = math.copysign(_HALF_WIDTH, end[0] - start[0])
        bends = [(x + side, y) for x, y in through for side in (-half, half)]
        points = [(start[0] + half, start[1]), *bends, (end[0] - half, end[1])]
    diagram.arrow(*points)
    (x0, y0), (x1, y1) = points[1:3] if through else points
    x, y = (x0 + x1) / 2, (y0 + y1) / 2
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.85}
    if link.buffer is not None:
        triangle = RegularPolygon((x, y), 3, radius=0.19, orientation=math.pi, zorder=4)
        triangle.set(facecolor="white", edgecolor=INK, linewidth=0.9 * diagram.scale)
        diagram.ax.add_artist(triangle)
        below = link.buffer >= 100
        diagram.text(x, y - 0.27 * below, f"{link.buffer:,}", FONT_SIZE - 1)
    if level is not None:
        drop = 0.11 if link.buffer is None else 0.41 if link.buffer >= 100 else 0.28
        text = format(level, ".2f" if level.value < 10 else ".3g") + "?" * math.isinf(level.error)
        where = (x - 0.38, y) if turns else (x, y - drop)
        diagram.text(*where, text, color=BLUE, fontweight="bold", bbox=backing)
    words = ["blocks before"] * (link.buffer is not None and link.blocking == "before")
    words += [f"delay {float(link.delay):g}"] * bool(link.delay)
    if words:
        above = 0.06 if link.buffer is None else 0.13
        where = (x + 0.22, y - 0.06) if turns else (x, y + above)
        align = "left" if turns else "center"
        diagram.text(*where, "\n".join(words), FONT_SIZE - 2, ha=align, va="bottom", bbox=backing)


def _limit(diagram: Diagram, limit: Limit, source: Place, target: Place, lane: float) -> None:
    """The way of a card, from where a job gives it back to where the next job takes it."""
    out, back = target[0] + _HALF_WIDTH, source[0] - _HALF_WIDTH
    leave, enter = target[1] - 0.19, source[1] - 0.19
    corners = [(out + 0.12, leave), (out + 0.12, lane), (back - 0.2, lane), (back - 0.2, enter)]
    xs, ys = zip((out, leave), *corners, strict=True)
    diagram.ax.plot(xs, ys, color=BLUE, linewidth=diagram.scale, linestyle="--")
    diagram.arrow(corners[-1], (back, enter), color=BLUE)
    # Other limits come down between the columns, so the text goes under one.
    shift = -_COLUMN / 2 * (round((target[0] - source[0]) / _COLUMN) % 2)
    text = counted(limit.cards, "card")
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 2 * diagram.scale}
    diagram.text((out + back) / 2 + shift, lane, text, FONT_SIZE - 1, color=BLUE, bbox=backing)
