"""Heaviest paths in a graph without positive cycles."""

from typing import Any

import numpy as np

from maxplus._entries.arrays import epsilons, present
from maxplus._support import MaxPlusError, kernel

from .arcs import Arcs, grouped, on_cycles
from .interpreted import kernel_for, slowdown

_ARCS_PER_CALL = 20_000_000  # between chances for Python to see an interrupt


def heaviest_paths(arcs: Arcs, sources: Any, initial: Any = 0) -> tuple[np.ndarray, np.ndarray]:
    """Which nodes the sources reach, and max(initial value + path weight) at each of those.

    Bellman-Ford with a queue, in the type of the weights.
    """
    starts, order = grouped(arcs.tails, arcs.size)
    heads, weights = arcs.heads[order], arcs.weights[order]
    values = np.zeros(arcs.size, weights.dtype)
    values[sources] = initial
    reached = np.zeros(arcs.size, np.bool_)
    reached[sources] = True
    queued, queue = reached.copy(), np.zeros(arcs.size, np.int64)
    first, waiting = 0, int(reached.sum())
    queue[:waiting] = np.flatnonzero(reached)
    budget = _ARCS_PER_CALL // slowdown(weights.dtype)
    relax = kernel_for(_relax, weights)
    for _ in range(2 + arcs.size * (len(heads) + arcs.size) // budget):
        first, waiting = relax(
            starts, heads, weights, values, reached, queued, queue, first, waiting, budget
        )
        if not waiting:
            return reached, values
    raise MaxPlusError("path weights grow without bound: a cycle has positive weight")


def paths_from(graph: Arcs, columns: np.ndarray, potential: np.ndarray | None) -> np.ndarray:
    """A* ⊗ columns, for the matrix that `levelled` turned into `graph` by this `potential`."""
    if potential is not None:
        columns = columns + potential[:, None]
    solution = epsilons(columns.shape, graph.weights.dtype)
    for index, column in enumerate(columns.T):
        sources = present(column)
        reached, values = heaviest_paths(graph, sources, column[sources])
        solution[reached, index] = values[reached]
    return solution if potential is None else solution - potential[:, None]


def levelled(graph: Arcs, bias: np.ndarray) -> tuple[Arcs, np.ndarray]:
    """For float weights whose cycles are positive by rounding at most: an equivalent graph with no
    positive arc on a cycle, and the potential that was added at heads and taken off at tails.

    `bias` is that of a `CycleAnalysis`.
    """
    potential = bias.astype(graph.weights.dtype)
    weights = graph.weights + potential[graph.heads] - potential[graph.tails]
    cyclic = on_cycles(graph)
    weights[cyclic] = np.minimum(weights[cyclic], 0)
    return graph._replace(weights=weights), potential


def highest_upstream(arcs: Arcs, parts: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """For each node, the highest level that leads to it; nodes of a part share their level."""
    between = arcs.take(parts[arcs.tails] != parts[arcs.heads])
    # Any numbering of the parts gives the answer, but a topological one needs a single pass, and
    # scipy numbers them in that order or its reverse.
    if (parts[between.tails] > parts[between.heads]).any():
        parts = parts.max() - parts
    condensed = between._replace(
        tails=parts[between.tails],
        heads=parts[between.heads],
        weights=np.zeros(len(between.tails), np.int64),
    )
    return heaviest_paths(condensed, parts, levels)[1][parts]


@kernel
def _relax(
    starts: np.ndarray,
    heads: np.ndarray,
    weights: np.ndarray,
    values: np.ndarray,
    reached: np.ndarray,
    queued: np.ndarray,
    queue: np.ndarray,
    first: int,
    waiting: int,
    budget: int,
) -> tuple[int, int]:
    size = len(queue)
    while waiting > 0 and budget > 0:
        node = queue[first]
        first, waiting = (first + 1) % size, waiting - 1
        queued[node] = False
        budget -= 1 + starts[node + 1] - starts[node]
        for arc in range(starts[node], starts[node + 1]):
            head, value = heads[arc], values[node] + weights[arc]
            if not reached[head] or value > values[head]:
                reached[head], values[head] = True, value
                if not queued[head]:
                    queued[head] = True
                    queue[(first + waiting) % size] = head
                    waiting += 1
    return first, waiting
