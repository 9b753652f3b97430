"""GraphML model files.

Reading does not go through networkx, whose reader merges repeated nodes, invents missing ones and
rounds decimals, all without a word.
"""

import re
from collections import Counter
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from maxplus import ModelError
from maxplus._support import folded
from networks._model.keys import LINK_KEYS, STATION_KEYS

from .graphs import CARD_KEY, GRAPH_KEYS, digraph, filled, from_json, graph_tables
from .tables import FORMAT, ModelTables

# Each key has one type in a file, so those that may hold a law or a fraction are always text.
_TEXT_KEYS = ("service", "repair", "mtbf", "mttr", "arrivals", "delay")
_OWNERS = {
    **dict.fromkeys(STATION_KEYS, "node"),
    **dict.fromkeys(LINK_KEYS, "edge"),
    **dict.fromkeys(GRAPH_KEYS, "graph"),
}
_SERIAL_ID = re.compile(r"n?\d+|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def read_graphml(text: str) -> ModelTables:
    root = _parse(text)
    graphs = list(root.iter("graph"))
    if root.tag != "graphml" or not graphs:
        raise ModelError("not GraphML: there is no <graph> inside <graphml>")
    if len(graphs) > 1 or root.find(".//hyperedge") is not None:
        raise ModelError("several graphs, groups and hyperedges are not supported; use one graph")
    graph, keys = graphs[0], _Keys(root)
    nodes = [(_required(node, "id"), node, keys.data(node)) for node in graph.findall("node")]
    names = _names(nodes)
    edges = []
    for edge in graph.findall("edge"):
        ends = [_required(edge, end) for end in ("source", "target")]
        source, target = (names.get(end, end) for end in ends)
        default = "false" if folded(graph.get("edgedefault", "")) == "undirected" else "true"
        if folded(edge.get("directed", default)) not in ("true", "1"):
            raise ModelError(f'the edge between "{source}" and "{target}" is undirected')
        if _has_arrow(edge, "source") and not _has_arrow(edge, "target"):
            raise ModelError(
                f'the edge from "{source}" to "{target}" is drawn with its arrow at "{source}"; '
                "draw it again in the direction in which jobs move"
            )
        data = keys.defaults["edge"] | filled(keys.data(edge))
        edges.append((source, target, {"edge label": _drawn_label(edge)} | data))
    stations = {names[node]: keys.defaults["node"] | filled(data) for node, _, data in nodes}
    own = keys.defaults["graph"] | filled(keys.data(root)) | filled(keys.data(graph))
    return graph_tables(stations, edges, own)


def write_graphml(tables: ModelTables) -> str:
    """All of the model is on nodes and edges, since some editors drop a graph's own attributes."""
    import networkx as nx

    # Editors renumber the nodes, so each also has its name as a label.
    stations = {name: {"label": name} | table for name, table in tables.stations.items()}
    if tables.arrivals is not None:
        fed = {link["to"] for link in tables.links}
        stations[next(name for name in stations if name not in fed)]["arrivals"] = tables.arrivals
    counts: Counter[str] = Counter()
    for limit in tables.limits:
        start = limit["from"]
        counts[start] += 1
        suffix = f"_{counts[start]}" if counts[start] > 1 else ""
        stations[start] |= {f"cards{suffix}": limit["cards"], f"cards_to{suffix}": limit["to"]}

    def typed(table: dict[str, Any]) -> dict[str, Any]:
        return {key: str(value) if key in _TEXT_KEYS else value for key, value in table.items()}

    nodes = {name: typed(table) for name, table in stations.items()}
    number = FORMAT if tables.limits else tables.format
    graph = digraph(nodes, map(typed, tables.links), format=number)
    writer = nx.GraphMLWriter(graph, named_key_ids=True)
    ElementTree.indent(writer.xml)
    body = ElementTree.tostring(writer.xml, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}\n'


def _parse(text: str) -> Element:
    if "<!ENTITY" in text:
        raise ModelError("XML entity declarations are not supported")
    try:
        # The text is decoded already, whatever its declaration says.
        parser = ElementTree.XMLParser(encoding="utf-8")
        root = ElementTree.fromstring(text.lstrip().encode(errors="replace"), parser)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise ModelError(f"not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].casefold()
        element.attrib = {key.casefold(): value for key, value in element.attrib.items()}
    return root


def _has_arrow(edge: Element, end: str) -> bool:
    """yEd can draw the head of an edge at its source, so that the picture says the opposite."""
    kinds = [arrows.get(end) for arrows in edge.iter("arrows")]
    for part in edge.iter():  # yEd Live has it as an attribute of the style, or as a child
        kinds.append(part.get(f"{end}arrow"))
        if part.tag.endswith(f".{end}arrow"):
            kinds += [arrow.get("type", "default") for arrow in part]
    return any(kind and "none" not in folded(kind) for kind in kinds)


def _drawn_label(element: Element) -> str:
    """The first text that yEd or yEd Live shows on a node or an edge."""
    for part in element.iter():
        if part.tag in ("nodelabel", "edgelabel", "label", "label.text") and (
            text := part.get("text", part.text or "").strip()
        ):
            return text
    return ""


def _required(element: Element, attribute: str) -> str:
    value = element.get(attribute, "").strip()
    if not value:
        raise ModelError(f'a <{element.tag}> has no "{attribute}"')
    return value


class _Keys:
    """The declared attributes of a file, with their defaults."""

    def __init__(self, root: Element) -> None:
        self.names: dict[str, str | None] = {}
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}, "graph": {}}
        for key in root.findall("key"):
            identifier = _required(key, "id")
            name = _key_name(key, identifier)
            if self.names.setdefault(identifier, name) != name:
                raise ModelError(f'the key "{identifier}" is declared twice')
            if not name:
                continue
            owner = folded(key.get("for", "all"))
            if owner == "all":  # An unknown key goes to the nodes, where it is refused.
                owner = "edge" if name == "weight" else _OWNERS.get(name, "node")
            defaults = self.defaults.get("graph" if owner == "graphml" else owner, {})
            defaults |= filled({name: key.findtext("default")})
            if len(defaults) > 100:
                raise ModelError("not a model: more than 100 keys have defaults")

    def data(self, element: Element) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for entry in element.findall("data"):
            identifier = _required(entry, "key")
            if identifier not in self.names:
                raise ModelError(f'the key "{identifier}" is used but not declared')
            name, text = self.names[identifier], "".join(entry.itertext())
            given = from_json(text) if name == "usertags" else name and {name: text}
            for key, value in given.items() if isinstance(given, dict) else ():
                if key in found:
                    raise ModelError(f'a <{element.tag}> gives "{key}" twice')
                found[key] = value
        return found


def _key_name(key: Element, identifier: str) -> str | None:
    """None for the keys under which yEd keeps its drawing. Its "UserTags" hold the user's data."""
    name = folded(key.get("attr.name", identifier))
    drawing = any(attribute.endswith(("yfiles.type", "attr.uri")) for attribute in key.attrib)
    ours = name in _OWNERS or name == "usertags" or CARD_KEY.fullmatch(name)
    return None if drawing and not ours else name


def _names(nodes: list[tuple[str, Element, dict[str, Any]]]) -> dict[str, str]:
    """Editors number their nodes and keep the names in labels; other ids are the names."""
    for identifier, times in Counter(identifier for identifier, _, _ in nodes).items():
        if times > 1:
            raise ModelError(f'station "{identifier}": the name is given twice')
    if not all(_SERIAL_ID.fullmatch(identifier) for identifier, _, _ in nodes):
        return {identifier: identifier for identifier, _, _ in nodes}
    names = {}
    for identifier, node, data in nodes:
        # igraph moves the id that a node had to one of the last two.
        labels = (data.get("name"), data.get("label"), _drawn_label(node), data.get("shared name"))
        label = next(filter(None, (*labels, data.get("_nx_name"), data.get("id"))), "")
        names[identifier] = " ".join(str(label).split()) or identifier
    for name, times in Counter(names.values()).items():
        if times > 1:
            raise ModelError(f'station "{name}": two nodes have this label')
    return names
