"""Networks as networkx graphs, and the attributes that graph tools add."""

import json
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from maxplus import ModelError
from maxplus._support import folded, is_empty_cell, located, nearest_name, warn
from networks._laws.exact import brief
from networks._model.keys import known_keys
from networks._model.layout import Layout

from .tables import ModelTables, check_format, to_tables

if TYPE_CHECKING:
    import networkx as nx

GRAPH_KEYS = ("limits", "arrivals", "format")
CARD_KEY = re.compile(r"(cards|cards_to)(_[0-9]+)?")  # a suffix numbers the limits of one station

Data = Mapping[Any, Any]

# What editors keep for themselves: it says how a graph looks, and never what it does.
_EDITORS_OWN = re.compile(
    r"(edge |shared )?(label|name|id|interaction)|description|url|comment|selected|suid|_.*"
    r"|pos|[xyzrgb]|size|width|height|colou?r|shape(_type)?|style|layer|subset"
    # The columns that a click on "analyse" adds in Gephi or Cytoscape.
    r"|.*(centrality|betweenness|degree|eccentricity|connectivity|coefficient|pageranks?)"
    r"|modularity.class|.*component.?(id|num|number)|strongly.connected.id|radiality|stress"
    r"|averageshortestpathlength|edgecount|issinglenode|selfloops|partnerofmultiedgednodepairs"
    r"|numberof(un)?directededges|degree\.layout"
)
# How Python and R spell a value that is not set, when igraph turns it into text.
_UNSET = ("None", "NA", "NaN", "nan", "<NA>")
_CAPTIONS = ("label", "edge label", "description", "size")
_MEANINGFUL = re.compile(r"^\W*\d|(buffer|delay|cards|\bb)\W*\d")
_CARD_FORM = 'give the station where a card limit starts "cards", and its last one as "cards_to"'


def from_graph(graph: "nx.DiGraph") -> ModelTables:
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise ModelError(f"expected a networkx DiGraph, not {brief(graph)}")
    if not graph.is_directed():
        raise ModelError("the graph is undirected; links need a direction, so use a DiGraph")
    # networkx keeps the defaults of a GraphML file here.
    node_default, edge_default = (graph.graph.get(f"{of}_default", {}) for of in ("node", "edge"))
    return graph_tables(
        {node: node_default | filled(data) for node, data in graph.nodes(data=True)},
        [(u, v, edge_default | filled(data)) for u, v, data in graph.edges(data=True)],
        filled(graph.graph),
    )


def to_graph(network: Layout) -> "nx.DiGraph":
    tables = to_tables(network, lambda law: str(law) if law._is_text() else law)
    return digraph(tables.stations, tables.links, limits=tables.limits, arrivals=tables.arrivals)


def digraph(stations: Data, links: Iterable[dict[str, Any]], **own: Any) -> "nx.DiGraph":
    """The graph of these tables, with those of its `own` attributes that are not empty."""
    import networkx as nx

    graph = nx.DiGraph(**{key: value for key, value in own.items() if value})
    graph.add_nodes_from(stations.items())
    graph.add_edges_from((link.pop("from"), link.pop("to"), link) for link in links)
    return graph


def filled(data: Data) -> dict[str, Any]:
    """The attributes that are set. Beside a number of cards, "NA" is the name of a station."""
    kept = {
        str(key): value
        for key, value in data.items()
        if not (is_empty_cell(value) or (isinstance(value, str) and value.strip() in _UNSET))
    }
    ends = (key.replace("cards", "cards_to") for key in kept if CARD_KEY.fullmatch(key))
    return kept | {key: data[key] for key in ends if isinstance(data.get(key), str) and data[key]}


def graph_tables(nodes: Data, edges: Iterable[tuple[Any, Any, Data]], own: Data) -> ModelTables:
    """From the attributes of each node, of each edge, and of the graph itself."""
    table = _graph_table(own)
    limits, arrivals = _limit_list(table.get("limits", [])), table.get("arrivals")
    stations = {}
    for name, data in nodes.items():
        stations[name] = station = _attributes(data)
        with located(f'station "{name}"'):
            limits += _take_limits(name, station)
            for key in [key for key in station if folded(key) == "arrivals"]:
                given = station.pop(key)
                if arrivals is not None and str(given).strip() != str(arrivals).strip():
                    raise ModelError("a network has one stream of arrivals, but two are given")
                arrivals = given
    links = [_link_table(*edge) for edge in edges]
    was_saved = "format" in table
    return ModelTables(stations, links, limits, arrivals, lists_links=was_saved)


def _attributes(data: Data) -> dict[str, Any]:
    return {key: value for key, value in data.items() if not _EDITORS_OWN.fullmatch(folded(key))}


def _take_limits(name: object, station: dict[str, Any]) -> list[dict[str, Any]]:
    """Move the card limits that start at a station out of its attributes."""
    limits: dict[str, dict[str, Any]] = {}
    for key in list(station):
        if found := CARD_KEY.fullmatch(folded(key)):
            limit = limits.setdefault(found[2] or "", {"from": name})
            limit["cards" if found[1] == "cards" else "to"] = station.pop(key)
    if any(len(limit) < 3 for limit in limits.values()):
        raise ModelError(f'{_CARD_FORM}; a station that is a kanban stage has "stage_cards"')
    return list(limits.values())


def _link_table(source: object, target: object, data: Data) -> dict[str, Any]:
    place = f'link from "{source}" to "{target}"'
    # Editors give every edge a weight of 1. Any other weight was meant to say something.
    table = {
        key: value
        for key, value in _attributes(data).items()
        if folded(key) != "weight" or str(value).strip() not in ("1", "1.0")
    }
    said = {folded(key): value for key, value in data.items()}
    if "cards" in said:
        raise ModelError(f'{place}: "cards" is refused: {_CARD_FORM}')
    for key in () if table else _CAPTIONS:
        # A number written on a bare link was probably meant as its buffer or its delay.
        if _MEANINGFUL.search(folded(str(said.get(key, "")))[:1000]):
            warn(
                f"{place}: the {key} {brief(said[key])} is ignored; give a buffer or a delay as an "
                'attribute named "buffer" or "delay"'
            )
    return table | {"from": source, "to": target}


def _graph_table(data: Data) -> dict[str, Any]:
    """Other attributes are the graph's own business, unless they look like a try at one of ours."""
    ours = {
        key: value
        for key, value in data.items()
        if folded(key) in ("format", "cards") or nearest_name(key, ("limits", "arrivals"))
    }
    table = known_keys(ours, GRAPH_KEYS)
    if "format" in table:
        check_format(table["format"])
    return table


def _limit_list(limits: object) -> list[Any]:
    """From a list, or the same as JSON text."""
    if isinstance(limits, str):
        limits = from_json(limits)
    if not isinstance(limits, list | tuple):
        raise ModelError('limits must be a list such as [{"from": "a", "to": "b", "cards": 4}]')
    return list(limits)


def from_json(text: str) -> Any:
    """With exact decimals; None if this is not JSON."""
    try:
        return json.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError, ArithmeticError):
        return None
