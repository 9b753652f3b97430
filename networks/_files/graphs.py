"""Networks as networkx graphs, and the attributes that graph tools add."""

import json
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import networkx as nx

from maxplus import ModelError
from maxplus._support import folded, nearest_name, warn
from networks._laws import Law
from networks._laws.exact import brief
from networks._model.elements import known_keys
from networks._model.network import Network

from .tables import Tables, check_format, to_tables

# These say how a graph looks, and never what it does.
_APPEARANCE = frozenset(
    {"label", "name", "id", "description", "url", "comment", "pos", "x", "y", "z", "size", "width"}
    | {"height", "color", "colour", "r", "g", "b", "shape", "shape_type", "style", "layer"}
    | {"subset", "edge label", "edge id", "shared name", "selected", "suid"}
)
_CAPTIONS = ("label", "edge label", "description", "size")
_MEANINGFUL = re.compile(r"^\W*\d|(buffer|delay|cards|\bb)\W*\d")


def from_graph(graph: nx.DiGraph) -> Tables:
    if not isinstance(graph, nx.Graph):
        raise ModelError(f"expected a networkx DiGraph, not {brief(graph)}")
    if not graph.is_directed():
        raise ModelError("the graph is undirected; links need a direction, so use a DiGraph")
    # networkx keeps the defaults of a GraphML file here.
    node_default, edge_default = (graph.graph.get(f"{of}_default", {}) for of in ("node", "edge"))
    return Tables(
        {node: attributes(node_default | data) for node, data in graph.nodes(data=True)},
        [link_table(u, v, edge_default | data) for u, v, data in graph.edges(data=True)],
        graph_limits(graph.graph),
    )


def to_graph(network: Network) -> nx.DiGraph:
    def entry(service: Law) -> Law | str:
        return str(service) if service._is_text() else service

    tables = to_tables(network, entry)
    graph = nx.DiGraph()
    graph.add_nodes_from(tables.stations.items())
    graph.add_edges_from((link.pop("from"), link.pop("to"), link) for link in tables.links)
    if tables.limits:
        graph.graph["limits"] = tables.limits
    return graph


def attributes(data: Mapping[Any, Any]) -> dict[str, Any]:
    """Those that are set and are not about appearance."""
    return {
        str(key): value
        for key, value in data.items()
        if folded(str(key)) not in _APPEARANCE
        and not (isinstance(value, str) and not value.strip())
    }


def link_table(source: object, target: object, data: Mapping[Any, Any]) -> dict[str, Any]:
    # Editors give every edge a weight of 1. Any other weight was meant to say something.
    table = {
        key: value
        for key, value in attributes(data).items()
        if folded(key) != "weight" or str(value).strip() not in ("1", "1.0")
    }
    said = {folded(str(key)): value for key, value in data.items()}
    if not table:
        for key in _CAPTIONS:
            _warn_of_caption(f'link from "{source}" to "{target}"', key, said.get(key))
    return table | {"from": source, "to": target}


def _warn_of_caption(place: str, kind: str, text: object) -> None:
    """A number written on a bare link was probably meant as its buffer or its delay."""
    if text is not None and _MEANINGFUL.search(folded(str(text))[:1000]):
        warn(
            f"{place}: the {kind} {brief(text)} is ignored; give a buffer or a delay as an "
            'attribute named "buffer" or "delay"'
        )


def graph_limits(data: Mapping[Any, Any]) -> list[Any]:
    """The limits among a graph's own attributes: a list, or the same as JSON text."""
    keys = ("limits", "format")
    # Other attributes are the graph's own business, unless they look like a try at a limit.
    ours = {
        key: value
        for key, value in attributes(data).items()
        if folded(key) in ("format", "cards") or nearest_name(key, keys[:1])
    }
    table = known_keys(ours, keys)
    if "format" in table:
        check_format(table["format"])
    limits = table.get("limits", [])
    if isinstance(limits, str):
        try:
            limits = json.loads(limits, parse_float=Decimal)
        except (ValueError, RecursionError, ArithmeticError):
            limits = None
    if not isinstance(limits, list | tuple):
        raise ModelError('limits must be a list such as [{"from": "a", "to": "b", "cards": 4}]')
    return list(limits)
