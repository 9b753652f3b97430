"""The task graph on a grid of jobs and stations, with a critical path marked."""

from collections.abc import Hashable
from fractions import Fraction
from itertools import pairwise

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from rich.cells import cell_len

from maxplus import LimitError
from maxplus._support import FONT_SIZE, GREY, INK, RED, Diagram, shortened

from .layers import MAX_DRAWN, Place

# In inches.
_COLUMN, _ROW = 1.25, 0.85
_RADII = {"service": 0.19, "event": 0.04, "arrival": 0.06, "target": 0.06}


def draw_task_graph(graph: nx.DiGraph, ax: Axes | None = None) -> Axes:
    """Draw a `task_graph`, and mark the path that is longest when each service takes its mean."""
    if (size := graph.number_of_edges()) > MAX_DRAWN:
        raise LimitError(
            f"{size:,} arcs are past the limit of {MAX_DRAWN:,} for a drawing; lower n"
        )
    n = graph.graph["n"]
    rows = _rows(graph)
    places = _places(graph, rows)
    path = nx.bellman_ford_path(graph, "arrival", "target", lambda u, v, arc: -arc["weight"])
    on_path, arcs_on_path = set(path), set(pairwise(path))
    length = nx.path_weight(graph, path, "weight")

    names = {station: shortened(station, 24) for station in rows}
    names_end = places["arrival"][0] - 0.4
    left = names_end - 0.085 * max(map(cell_len, names.values()), default=0) - 0.1
    bottom = min(y for _, y in places.values()) - 0.55
    right = max(places["target"][0] + 0.45, left + 4.6)
    diagram = Diagram(ax, (left, right), (bottom - 0.4, 0.85))
    for station, row in rows.items():
        diagram.text(names_end, -row * _ROW, names[station], ha="right", fontweight="bold")
    for job in range(-n, 1):
        diagram.text(job * _COLUMN, 0.65, f"job {job}".replace("-", "−"), fontweight="bold")

    circles = {}
    for node, data in graph.nodes(data=True):
        colour, service = RED if node in on_path else INK, data["kind"] == "service"
        fill = ("#FBDDC6" if node in on_path else "white") if service else colour
        circle = Circle(places[node], _RADII[data["kind"]], zorder=4, linewidth=diagram.scale)
        circle.set(facecolor=fill, edgecolor=colour)
        circles[node] = circle
        diagram.ax.add_artist(circle)
        x, y = places[node]
        if service:
            text = f"{data['mean']:.3g}"
            diagram.text(x, y, text, (FONT_SIZE - 1) * min(1, 4 / len(text)))
        elif data["kind"] != "event":
            diagram.text(x, y + (0.17 if node == "arrival" else -0.17), node, FONT_SIZE - 1)
    for tail, head, delay in graph.edges(data="delay"):
        _arc(diagram, circles[tail], circles[head], delay, marked=(tail, head) in arcs_on_path)

    key = "Circles are services, with their mean times"
    key += "; dots take no time." if "event" in dict(graph.nodes(data="kind")).values() else "."
    key += f"\nHeavy: a critical path at those times, of length {length:.6g}."
    diagram.text(left + 0.1, bottom, key, FONT_SIZE - 1.5, ha="left", va="top")
    return diagram.ax


def _rows(graph: nx.DiGraph) -> dict[str, int]:
    """Stations from the top, in the order in which a job visits them."""
    station = {node: name for node, name in graph.nodes(data="station") if name is not None}
    job = graph.nodes(data="job")
    route = nx.DiGraph()
    route.add_nodes_from(station.values())
    route.add_edges_from(
        (station[tail], station[head])
        for tail, head in graph.subgraph(station).edges
        if job[tail] == job[head] and station[tail] != station[head]
    )
    order = nx.topological_sort(route) if nx.is_directed_acyclic_graph(route) else route
    return {name: row for row, name in enumerate(order)}


def _places(graph: nx.DiGraph, rows: dict[str, int]) -> dict[Hashable, Place]:
    last_row = max(len(rows) - 1, 0)
    places: dict[Hashable, Place] = {
        "arrival": ((-graph.graph["n"] - 0.7) * _COLUMN, 0.3 * _ROW),
        "target": (0.7 * _COLUMN, -(last_row + 0.3) * _ROW),
    }
    visit = {node: (data["station"], data["job"]) for node, data in graph.nodes(data=True)}
    for node, data in graph.nodes(data=True):
        if data["station"] is not None:
            # An event lies before its station's service if it leads there, and else after it.
            own = any(visit[other] == visit[node] for other in graph[node])
            side = 0 if data["kind"] == "service" else -1 if own else 1
            row = rows[data["station"]] + 0.33 * side
            places[node] = (data["job"] + 0.3 * side) * _COLUMN, -row * _ROW
    return places


def _bend(start: complex, end: complex) -> float:
    """The least curvature with which an arc keeps clear of the places of other tasks."""
    t = np.linspace(0, 1, 60)

    def clearance(bend: float) -> float:
        curve = start + (end - start) * (t + 2j * bend * t * (1 - t))
        tasks = _COLUMN * np.round(curve.real / _COLUMN) + 1j * _ROW * np.round(curve.imag / _ROW)
        others = np.minimum(abs(tasks - start), abs(tasks - end)) > 1e-9
        return abs(curve - tasks)[others].min(initial=_RADII["service"] + 0.07)

    sags = (0, 0.15, -0.15, 0.3, -0.3, 0.42, -0.42)
    return max((2 * sag / max(abs(end - start), 1) for sag in sags), key=clearance)


def _arc(diagram: Diagram, tail: Circle, head: Circle, delay: Fraction, marked: bool) -> None:
    start, end = complex(*tail.center), complex(*head.center)
    bend, points_per_inch = _bend(start, end), 72 * diagram.scale
    diagram.arrow(
        tail.center,
        head.center,
        width=2.0 if marked else 0.7,
        color=RED if marked else GREY,
        zorder=3 if marked else 2,
        shrinkA=points_per_inch * tail.radius,
        shrinkB=points_per_inch * head.radius,
        connectionstyle=f"arc3,rad={-bend}",
    )
    if delay:
        middle = (start + end + 1j * bend * (end - start)) / 2
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
        diagram.text(middle.real, middle.imag, f"+{float(delay):g}", FONT_SIZE - 2.5, bbox=backing)
