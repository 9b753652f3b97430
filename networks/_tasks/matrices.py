"""The matrices of X(n+1) = A_n ⊗ X(n) ⊕ B_(n+1) ⊗ T(n+1)."""

import math
import numbers
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

import maxplus
from maxplus import LimitError, MaxPlusError
from maxplus._support import oplus, otimes
from networks._model.event_graph import EventArc, Model

from .named_recursion import NamedRecursion, Task, int_if_whole, service_symbol
from .services import GivenServices

MOST_STATES = 2_500
MOST_SYMBOLIC_EVENTS = 500  # the closure has that many rows, and expressions in half its entries

Service = Callable[[str, int], Any]  # the time at a station, of the job this many after n
Entry = tuple[int, int, Any]  # row, column and weight


@dataclass(frozen=True)
class StateMatrices:
    """X(n+1) = A_n ⊗ X(n) ⊕ B_(n+1) ⊗ T(n+1), with job n's target at C_n ⊗ X(n).

    Attributes
    ----------
    states : tuple of str
        The names of the entries of X(n).
    A, B, C : maxplus.Matrix
        A_n, B_n and C_n.
    """

    states: tuple[str, ...]
    A: "maxplus.Matrix"
    B: "maxplus.Matrix"
    C: "maxplus.Matrix"

    def __str__(self) -> str:
        states = self.states if len(self.states) <= 20 else (*self.states[:19], "…")
        return f"X = ({', '.join(states)})\nA =\n{self.A}\nB =\n{self.B}\nC =\n{self.C}"

    __repr__ = __str__


def state_matrices(
    model: Model,
    n: int | None = None,
    at: str | None = None,
    *,
    services: Mapping[Any, Any] | None = None,
) -> StateMatrices:
    """A_n, B_n and the output row C_n, so that D_n = C_0 ⊗ A_(−1) ⊗ … ⊗ A_(−n) ⊗ B_(−n).

    X(n) holds job n's start times, its leaving times where those can be held up, and as many past
    values of each as buffers, cards and servers reach back to.

    Parameters
    ----------
    model : Network or EventGraph
        The system.
    n : int, optional
        The job. Without it the symbols read `cut[n+1]`, and with it, for instance, `cut[-1]`. With
        `services` it defaults to 0.
    at : str, optional
        The target: the start of service at this station, or this event of an `EventGraph`. By
        default it is the job's exit.
    services : mapping, optional
        Service times, which make the entries numbers. A station maps to one time for all jobs or to
        the times of jobs 0, 1, …. A key `(station, job)` sets one task. Constant services may be
        left out.

    Returns
    -------
    StateMatrices
        The matrices `.A`, `.B` and `.C`, and in `.states` the names of the entries of X(n).

    Raises
    ------
    ModelError
        If `at` is not known, or a station where jobs overtake can delay it.
    MaxPlusError
        If a time in `services` is missing or not valid.
    LimitError
        If there are more than 2,500 states, or 500 events for symbolic matrices.

    Examples
    --------
    >>> from networks import state_matrices
    >>> import networks
    >>> line = networks.Network({"cut": "uniform(2, 4)", "pack": 3}, [("cut", "pack")])
    >>> state_matrices(line).A[1, 0]
    cut[n] + cut[n+1]
    >>> state_matrices(line, services={"cut": [2, 4]}).A.tolist()
    [[2.0, -inf], [6.0, 3.0]]
    """
    if n is not None and (isinstance(n, bool) or not isinstance(n, numbers.Real) or n % 1 != 0):
        raise MaxPlusError(f"n must be a whole number or None, not {n!r}")
    named = NamedRecursion(model, at)
    job = None if n is None else math.floor(n)
    layout = _StateLayout(named)
    if services is None:
        if len(layout.current) > MOST_SYMBOLIC_EVENTS:
            raise LimitError(
                f"{len(layout.current):,} events are past the limit of {MOST_SYMBOLIC_EVENTS} for "
                "symbolic matrices; give services=, or use critical_paths"
            )
        return layout.matrices(_symbolic(job))
    return layout.matrices(_numeric(GivenServices(named, services), job or 0))


def _symbolic(n: int | None) -> Service:
    if n is None:
        return lambda station, shift: service_symbol(station, f"n{shift:+}" if shift else "n")
    return lambda station, shift: service_symbol(station, n + shift)


def _numeric(given: GivenServices, n: int) -> Service:
    def service(station: str, shift: int) -> Any:
        task = Task(station, n + shift)
        listed = task not in given.by_task and np.ndim(given.by_station.get(station, 0)) > 0
        if listed and n < 0:
            raise MaxPlusError(f'station "{station}": its times start at job 0, but n is {n}')
        if listed and task.job < 0:  # no such job came
            return -math.inf
        time = given.time(task, task.job)
        if np.ndim(time):
            raise MaxPlusError(f'station "{station}": give one time for each job, not a batch')
        return time

    return service


class _StateLayout:
    """Which events are states. One with a single arc, from the same job, just follows another."""

    def __init__(self, named: NamedRecursion) -> None:
        self.named = named
        events = named.events
        backwards = events.to_networkx().reverse(copy=False)
        needed = {name for layer in nx.bfs_layers(backwards, named.observed) for name in layer}
        self.inputs = needed.intersection(events.inputs)
        self.incoming: dict[str, list[EventArc]] = defaultdict(list)
        for arc in events.arcs:
            self.incoming[arc.head].append(arc)
        self.leader: dict[str, str] = {}
        for name in filter(needed.__contains__, events.order):
            arcs = self.incoming[name]
            follows = name not in self.inputs and len(arcs) == 1 and not arcs[0].tokens
            self.leader[name] = self.leader[arcs[0].tail] if follows else name
        self.current = [name for name, leader in self.leader.items() if name == leader]
        self.arcs = [arc for name in self.current for arc in self.incoming[name]]
        depth = dict.fromkeys(self.current, 1)
        for arc in self.arcs:
            depth[self.leader[arc.tail]] = max(depth[self.leader[arc.tail]], arc.tokens)
        if sum(depth.values()) > MOST_STATES:
            raise LimitError(
                f"{sum(depth.values()):,} states are past the limit of {MOST_STATES:,}; "
                "critical_paths and task_graph need no matrices"
            )
        past = [(name, age) for name in self.current for age in range(1, depth[name])]
        states = [(name, 0) for name in self.current] + sorted(past, key=lambda state: state[1])
        self.index = {state: position for position, state in enumerate(states)}

    def matrices(self, service: Service) -> StateMatrices:
        """Within one job, X = A⁰ ⊗ X ⊕ (the rest), whose solution is (A⁰)* ⊗ (the rest)."""
        size, count = len(self.index), len(self.current)
        arrival = _matrix([(self.index[name, 0], 0, 0) for name in self.inputs], count, 1)
        earlier = _matrix(self.weights(service, 1, lagged=True), count, size)
        a = maxplus.star(_matrix(self.weights(service, 1, lagged=False), count, count)) @ earlier
        b = maxplus.star(_matrix(self.weights(service, 0, lagged=False), count, count)) @ arrival
        if size > count:
            past = list(self.index)[count:]
            shift = [(row, self.index[name, age - 1], 0) for row, (name, age) in enumerate(past)]
            a = maxplus.Matrix.block([[a], [_matrix(shift, size - count, size)]])
            b = maxplus.Matrix.block([[b], [_matrix([], size - count, 1)]])
        output = [
            (0, self.index[self.leader[name], 0], self.after_leader(name, service, 0))
            for name in self.named.observed
        ]
        names = tuple(
            (f"start({name})" if name in self.named.laws else name)
            + (f"[n-{age}]" if age else "[n]")
            for name, age in self.index
        )
        return StateMatrices(names, a, b, _matrix(output, 1, size))

    def weights(self, service: Service, shift: int, *, lagged: bool) -> Iterator[Entry]:
        """The arcs into the events of job n + shift: those from past jobs, or the others."""
        for arc in self.arcs:
            if bool(arc.tokens) == lagged:
                column = self.index[self.leader[arc.tail], max(arc.tokens - 1, 0)]
                weight = self.after_leader(arc.tail, service, shift - arc.tokens)
                yield self.index[arc.head, 0], column, otimes(weight, int_if_whole(arc.delay))

    def after_leader(self, name: str, service: Service, shift: int) -> Any:
        """The time from the state that an event follows to the event itself."""
        total: Any = 0
        while True:
            if name in self.named.labels:
                total = otimes(service(self.named.labels[name], shift), total)
            if self.leader[name] == name:
                return total
            (arc,) = self.incoming[name]
            name, total = arc.tail, otimes(int_if_whole(arc.delay), total)


def _matrix(given: Iterable[Entry], rows: int, columns: int) -> "maxplus.Matrix":
    """Entries at one place are joined by ⊕. Floats, which are fast, serve if they lose nothing."""
    entries: dict[tuple[int, int], Any] = {}
    for row, column, weight in given:
        entries[row, column] = oplus(entries.get((row, column), -math.inf), weight)
    floats = all(
        isinstance(entry, float) or (isinstance(entry, int) and entry < 2**40)
        for entry in entries.values()
    )
    array = np.full((rows, columns), -math.inf, float if floats else object)
    for place, entry in entries.items():
        array[place] = entry
    return maxplus.Matrix(array)
