"""Networks of stations, links and limits, and the event graph that says what they mean."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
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
from .elements import LAW_KEYS, Limit, Link, Pair, Station, StationNames, is_exponential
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
        self,
        stations: Mapping[Any, Any],
        links: Iterable[Any] = (),
        limits: Iterable[Any] = (),
        arrivals: Any = None,
    ) -> None:
        self._stations = elements.read_stations(stations)
        self._names = StationNames(self._stations)
        self._links = elements.read_pairs("link", links, elements.read_link, self._names)
        self._limits = elements.read_pairs("limit", limits, elements.read_limit, self._names)
        self._arrivals = elements.read_arrivals(arrivals)
        self._check_routes()
        for caveat in self._caveats({f"C({name})" for name in self._stations}):
            warn(caveat)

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

    @property
    def arrivals(self) -> Law | None:
        """The law of the time between arrivals; None stands for Poisson arrivals at any rate."""
        return self._arrivals

    @classmethod
    def from_networkx(cls, graph: nx.DiGraph) -> "Network":
        """From a directed graph whose attributes are the keys of a model file.

        Limits are a list in `graph.graph["limits"]`. Node labels become text.
        """
        from networks._files.graphs import from_graph

        return cls(*from_graph(graph)[:4])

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
        self,
        *,
        services: Any = ...,
        buffers: Any = ...,
        cards: Any = ...,
        servers: Any = ...,
        mtbf: Any = ...,
        mttr: Any = ...,
        repair: Any = ...,
        overtaking: Any = ...,
        arrivals: Any = ...,
    ) -> "Network":
        """A changed copy. Each option is one value for all, or a mapping of those to change.

        Stations go by name, and links and limits by `(from, to)`. A name alone means the links
        into that station, or the limits from it. A buffer of None is unlimited.

        >>> net = Network({"a": 1, "b": 2}, [("a", "b")])
        >>> net.replace(buffers=3, services={"b": "uniform(1, 2)"}).links[0].buffer
        3
        """
        tables = {name: elements.station_table(station) for name, station in self._stations.items()}
        for key, change in (
            ("service", services),
            ("servers", servers),
            ("overtaking", overtaking),
        ):
            for name, value in self._station_changes(key, change, tables).items():
                tables[name][key] = value
        self._change_breakdowns(tables, {"mtbf": mtbf, "mttr": mttr, "repair": repair})
        limits = self._change_cards(tables, cards)
        links = self._changed(self._links, "link", "buffer", buffers)
        return Network(tables, links, limits, self._arrivals if arrivals is ... else arrivals)

    def event_graph(self) -> EventGraph:
        """The start S(name), completion C(name) and leaving L(name) of each station, with arcs."""
        return self._event_graph

    def __eq__(self, other: object) -> bool:
        return self._value == other._value if isinstance(other, Network) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._value)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_event_graph"}

    def __repr__(self) -> str:
        sizes = {"station": self._stations, "link": self._links, "limit": self._limits}
        parts = [f"{len(of)} {word}{'s' * (len(of) > 1)}" for word, of in sizes.items() if of]
        return f"<Network of {', '.join(parts)}>"

    def _repr_html_(self) -> str:
        return network_html(self)

    @property
    def _value(self) -> tuple[object, ...]:
        return *map(frozenset, (self._stations.items(), self._links, self._limits)), self._arrivals

    def _station(self, label: object) -> str:
        with located(f'station "{str(label)[:60]}"'):
            return self._names.find(label)

    def _target_events(self, at: object) -> tuple[str, ...]:
        if at is not None:
            return (f"S({self._station(at)})",)
        passed_on = {link.source for link in self._links}
        return tuple(f"L({name})" for name in self._stations if name not in passed_on)

    def _caveats(self, events: Collection[str]) -> tuple[str, ...]:
        names = [
            f'"{name}"'
            for name, station in self._stations.items()
            if station._can_finish_out_of_order
            and not station.overtaking
            and f"C({name})" in events
        ]
        caveat = (
            f"station {', '.join(names[:5])}{', …' if names[5:] else ''}: jobs leave several "
            "servers in arrival order, which is not M/G/c and loses capacity (set "
            "overtaking = true to let them pass)"
        )
        return (caveat,) if names else ()

    def _entry(self, name: str) -> str:
        """The event with which a job comes in: taking the stage's card, or else starting."""
        return f"{'S' if self._stations[name].stage_cards is None else 'E'}({name})"

    @cached_property
    def _event_graph(self) -> EventGraph:
        events: dict[str, Law | None] = {}
        owners: dict[str, str] = {}
        for name, station in self._stations.items():
            own = dict.fromkeys([self._entry(name), f"S({name})", f"C({name})", f"L({name})"])
            events |= own | {f"C({name})": station.effective_service}
            owners |= dict.fromkeys(own, name)
        fed = {link.target for link in self._links}
        return EventGraph(
            events,
            [*self._station_arcs(), *self._link_arcs()],
            inputs=[self._entry(name) for name in self._stations if name not in fed],
            outputs=self._target_events(None),
            stations=owners,
            arrivals=self._arrivals,
            overtaking=[f"C({name})" for name, s in self._stations.items() if s._overtakes],
        )

    def _station_arcs(self) -> Iterator[EventArc]:
        passed_on = {link.source for link in self._links}
        for name, station in self._stations.items():
            entry, start, completion, leaving = (f"{event}({name})" for event in "ESCL")
            yield EventArc(start, completion)
            yield EventArc(completion, leaving)
            yield EventArc(leaving, start, station.servers)
            if station.servers > 1 and not station._overtakes:  # One server keeps the order itself.
                yield EventArc(start, start, 1)
                yield EventArc(leaving, leaving, 1)
            if station.stage_cards is not None:
                yield EventArc(entry, start)
                if name not in passed_on:
                    yield EventArc(leaving, entry, station.stage_cards)

    def _link_arcs(self) -> Iterator[EventArc]:
        for link in self._links:
            source, target = self._stations[link.source], self._stations[link.target]
            yield EventArc(f"L({link.source})", self._entry(link.target), 0, link.delay)
            if link.buffer is not None:
                held = f"{'L' if link.blocking == 'after' else 'S'}({link.source})"
                yield EventArc(f"L({link.target})", held, link.buffer + target.servers)
            # A stage's card comes back when its job has entered every next station's queue.
            if source.stage_cards is not None and target.stage_cards is not None:
                yield EventArc(f"E({link.target})", f"E({link.source})", source.stage_cards)
            elif source.stage_cards is not None:
                yield EventArc(
                    f"L({link.source})", f"E({link.source})", source.stage_cards, link.delay
                )
        for limit in self._limits:
            yield EventArc(f"L({limit.target})", self._entry(limit.source), limit.cards)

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

    def _station_changes(self, key: str, change: Any, all_of: Iterable[str]) -> dict[str, Any]:
        if change is ... or change is None:
            return {}
        if isinstance(change, Mapping) and not (key in LAW_KEYS and self._are_atoms(change)):
            return {self._station(label): value for label, value in change.items()}
        if isinstance(change, list | tuple):
            raise ModelError(f"{key}: give one value for all, or a mapping from station names")
        return dict.fromkeys(all_of, change)

    def _change_breakdowns(self, tables: dict[str, dict[str, Any]], given: dict[str, Any]) -> None:
        failing = [name for name in tables if "mtbf" in tables[name]] or list(tables)
        if given["mtbf"] is None:
            given["mtbf"] = math.inf
        changes = {key: self._station_changes(key, given[key], failing) for key in given}
        for name in changes["mttr"]:
            old = tables[name].pop("repair", None)
            if old is not None and old.high and not is_exponential(old):
                raise ModelError(
                    f'station "{name}": mttr would make the repair law {old._label()} exponential; '
                    "change repair instead"
                )
        for key, values in changes.items():
            for name, value in values.items():
                tables[name][key] = math.inf if key == "mtbf" and value is None else value

    def _change_cards(self, tables: dict[str, dict[str, Any]], cards: Any) -> list[Limit]:
        """Set the cards of the stages in `tables`, and return the changed limits."""
        stages = [name for name in tables if "stage_cards" in tables[name]]
        if stages and isinstance(cards, Mapping):
            own = [k for k in cards if not isinstance(k, tuple) and self._station(k) in stages]
            changes = {self._station(key): cards[key] for key in own}
            cards = {key: value for key, value in cards.items() if key not in own}
        else:
            changes = self._station_changes("cards", cards, stages) if stages else {}
            cards = ... if stages and not self._limits else cards
        for name, value in changes.items():
            tables[name]["stage_cards"] = value
        return self._changed(self._limits, "limit", "cards", cards)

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
