"""The states and moves of a token chain: fed by arrivals, or saturated."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from maxplus import LimitError
from maxplus._support import Floats, progress
from networks._engine.recursion import ARRIVAL, Recursion

from . import firing
from .firing import Edges
from .markov import MAX_NODES, least_lags, require_markov, timed_nodes
from .rules import DONE, Rules, Table, Weight, rules_of

_MOST_CELLS = 120_000_000  # of the states' rows, four bytes each
_EDGES_A_STATE = 12  # on average, in a chain of the largest size allowed
_FEWEST_EDGES = 1_000_000
_MOST_PRODUCTS = 100_000
_FIRST_ROOM = 30_000  # states; a small chain need not reserve the memory of the largest
_BATCH = 100_000

# Given a layer's number, its states and `first_slot`: those that get an arrival, or None to stop.
_Admitted = Callable[[int, Table, Table], NDArray[np.bool_] | None]


@dataclass(frozen=True, eq=False)
class TokenChain:
    """`moves` is the generator Q without its diagonal, and `arrivals` the effect A of one arrival.

    The first `layers[k]` states are those that k arrivals can lead to; state 0 is the empty one.
    A saturated chain has a single layer and no arrivals. Edges give `weights` by number.
    """

    recursion: Recursion
    states: Table
    first_slot: Table
    moves: Edges
    arrivals: Edges
    weights: list[Weight]
    layers: list[int]

    def __len__(self) -> int:
        return len(self.states)

    @cached_property
    def values(self) -> Floats:
        return np.array([float(weight.value) for weight in self.weights])

    def matrix(self, edges: Edges, values: Floats | None = None) -> sparse.csr_array:
        """The edges as a matrix, with other `values` for the weights if they are given."""
        entries = (self.values if values is None else values)[edges.weights]
        return sparse.csr_array(
            (entries, edges.heads, edges.firsts), shape=(len(edges.firsts) - 1, len(self))
        )

    def completion_rates(self, node: int) -> Floats:
        """In each state, the rate at which the node finishes jobs."""
        chosen = [weight.completes and weight.node == node for weight in self.weights]
        return self.matrix(self.moves, self.values * chosen) @ np.ones(len(self))

    def slots(self, node: int) -> Table:
        return self.states[:, self.first_slot[node] : self.first_slot[node + 1]]

    def jobs_done(self, node: int) -> Table:
        """In each state, how many jobs the node has done, less a number common to all nodes."""
        return _jobs_done(self.states, self.first_slot, node)

    def is_waiting(self) -> NDArray[np.bool_]:
        """In each state, whether the newest job's target event is still to come."""
        waiting = np.zeros(len(self), dtype=bool)
        for arc in self.recursion.incoming[self.recursion.target]:
            place = -1 - arc.lag - self.states[:, arc.tail]
            undone = place >= 0
            for column, slot in enumerate(self.slots(arc.tail).T):
                undone &= (place != column) | (slot != DONE)
            waiting |= undone
        return waiting


def saturated_chain(part: Recursion, max_states: int) -> TokenChain:
    """The chain of a strongly connected recursion when jobs never run out."""
    chain = _explored(part, min(timed_nodes(part)), max_states, lambda *_: None)
    if not chain.layers:
        raise too_large(max_states)
    return chain


def open_chain(recursion: Recursion, arrivals: int, max_states: int) -> TokenChain:
    """The states that so many arrivals can lead to; past `max_states`, those that fewer can."""

    def admitted(layer: int, states: Table, _: Table) -> NDArray[np.bool_] | None:
        return np.ones(len(states), dtype=bool) if layer < arrivals else None

    return _explored(recursion, ARRIVAL, max_states, admitted)


def capped_chain(recursion: Recursion, node: int, cap: int, max_states: int) -> TokenChain:
    """The states that arise if no job arrives while `node` has `cap` jobs to do."""

    def admitted(_: int, states: Table, first_slot: Table) -> NDArray[np.bool_] | None:
        return _jobs_done(states, first_slot, node) > -cap if len(states) else None

    chain = _explored(recursion, ARRIVAL, max_states, admitted)
    if len(chain.arrivals.firsts) <= len(chain):
        raise too_large(max_states)
    return chain


def too_large(max_states: int) -> LimitError:
    return LimitError(f"the phase-type chain is past the size limit of {max_states:,} states")


def _jobs_done(states: Table, first_slot: Table, node: int) -> Table:
    slots = states[:, first_slot[node] : first_slot[node + 1]]
    return states[:, node] + (slots == DONE).sum(axis=1, dtype=np.int32)


def _explored(
    recursion: Recursion, anchor: int, max_states: int, admitted: _Admitted
) -> TokenChain:
    """As many whole layers as fit. The search starts again when it needs wider windows or room."""
    require_markov(recursion)
    if recursion.target > MAX_NODES:
        raise LimitError(f"a phase-type chain takes at most {MAX_NODES:,} events")
    timed = timed_nodes(recursion)
    widths = [int(node in timed) for node in range(recursion.target)]
    counts = np.zeros(recursion.target)
    if anchor == ARRIVAL:  # An event that waits only for earlier jobs runs ahead of the arrivals.
        counts[1:] = least_lags(recursion)[ARRIVAL, 1:-1]
    room = min(max_states, _FIRST_ROOM)
    with progress("states of the chain", None) as advance:
        while True:
            rules, factors = rules_of(recursion, widths, anchor)
            search = _new_search(counts, int(rules.first_slot[-1]), len(factors), room)
            status, moves, arrivals, layers = _run(rules, search, admitted, advance)
            if status > firing.OK:
                widths[status] = max(2, 2 * widths[status])
            elif status == firing.FULL and room < max_states:
                room = max_states
            else:
                break
    fed, size = [0, 0, *layers][-2:]
    edges = _first_rows(moves, size), _first_rows(arrivals, fed)
    states, weights = search.states.rows[:size], _weights(search.products, factors)
    return TokenChain(recursion, states, rules.first_slot, *edges, weights, layers)


def _new_search(counts: Floats, width: int, factors: int, max_states: int) -> firing.StateSearch:
    """Its first row has these `counts`, and products are numbered after the plain `factors`."""
    nodes = len(counts)
    search = firing.StateSearch(
        firing.row_set(min(max_states, _MOST_CELLS // width) + 1, width),
        firing.row_set(factors + _MOST_PRODUCTS, 2),
        *(np.zeros(size, np.int32) for size in (width, 2, nodes + 1, nodes, (width, 3))),
    )
    search.row[:nodes] = counts
    search.products.size[0] = factors
    return search


def _run(
    rules: Rules,
    search: firing.StateSearch,
    admitted: _Admitted,
    advance: Callable[[float], object],
) -> tuple[int, Edges, Edges, list[int]]:
    """The kernels' last status, the moves, the arrivals, and where each whole layer ends."""
    most = len(search.states.rows) - 1
    room = max(_EDGES_A_STATE * most, _FEWEST_EDGES)
    moves, arrivals = (
        Edges(np.zeros(most + 1, np.int32), *np.empty((2, room), np.int32)) for _ in range(2)
    )
    layers: list[int] = []
    status, first = firing.add_first_state(rules, search), 0
    while not status:
        done = first
        while not status and done < search.states.size[0]:
            status = firing.add_service_moves(rules, search, moves, done, done + _BATCH)
            done = min(done + _BATCH, int(search.states.size[0]))
            advance(1)
        if status:
            break
        chosen = admitted(len(layers), search.states.rows[first:done], rules.first_slot)
        layers.append(done)
        if chosen is None:
            break
        status, first = firing.add_arrivals(rules, search, arrivals, first, chosen), done
    return status, moves, arrivals, layers


def _weights(products: firing.RowSet, factors: list[Weight]) -> list[Weight]:
    weights = factors.copy()
    for earlier, factor in products.rows[len(factors) : products.size[0]].tolist():
        multiple = factors[factor].value if factor > 0 else Fraction(-factor)
        weights.append(weights[earlier]._replace(value=weights[earlier].value * multiple))
    return weights


def _first_rows(edges: Edges, count: int) -> Edges:
    end = edges.firsts[count]
    return Edges(edges.firsts[: count + 1], edges.heads[:end], edges.weights[:end])
