"""Networks of stations, links and limits, and the event graph that says what they mean."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import islice
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import networkx as nx

from maxplus import ModelError
from maxplus._support import StrPath, located, warn
from networks._laws import Law
from networks._laws.exact import brief

from . import elements
from .elements import Limit, Link, Pair, Station, StationNames
from .event_graph import EventArc, EventGraph, Model, cycle_text
from .notebook import network_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Network(Model):
    """Stations that every job visits in arrival order, joined by links and held back by limits.

    `stations` maps each name to a service law, or to a table with `service` and `servers`. A link
    is `(from, to, buffer, blocking, delay)`, of which two are needed, and a limit is
    `(from, to, cards)`; either may be a table with those keys, as in a model file. A network is
    immutable, and equal to any other with the same elements.

    >>> net = Network({"cut": "uniform(2, 4)", "pack": 3}, [("cut", "pack", 2)])
    >>> net.stations["cut"].service.mean, net.links[0].buffer
    (3.0, 2)
    """

    def __init__(
        self, stations: Mapping[Any, Any], links: Iterable[Any] = (), limits: Iterable[Any] = ()
    ) -> None:
        self._stations = elements.read_stations(stations)
        self._names = StationNames(self._stations)
        self._links = elements.read_pairs("link", links, elements.read_link, self._names)
        self._limits = elements.read_pairs("limit", limits, elements.read_limit, self._names)
        self._check_routes()
        overtaking = [
            f'"{name}"'
            for name, station in self._stations.items()
            if station.servers > 1 and station.service.low != station.service.high
        ]
        if overtaking:
            warn(
                f"station {', '.join(overtaking[:5])}{', …' if overtaking[5:] else ''}: several "
                "servers with random service; jobs still leave in arrival order, so this is not "
                "M/G/c, and waits are longer than there"
            )

    @property
    def stations(self) -> Mapping[str, Station]:
        """Each name, with the station's `.service` and `.servers`."""
        return MappingProxyType(self._stations)

    @property
    def links(self) -> tuple[Link, ...]:
        """Each with `.source`, `.target`, `.buffer` (None: unlimited), `.blocking` and `.delay`."""
        return self._links

    @property
    def limits(self) -> tuple[Limit, ...]:
        """Each with `.source`, `.target` and `.cards`."""
        return self._limits

    @classmethod
    def from_networkx(cls, graph: nx.DiGraph) -> "Network":
        """From a directed graph whose attributes are the keys of a model file.

        Limits are a list in `graph.graph["limits"]`. Node labels become text.
        """
        from networks._files.graphs import from_graph

        return cls(*from_graph(graph))

    def to_networkx(self) -> nx.DiGraph:
        """The inverse of `from_networkx`. Services are text, but measured and scipy ones laws.

        networkx cannot write such laws, or the list of limits, to GraphML; `save` can.
        """
        from networks._files.graphs import to_graph

        return to_graph(self)

    def save(self, path: StrPath) -> None:
        """Write a .toml or .graphml file, whole or not at all."""
        from networks._files import save

        save(self, path)

    def draw(self, ax: "Axes | None" = None, *, at: str | None = None) -> "Axes":
        """Draw the stations, buffers and cards, with the bottleneck for the target `at`."""
        from networks._drawing import draw_network

        return draw_network(self, ax=ax, at=at)

    def replace(
        self, *, services: Any = ..., buffers: Any = ..., cards: Any = ..., servers: Any = ...
    ) -> "Network":
        """A changed copy. Each option is one value for all, or a mapping of those to change.

        Stations go by name, and links and limits by `(from, to)`. A name alone means the links
        into that station, or the limits from it. A buffer of None is unlimited.

        >>> net = Network({"a": 1, "b": 2}, [("a", "b")])
        >>> net.replace(buffers=3, services={"b": "uniform(1, 2)"}).links[0].buffer
        3
        """
        stations = dict(self._stations)
        for field, change in (("service", services), ("servers", servers)):
            for name, value in self._station_changes(field, change).items():
                stations[name] = replace(stations[name], **{field: value})
        links = self._changed(self._links, "link", "buffer", buffers)
        return Network(stations, links, self._changed(self._limits, "limit", "cards", cards))

    def event_graph(self) -> EventGraph:
        """The start S(name), completion C(name) and leaving L(name) of each station, with arcs."""
        return self._event_graph

    def __eq__(self, other: object) -> bool:
        return self._value == other._value if isinstance(other, Network) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._value)

    def __getstate__(self) -> dict[str, Any]:
        return {key: vars(self)[key] for key in ("_stations", "_names", "_links", "_limits")}

    def __repr__(self) -> str:
        sizes = {"station": self._stations, "link": self._links, "limit": self._limits}
        parts = [f"{len(of)} {word}{'s' * (len(of) > 1)}" for word, of in sizes.items() if of]
        return f"<Network of {', '.join(parts)}>"

    def _repr_html_(self) -> str:
        return network_html(self)

    @property
    def _value(self) -> tuple[frozenset[Any], ...]:
        return frozenset(self._stations.items()), frozenset(self._links), frozenset(self._limits)

    def _station(self, label: object) -> str:
        with located(f'station "{str(label)[:60]}"'):
            return self._names.find(label)

    def _target_events(self, at: object) -> tuple[str, ...]:
        if at is not None:
            return (f"S({self._station(at)})",)
        passed_on = {link.source for link in self._links}
        return tuple(f"L({name})" for name in self._stations if name not in passed_on)

    @cached_property
    def _event_graph(self) -> EventGraph:
        events: dict[str, Law | None] = {}
        owners: dict[str, str] = {}
        for name, station in self._stations.items():
            events |= {f"S({name})": None, f"C({name})": station.service, f"L({name})": None}
            owners |= {f"{event}({name})": name for event in "SCL"}
        fed = {link.target for link in self._links}
        inputs = [f"S({name})" for name in self._stations if name not in fed]
        outputs = self._target_events(None)
        return EventGraph(events, self._arcs(), inputs=inputs, outputs=outputs, stations=owners)

    def _arcs(self) -> Iterator[EventArc]:
        for name, station in self._stations.items():
            start, completion, leaving = (f"{event}({name})" for event in "SCL")
            yield EventArc(start, completion)
            yield EventArc(completion, leaving)
            yield EventArc(leaving, start, station.servers)
            if station.servers > 1:  # One server keeps the order by itself.
                yield EventArc(start, start, 1)
                yield EventArc(leaving, leaving, 1)
        for link in self._links:
            yield EventArc(f"L({link.source})", f"S({link.target})", 0, link.delay)
            if link.buffer is not None:
                held = f"{'L' if link.blocking == 'after' else 'S'}({link.source})"
                places = link.buffer + self._stations[link.target].servers
                yield EventArc(f"L({link.target})", held, places)
        for limit in self._limits:
            yield EventArc(f"L({limit.target})", f"S({limit.source})", limit.cards)

    def _check_routes(self) -> None:
        graph = nx.DiGraph()
        graph.add_nodes_from(self._stations)
        graph.add_edges_from((link.source, link.target) for link in self._links)
        if not nx.is_directed_acyclic_graph(graph):
            raise ModelError(f"routing loop {cycle_text(graph)}: {elements.NO_LOOPS}")
        if not self._limits:
            return
        bit = {name: 1 << index for index, name in enumerate(self._stations)}
        upstream = dict.fromkeys(self._stations, 0)
        for name in nx.topological_sort(graph):
            for following in graph[name]:
                upstream[following] |= upstream[name] | bit[name]
        for limit in self._limits:
            if upstream[limit.source] & bit[limit.target]:
                raise ModelError(
                    f'limit from "{limit.source}" to "{limit.target}" is reversed: a job takes '
                    'its card at "from" and gives it back downstream, at "to"; swap the two'
                )

    def _station_changes(self, field: str, change: Any) -> dict[str, Any]:
        if change is ... or change is None:
            return {}
        if isinstance(change, Mapping) and not (field == "service" and self._are_atoms(change)):
            return {self._station(label): value for label, value in change.items()}
        if isinstance(change, list | tuple):
            raise ModelError(f"{field}: give one value for all, or a mapping from station names")
        return dict.fromkeys(self._stations, change)

    def _are_atoms(self, table: Mapping[Any, Any]) -> bool:
        named = any(isinstance(key, str) or str(key) in self._stations for key in table)
        return bool(table) and not named

    def _changed(self, pairs: tuple[Pair, ...], kind: str, field: str, change: Any) -> list[Pair]:
        if change is ... or (change is None and kind == "limit"):
            return list(pairs)
        if isinstance(change, list | tuple):
            raise ModelError(f"{field}: give one value for all, or a mapping from (from, to)")
        if not isinstance(change, Mapping):
            if not pairs:
                raise ModelError(f"cannot set {field}: the network has no {kind}s")
            return [replace(pair, **{field: change}) for pair in pairs]
        by_ends = {(pair.source, pair.target): pair for pair in pairs}
        for key, value in change.items():
            if isinstance(key, tuple) and len(key) == 2:
                chosen = by_ends.keys() & {(self._station(key[0]), self._station(key[1]))}
            else:
                name, side = self._station(key), int(kind == "link")
                chosen = {ends for ends in by_ends if ends[side] == name}
            if not chosen:
                listed = ", ".join(map(brief, islice(by_ends, 8))) or "none"
                raise ModelError(f"no {kind} {brief(key)}; the {kind}s are {listed}")
            by_ends |= {ends: replace(by_ends[ends], **{field: value}) for ends in chosen}
        return list(by_ends.values())
