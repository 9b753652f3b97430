"""Event graphs: the one description of a system that all solvers start from."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

from maxplus import LimitError, ModelError
from maxplus._support import known_attributes, located, suggestion, whole_number
from networks._laws import Law, law
from networks._laws.exact import brief, nonnegative

from .ordering import CycleError, forward_order
from .reading import listed, read_arrivals

if TYPE_CHECKING:
    import networkx as nx

MAX_EVENTS = 100_000
MAX_ARCS = 500_000
MAX_TOKENS = 2_000_000

_EVENT_KEYS = ("service", "input", "output", "station", "overtaking")


class Model(ABC):
    """Anything that can be analysed: a `Network` or an `EventGraph`."""

    @abstractmethod
    def event_graph(self) -> "EventGraph":
        """The constraints between the events of this system."""

    @abstractmethod
    def _target_events(self, at: str | None) -> tuple[str, ...]:
        """The events whose latest one ends the wait named by `at`."""

    def _caveats(self, events: Collection[str]) -> tuple[str, ...]:
        """What a user should know about any result that depends on these events."""
        return ()

    @property
    @abstractmethod
    def _value(self) -> tuple[object, ...]:
        """All that makes two models equal, in whatever order it was given."""

    def __eq__(self, other: object) -> bool:
        return self._value == other._value if isinstance(other, Model) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._value)


class EventArc(NamedTuple):
    """Job n's `head` waits for job n − `tokens`'s `tail`, and then for `delay`.

    Attributes
    ----------
    tail, head : str
        The names of the two events.
    tokens : int
        How many jobs back the arc reaches.
    delay : Fraction
        A constant time.
    """

    tail: str
    head: str
    tokens: int = 0
    delay: Fraction = Fraction(0)


class EventGraph(Model):
    """A system given by its events, for what stations and links cannot express.

    An event happens one service time after all its arcs allow it. `at=` names an event, and
    `at=None` is the latest of the outputs.

    Parameters
    ----------
    events : mapping
        From each name to its service law, or to None where it takes no time.
    arcs : iterable
        An arc `(tail, head, tokens, delay)` makes job n's `head` wait for job n − tokens's `tail`,
        and then for `delay`. The last two entries default to 0.
    inputs : iterable of str, optional
        The events that also wait for the job's arrival. A closed graph has none: it has a
        `cycle_time`, but no waits.
    outputs : iterable of str, optional
        The events whose latest one ends a job's sojourn. Only a closed graph may leave them out;
        they are then all its events.
    stations : mapping, optional
        Names for events, used in messages and in symbols.
    arrivals : law, optional
        The time between arrivals. Without it, arrivals are Poisson.
    overtaking : iterable of str, optional
        The events whose services are numbered in the order in which they end, not that in which
        they start.

    Raises
    ------
    ModelError
        If a name is unknown, no input leads to an event, or a cycle holds no token.
    LimitError
        If the graph is past a size limit.

    Examples
    --------
    >>> from networks import EventGraph
    >>> queue = EventGraph(
    ...     {"start": None, "done": "uniform(2, 4)"},
    ...     [("start", "done"), ("done", "start", 1)],
    ...     inputs=["start"],
    ...     outputs=["done"],
    ... )
    >>> queue.order
    ('start', 'done')
    """

    def __init__(
        self,
        events: Mapping[str, object],
        arcs: Iterable[Sequence[Any]],
        *,
        inputs: Iterable[str] = (),
        outputs: Iterable[str] = (),
        stations: Mapping[str, str] | None = None,
        arrivals: object = None,
        overtaking: Iterable[str] = (),
    ) -> None:
        if not isinstance(events, Mapping):
            raise ModelError(f"events must map names to service laws, not be {brief(events)}")
        if len(events) > MAX_EVENTS:
            raise LimitError(f"{len(events):,} events, past the limit of {MAX_EVENTS:,}")
        self._events = {name: _service(name, service) for name, service in events.items()}
        self._arcs = tuple(self._arc(arc) for arc in listed("arcs", arcs, MAX_ARCS))
        self._inputs = self._names("inputs", inputs)
        self._outputs = self._names("outputs", outputs) or tuple(() if self._inputs else events)
        if not self._outputs:
            raise ModelError("outputs: name at least one event")
        if not isinstance(stations, Mapping | None):
            raise ModelError(f"stations must map events to names, not be {brief(stations)}")
        named = (stations or {}).items()
        self._stations = {self._known("stations", event): str(name) for event, name in named}
        self._order = self._firing_order()
        self._arrivals = read_arrivals(arrivals)
        times = {name: self._events[name] for name in self._names("overtaking", overtaking)}
        self._overtaking = frozenset(
            n for n, time in times.items() if time and time.low < time.high
        )

    @property
    def events(self) -> Mapping[str, Law | None]:
        """Each name, with its service law, or None if it takes no time."""
        return MappingProxyType(self._events)

    @property
    def arcs(self) -> tuple[EventArc, ...]:
        """The arcs, each with `.tail`, `.head`, `.tokens` and `.delay`."""
        return self._arcs

    @property
    def inputs(self) -> tuple[str, ...]:
        """The events that wait for the job's arrival."""
        return self._inputs

    @property
    def outputs(self) -> tuple[str, ...]:
        """The events whose latest one ends a job's sojourn."""
        return self._outputs

    @property
    def arrivals(self) -> Law | None:
        """The law of the time between arrivals; None stands for Poisson arrivals at any rate."""
        return self._arrivals

    @property
    def overtaking(self) -> frozenset[str]:
        """The events whose random services are numbered as they end, not as they start."""
        return self._overtaking

    @property
    def order(self) -> tuple[str, ...]:
        """The events in an order in which those of one job can happen."""
        return self._order

    def event_graph(self) -> "EventGraph":
        """This graph itself, so that it can stand wherever a network does.

        Returns
        -------
        EventGraph

        Examples
        --------
        >>> from networks import EventGraph
        >>> loop = EventGraph({"a": 2}, [("a", "a", 1)], inputs=["a"], outputs=["a"])
        >>> loop.event_graph() is loop
        True
        """
        return self

    def _station_of(self, event: str) -> str:
        """The station that an event belongs to; its own name if none was given."""
        return self._stations.get(event, event)

    def to_networkx(self) -> "nx.MultiDiGraph":
        """The graph that `from_networkx` turns back into this one.

        Returns
        -------
        networkx.MultiDiGraph
            Nodes carry `service`, `input`, `output`, and any `station` and `overtaking`. Edges
            carry `tokens` and `delay`, and the graph itself any `arrivals`.

        Examples
        --------
        >>> from networks import EventGraph
        >>> loop = EventGraph({"a": 2}, [("a", "a", 1)], inputs=["a"], outputs=["a"])
        >>> list(loop.to_networkx().edges(data="tokens"))
        [('a', 'a', 1)]
        """
        import networkx as nx

        graph = nx.MultiDiGraph()
        inputs, outputs = set(self.inputs), set(self.outputs)
        for name, service in self.events.items():
            graph.add_node(name, service=service, input=name in inputs, output=name in outputs)
        nx.set_node_attributes(graph, self._stations, "station")
        nx.set_node_attributes(graph, dict.fromkeys(self.overtaking, True), "overtaking")
        if self.arrivals is not None:
            graph.graph["arrivals"] = self.arrivals
        for arc in self.arcs:
            graph.add_edge(arc.tail, arc.head, tokens=arc.tokens, delay=arc.delay)
        return graph

    @classmethod
    def from_networkx(cls, graph: "nx.DiGraph") -> "EventGraph":
        """The event graph of a directed networkx graph.

        Parameters
        ----------
        graph : networkx.DiGraph or networkx.MultiDiGraph
            With the attributes that `to_networkx` writes, each optional. Labels become text.

        Returns
        -------
        EventGraph

        Raises
        ------
        ModelError
            If the graph is undirected, or an attribute is unknown or invalid.

        Examples
        --------
        >>> from networks import EventGraph
        >>> loop = EventGraph({"a": 2}, [("a", "a", 1)], inputs=["a"], outputs=["a"])
        >>> EventGraph.from_networkx(loop.to_networkx()) == loop
        True
        """
        import networkx as nx

        if not isinstance(graph, nx.DiGraph):
            raise ModelError(f"expected a directed networkx graph, not {type(graph).__name__}")
        for name, data in graph.nodes(data=True):
            known_attributes(f'event "{name}"', data, _EVENT_KEYS)
        for tail, head, data in graph.edges(data=True):
            known_attributes(f'arc from "{tail}" to "{head}"', data, ("tokens", "delay"))
        if len(set(map(str, graph))) < len(graph):
            raise ModelError("two nodes have the same name once their labels are made text")
        graph = nx.relabel_nodes(graph, str)
        return cls(
            dict(graph.nodes(data="service")),
            [(u, v, d.get("tokens", 0), d.get("delay", 0)) for u, v, d in graph.edges(data=True)],
            inputs=[name for name, marked in graph.nodes(data="input") if marked],
            outputs=[name for name, marked in graph.nodes(data="output") if marked],
            stations=nx.get_node_attributes(graph, "station"),
            arrivals=graph.graph.get("arrivals"),
            overtaking=[name for name, marked in graph.nodes(data="overtaking") if marked],
        )

    @property
    def _value(self) -> tuple[object, ...]:
        events = ((name, service, self._station_of(name)) for name, service in self._events.items())
        sets = map(frozenset, (events, self._arcs, self._inputs, self._outputs))
        return *sets, self._arrivals, self._overtaking

    def __repr__(self) -> str:
        return f"<EventGraph of {len(self.events)} events and {len(self.arcs)} arcs>"

    def _target_events(self, at: str | None) -> tuple[str, ...]:
        return self.outputs if at is None else (self._known("at", at),)

    def _known(self, place: str, name: object) -> str:
        if not isinstance(name, str) or name not in self._events:
            raise ModelError(f'{place}: no event "{name}"; {suggestion(name, self.events)}')
        return name

    def _names(self, place: str, names: Iterable[str]) -> tuple[str, ...]:
        given = [names] if isinstance(names, str) else listed(place, names, MAX_ARCS)
        return tuple(dict.fromkeys(self._known(place, name) for name in given))

    def _arc(self, given: Sequence[Any]) -> EventArc:
        if not isinstance(given, tuple | list) or not 2 <= len(given) <= 4:
            raise ModelError(f"arc {brief(given)}: expected (tail, head, tokens, delay)")
        arc = EventArc(*given)
        place = f'arc from "{arc.tail}" to "{arc.head}"'
        tail, head = self._known(place, arc.tail), self._known(place, arc.head)
        with located(place):
            tokens = whole_number("tokens", arc.tokens, most=MAX_TOKENS)
            delay = nonnegative("delay", arc.delay)
        return EventArc(tail, head, tokens, delay)

    def _firing_order(self) -> tuple[str, ...]:
        """An order in which one job's events can happen; refuses a graph that has none."""
        import networkx as nx

        graph = nx.DiGraph()
        graph.add_nodes_from(self._events)
        graph.add_edges_from((arc.tail, arc.head) for arc in self._arcs)
        reached = {name for layer in nx.bfs_layers(graph, list(self.inputs)) for name in layer}
        for name in self.events:
            if self.inputs and name not in reached:
                raise ModelError(f'event "{name}": no path leads to it from an input')
        try:
            return forward_order(self.events, (arc[:2] for arc in self.arcs if not arc.tokens))
        except CycleError as cycle:
            raise ModelError(f"deadlock: the cycle {cycle} holds no token") from None


def _service(name: object, service: object) -> Law | None:
    if not isinstance(name, str):
        raise ModelError(f"event {name!r}: a name must be text")
    with located(f'event "{name}"'):
        return None if service is None else law(service)
