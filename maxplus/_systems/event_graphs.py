"""Linear systems to and from timed event graphs in networkx."""

from collections.abc import Hashable, Iterable
from typing import Any

import networkx as nx
import numpy as np

from maxplus._entries.arrays import as_entries
from maxplus._entries.numbers import as_entry, is_expression
from maxplus._entries.sparse import dense_of, from_triples, triples
from maxplus._equations.closure import star_of
from maxplus._graphs.arcs import Arcs, refuse_deadlock
from maxplus._products.arithmetic import product
from maxplus._support import (
    LimitError,
    MaxPlusError,
    ModelError,
    is_infinite,
    known_attributes,
    suggestion,
    whole_number,
)
from maxplus._types.matrix import Matrix
from maxplus._types.operands import Operands

MAX_STATES = 10_000_000
_DENSE_STATES = 500  # larger systems of floats or integers get sparse matrices


def to_event_graph(a: Matrix, b: Matrix, c: Matrix) -> nx.MultiDiGraph:
    Operands(a=a, b=b, c=c).require_numbers("an event graph")
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((f"u{index}" for index in range(b.shape[1])), input=True)
    graph.add_nodes_from(f"x{index}" for index in range(a.shape[0]))
    graph.add_nodes_from((f"y{index}" for index in range(c.shape[0])), output=True)
    for matrix, tail, head, tokens in ((b, "u", "x", 0), (a, "x", "x", 1), (c, "x", "y", 0)):
        for row, column, delay in zip(*(x.tolist() for x in triples(matrix._data)), strict=True):
            graph.add_edge(f"{tail}{column}", f"{head}{row}", delay=delay, tokens=tokens)
    return graph


def from_event_graph(
    graph: Any, inputs: Iterable[Hashable] | None, outputs: Iterable[Hashable] | None
) -> tuple[Matrix, Matrix, Matrix]:
    """A, B and C. The state holds the events in the graph's order, then their earlier times.

    An event that only passes an input on, or only collects an output, takes no place in it.
    """
    if not isinstance(graph, nx.DiGraph):
        raise ModelError(f"expected a directed networkx graph, not {type(graph).__name__}")
    names = list(graph)
    arcs = _arcs(graph)
    refuse_deadlock(arcs, [f'"{name}"' for name in names])
    sources, sinks = _marked(graph, "input", inputs), _marked(graph, "output", outputs)
    size, lagged = arcs.size, arcs.tokens > 0

    stored = np.ones(size, np.bool_)
    stored[sources] = False
    stored[[*arcs.heads, *arcs.tails[lagged], *sinks]] = True
    collecting = np.zeros(size, np.bool_)
    collecting[sinks] = True
    collecting[[*arcs.tails, *sources, *arcs.heads[lagged | ~stored[arcs.tails]]]] = False
    stored &= ~collecting
    events = np.flatnonzero(stored)
    place = np.cumsum(stored) - 1

    # An event whose arcs hold up to t tokens needs t − 1 earlier times beside its latest.
    extra = np.zeros(size, np.int64)
    np.maximum.at(extra, arcs.tails, arcs.tokens - 1)
    first_extra = len(events) + np.cumsum(extra) - extra
    states = len(events) + int(extra.sum())
    if states > MAX_STATES:
        raise LimitError(f"the system needs {states:,} states, past the limit of {MAX_STATES:,}")
    sparse = states > _DENSE_STATES and arcs.weights.dtype != object

    def matrix(rows: Any, columns: Any, values: Any, shape: tuple[int, int]) -> Any:
        values = np.zeros(len(rows), arcs.weights.dtype) if values is None else values
        return (from_triples if sparse else dense_of)(rows, columns, values, shape)

    now, past = arcs.take(~lagged), arcs.take(lagged)
    same_job = star_of(matrix(now.heads, now.tails, now.weights, (size, size)))
    to_state = product(matrix(place[events], events, None, (states, size)), same_job)
    read_from = np.where(
        past.tokens == 1, place[past.tails], first_extra[past.tails] + past.tokens - 2
    )
    older = np.arange(len(events), states)
    newer = older - 1
    newer[first_extra[extra > 0] - len(events)] = place[extra > 0]
    a = Matrix._of(product(to_state, matrix(past.heads, read_from, past.weights, (size, states))))
    a += Matrix._of(matrix(older, newer, None, (states, states)))
    b = product(to_state, matrix(sources, np.arange(len(sources)), None, (size, len(sources))))

    last = arcs.take(collecting[arcs.heads])
    readout = Matrix._of(matrix(last.heads, place[last.tails], last.weights, (size, states)))
    readout += Matrix._of(matrix(events, place[events], None, (size, states)))
    return a, Matrix._of(b), readout[sinks, :]


def _arcs(graph: nx.DiGraph) -> Arcs:
    for name, service in graph.nodes(data="service"):
        if service is not None:
            raise ModelError(f'event "{name}" has a service; put constant times on edges as delay')
    index = {name: number for number, name in enumerate(graph)}
    ends, delays = [], []
    for tail, head, data in graph.edges(data=True):
        place = f'edge from "{tail}" to "{head}"'
        known_attributes(place, data, ("delay", "tokens"))
        try:
            tokens = whole_number("tokens", data.get("tokens", 0), most=MAX_STATES)
            delay = as_entry("delay", data.get("delay", 0))
            if is_infinite(delay) or is_expression(delay):
                raise MaxPlusError(f"delay must be a finite number, not {delay}")
        except MaxPlusError as error:
            raise ModelError(f"{place}: {error}") from None
        ends.append((index[tail], index[head], tokens))
        delays.append(delay)
    tails, heads, counts = np.array(ends, np.int64).reshape(-1, 3).T
    return Arcs(len(index), tails, heads, as_entries("delays", delays), counts)


def _marked(graph: nx.DiGraph, role: str, given: Iterable[Hashable] | None) -> np.ndarray:
    if given is None:
        given = [name for name, marked in graph.nodes(data=role) if marked]
    names = [given] if isinstance(given, str) else list(given)
    index = {name: number for number, name in enumerate(graph)}
    for name in names:
        if name not in graph:
            raise ModelError(f'{role}s: no event "{name}"; {suggestion(name, map(str, graph))}')
    return np.array([index[name] for name in names], np.int64)
