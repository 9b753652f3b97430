"""GraphML model files.

Reading does not go through networkx, whose reader merges repeated nodes, invents missing ones and
rounds decimals, all without a word.
"""

import json
from collections import Counter
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import networkx as nx

from maxplus import ModelError
from maxplus._support import folded

from .graphs import attributes, graph_limits, link_table
from .tables import FORMAT, Tables


def read_graphml(text: str) -> Tables:
    root = _parse(text)
    graphs = list(root.iter("graph"))
    if root.tag != "graphml" or not graphs:
        raise ModelError("not GraphML: there is no <graph> inside <graphml>")
    if len(graphs) > 1 or root.find(".//hyperedge") is not None:
        raise ModelError("several graphs, groups and hyperedges are not supported; use one graph")
    graph, keys = graphs[0], _Keys(root)
    nodes = [(_required(node, "id"), node, keys.data(node)) for node in graph.findall("node")]
    names = _names(nodes)
    links = []
    for edge in graph.findall("edge"):
        ends = [_required(edge, end) for end in ("source", "target")]
        source, target = (names.get(end, end) for end in ends)
        default = "false" if folded(graph.get("edgedefault", "")) == "undirected" else "true"
        if folded(edge.get("directed", default)) not in ("true", "1"):
            raise ModelError(f'the edge between "{source}" and "{target}" is undirected')
        _check_arrows(edge, source, target)
        caption = {"edge label": edge.findtext(".//edgelabel") or ""}
        links.append(link_table(source, target, caption | keys.data(edge)))
    stations = {names[identifier]: attributes(data) for identifier, _, data in nodes}
    return Tables(stations, links, graph_limits(keys.data(root) | keys.data(graph)))


def write_graphml(tables: Tables) -> str:
    # One type for each key: services and delays are text, which keeps them exact.
    graph = nx.DiGraph(format=FORMAT)
    for name, table in tables.stations.items():
        graph.add_node(name, **table | {"service": str(table["service"])})
    for link in tables.links:
        data = {key: str(value) if key == "delay" else value for key, value in link.items()}
        graph.add_edge(data.pop("from"), data.pop("to"), **data)
    if tables.limits:
        graph.graph["limits"] = json.dumps(tables.limits, ensure_ascii=False)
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


def _check_arrows(edge: Element, source: str, target: str) -> None:
    """yEd can draw the head of an edge at its source, so that the picture says the opposite."""
    for arrows in edge.iter("arrows"):
        if arrows.get("source", "none") != "none" and arrows.get("target", "none") == "none":
            raise ModelError(
                f'the edge from "{source}" to "{target}" is drawn with its arrow at "{source}"; '
                "draw it again in the direction in which jobs move"
            )


def _required(element: Element, attribute: str) -> str:
    value = element.get(attribute, "").strip()
    if not value:
        raise ModelError(f'a <{element.tag}> has no "{attribute}"')
    return value


class _Keys:
    """The declared attributes of a file, with their defaults."""

    def __init__(self, root: Element) -> None:
        self.names: dict[str, str | None] = {}
        self.defaults: dict[str, dict[str, str]] = {}
        for key in root.findall("key"):
            identifier = _required(key, "id")
            # yEd keeps its drawings under keys with a type of its own.
            name = None if "yfiles.type" in key.attrib else folded(key.get("attr.name", identifier))
            if self.names.setdefault(identifier, name) != name:
                raise ModelError(f'the key "{identifier}" is declared twice')
            default, owner = key.findtext("default"), folded(key.get("for", "all"))
            if name and default:
                if owner == "all":
                    owner = "node" if name in ("service", "servers") else "edge"
                self.defaults.setdefault(owner, {})[name] = default
                if len(self.defaults[owner]) > 100:
                    raise ModelError("not a model: more than 100 keys have defaults")

    def data(self, element: Element) -> dict[str, Any]:
        found = {}
        for entry in element.findall("data"):
            identifier = _required(entry, "key")
            if identifier not in self.names:
                raise ModelError(f'the key "{identifier}" is used but not declared')
            name = self.names[identifier]
            if name in found:
                raise ModelError(f'a <{element.tag}> gives "{name}" twice')
            if name:
                found[name] = "".join(entry.itertext())
        return self.defaults.get(element.tag, {}) | found


def _names(nodes: list[tuple[str, Element, dict[str, Any]]]) -> dict[str, str]:
    """Editors number their nodes and keep the names in labels; other ids are the names."""
    for identifier, times in Counter(identifier for identifier, _, _ in nodes).items():
        if times > 1:
            raise ModelError(f'station "{identifier}": the name is given twice')
    if not all(identifier.removeprefix("n").isdecimal() for identifier, _, _ in nodes):
        return {identifier: identifier for identifier, _, _ in nodes}
    names = {}
    for identifier, node, data in nodes:
        label = data.get("name") or data.get("label") or node.findtext(".//nodelabel") or ""
        names[identifier] = " ".join(label.split()) or identifier
    for name, times in Counter(names.values()).items():
        if times > 1:
            raise ModelError(f'station "{name}": two nodes have this label')
    return names
