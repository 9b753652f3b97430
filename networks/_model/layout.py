"""The stations, links and limits of a network, and the event graph that says what they mean."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

from maxplus import ModelError
from maxplus._support import counted, located, warn
from networks._laws import Law

from .elements import Limit, Link, Station
from .event_graph import EventArc, EventGraph, Model
from .keys import NO_LOOPS
from .ordering import CycleError, forward_order
from .reading import StationNames, read_arrivals, read_limit, read_link, read_pairs, read_stations


class Layout(Model):
    """All that a `Network` is. Files, drawings and solvers read this, and `Network` calls them."""

    def __init__(
        self,
        stations: Mapping[Any, Any],
        links: Iterable[Any] = (),
        limits: Iterable[Any] = (),
        arrivals: Any = None,
    ) -> None:
        self._stations = read_stations(stations)
        self._names = StationNames(self._stations)
        self._links = read_pairs("link", links, read_link, self._names)
        self._limits = read_pairs("limit", limits, read_limit, self._names)
        self._arrivals = read_arrivals(arrivals)
        self._check_routes()
        for caveat in self._caveats({f"C({name})" for name in self._stations}):
            warn(caveat)

    @property
    def stations(self) -> Mapping[str, Station]:
        """Each name, with its station.

        A station has `.service`, `.servers`, `.overtaking`, `.mtbf`, `.repair`, `.stage_cards`, and
        `.effective_service`, the law of its service with the repairs included.
        """
        return MappingProxyType(self._stations)

    @property
    def links(self) -> tuple[Link, ...]:
        """The links, each with `.source`, `.target`, `.buffer`, `.blocking` and `.delay`."""
        return self._links

    @property
    def limits(self) -> tuple[Limit, ...]:
        """The card limits, each with `.source`, `.target` and `.cards`."""
        return self._limits

    @property
    def arrivals(self) -> Law | None:
        """The law of the time between arrivals; None stands for Poisson arrivals at any rate."""
        return self._arrivals

    def event_graph(self) -> EventGraph:
        """The constraints between the events of this network.

        Returns
        -------
        EventGraph
            Each station has a start S(name), a completion C(name) and a leaving L(name). A kanban
            stage also has an entry E(name), at which a job takes its card.

        Examples
        --------
        >>> import networks
        >>> networks.tandem({"cut": 2}).event_graph().order
        ('S(cut)', 'C(cut)', 'L(cut)')
        """
        return self._event_graph

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_event_graph"}

    def __repr__(self) -> str:
        sizes = {"station": self._stations, "link": self._links, "limit": self._limits}
        parts = [counted(len(of), word) for word, of in sizes.items() if of]
        return f"<Network of {', '.join(parts)}>"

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
        try:
            order = forward_order(self._stations, ((x.source, x.target) for x in self._links))
        except CycleError as cycle:
            raise ModelError(f"routing loop {cycle}: {NO_LOOPS}") from None
        if not self._limits:
            return
        place = {name: index for index, name in enumerate(order)}
        upstream = dict.fromkeys(order, 0)  # a bit for each station
        for link in sorted(self._links, key=lambda link: place[link.source]):
            upstream[link.target] |= upstream[link.source] | 1 << place[link.source]
        for limit in self._limits:
            if upstream[limit.source] >> place[limit.target] & 1:
                raise ModelError(
                    f'limit from "{limit.source}" to "{limit.target}" is reversed: a job takes '
                    'its card at "from" and gives it back downstream, at "to"; swap the two'
                )
