"""Places for the nodes of a DAG, in columns from left to right."""

from collections.abc import Hashable
from itertools import pairwise
from statistics import fmean

import networkx as nx

from maxplus import LimitError

MAX_DRAWN = 5_000  # stations, links, and crossings of a column by a link

Place = tuple[float, float]
Edge = tuple[str, str]


def layered(graph: nx.DiGraph) -> tuple[dict[str, Place], dict[Edge, list[Place]]]:
    """(column, row) of each node, and the free places through which each long edge passes."""
    column = {n: k for k, nodes in enumerate(nx.topological_generations(graph)) for n in nodes}
    for node in reversed(list(column)):
        if graph.out_degree(node) > graph.in_degree(node):  # a feeder goes next to what it feeds
            column[node] = min(column[following] for following in graph[node]) - 1
    size = len(graph) + sum(column[head] - column[tail] for tail, head in graph.edges)
    if size > MAX_DRAWN:
        raise LimitError(f"the drawing would have {size:,} parts, past the limit of {MAX_DRAWN:,}")

    columns: list[list[Hashable]] = [[] for _ in range(max(column.values()) + 1)]
    for node in graph:
        columns[column[node]].append(node)
    steps = nx.DiGraph()
    steps.add_nodes_from(graph)
    passes = {}
    for tail, head in graph.edges:
        passes[tail, head] = [(tail, head, k) for k in range(column[tail] + 1, column[head])]
        steps.add_edges_from(pairwise([tail, *passes[tail, head], head]))
        for point in passes[tail, head]:
            columns[point[2]].append(point)

    row = _rows(steps, columns)
    return (
        {node: (column[node], row[node]) for node in graph},
        {edge: [(point[2], row[point]) for point in points] for edge, points in passes.items()},
    )


def _rows(steps: nx.DiGraph, columns: list[list[Hashable]]) -> dict[Hashable, float]:
    """Move each node to the mean row of its neighbours, back and forth, to avoid crossings."""
    row = {node: float(k) for nodes in columns for k, node in enumerate(nodes)}
    for forward in (True, False, True):
        neighbours = steps.pred if forward else steps.succ
        for nodes in columns if forward else reversed(columns):
            wanted = {n: fmean([row[m] for m in neighbours[n]] or [row[n]]) for n in nodes}
            nodes.sort(key=wanted.__getitem__)
            rows: list[float] = []
            for node in nodes:
                rows.append(max(wanted[node], rows[-1] + 1) if rows else wanted[node])
            shift = fmean(rows) - fmean(wanted.values())
            row.update((node, place - shift) for node, place in zip(nodes, rows, strict=True))
    top = min(row.values())
    return {node: place - top for node, place in row.items()}
