"""Arc lists: reading them, searching them, and their strongly connected parts."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from maxplus._entries.arrays import as_entries, common_type, convert, finite, is_symbolic, present
from maxplus._entries.sparse import triples
from maxplus._support import LimitError, MaxPlusError, ModelError

MAX_TOKENS = 2**40  # on one arc
MIN_TOKENS = 1e-100  # unless there are none; ratios then stay within the range of a float
_NAMED_NODES = 12


class Arcs(NamedTuple):
    """Arcs of finite weight between the nodes 0 … size − 1."""

    size: int
    tails: np.ndarray
    heads: np.ndarray
    weights: np.ndarray
    tokens: np.ndarray

    def take(self, chosen: np.ndarray) -> "Arcs":
        return Arcs(self.size, *(column[chosen] for column in self[1:]))

    def reversed(self) -> "Arcs":
        return self._replace(tails=self.heads, heads=self.tails)


def graph_of(matrix: Any) -> Arcs:
    """The graph of a square matrix: entry [i, j] is an arc from j to i that holds one token."""
    rows, columns, values = triples(matrix)
    return Arcs(matrix.shape[0], columns, rows, values, np.ones(len(values), np.int64))


def read_arcs(
    tails: Any, heads: Any, weights: Any, tokens: Any, *, fractional: bool = False
) -> tuple[Arcs, np.ndarray, np.ndarray]:
    """The arcs that are not ε, the caller's index of each, and the caller's name of each node.

    Every cycle holds a token. With `fractional`, tokens need not be whole; they and the weights
    then take one type.
    """
    weights = as_entries("weights", weights)
    if weights.ndim != 1:
        raise MaxPlusError(f"weights must be a list of numbers, not of shape {weights.shape}")
    if is_symbolic(weights):
        raise MaxPlusError("weights must be numbers, not symbolic expressions")
    count = len(weights)
    if isinstance(tokens, np.ndarray) and tokens.dtype == np.bool_:  # which arcs hold one
        tokens = tokens.astype(np.int64)
    tokens = np.ones(count, np.int64) if tokens is None else tokens
    tokens = _nonnegative("tokens", tokens, count, fractional)
    if tokens.dtype != np.int64:
        if tokens[tokens > 0].min() < MIN_TOKENS:
            raise LimitError(f"tokens must be 0 or at least {MIN_TOKENS:g}; use a smaller unit")
        dtype = object if common_type(weights, tokens).kind == "O" else np.float64
        weights, tokens = convert(weights, dtype), convert(tokens, dtype)
    if tokens.max(initial=0) > MAX_TOKENS:
        raise LimitError(
            f"an arc holds {int(tokens.max()):,} tokens, past the limit of {MAX_TOKENS:,}"
        )
    ends = np.concatenate(
        [_nonnegative("tails", tails, count), _nonnegative("heads", heads, count)]
    )
    if ends.max(initial=0) <= 2 * count:
        names = np.arange(ends.max(initial=-1) + 1)
    else:
        names, ends = np.unique(ends, return_inverse=True)
    kept = np.flatnonzero(present(weights))
    arcs = Arcs(len(names), ends[:count], ends[count:], weights, tokens)
    if len(kept) < count:
        arcs = arcs.take(kept)
    if not finite(arcs.weights).all():
        raise MaxPlusError(f"weights[{kept[finite(arcs.weights).argmin()]}] is +inf")
    refuse_deadlock(arcs, names)
    return arcs, kept, names


def _nonnegative(name: str, given: Any, count: int, fractional: bool = False) -> np.ndarray:
    """int64, unless `fractional` allows the other numbers that are among them."""
    signed = isinstance(given, np.ndarray) and given.dtype.kind == "i"
    array = given if signed else as_entries(name, given)
    if array.shape != (count,):
        raise MaxPlusError(f"{name} has shape {array.shape}, but there are {count} weights")
    if is_symbolic(array):
        raise MaxPlusError(f"{name} must be numbers, not symbolic expressions")
    valid, whole = array >= 0, np.True_
    if array.dtype.kind != "i":
        with np.errstate(invalid="ignore"):
            whole = array % 1 == 0
            valid &= (array < 2**63) & (whole | fractional)
    if not valid.all():
        index, kind = valid.argmin(), "finite" if fractional else "whole"
        raise MaxPlusError(
            f"{name}[{index}] must be a {kind} number of at least 0, not {array[index]}"
        )
    return array.astype(np.int64, copy=False) if whole.all() else array


def grouped(keys: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """`starts` and `order` such that key k is found at `order[starts[k]:starts[k + 1]]`."""
    starts = np.zeros(size + 1, np.int64)
    np.cumsum(np.bincount(keys, minlength=size), out=starts[1:])
    # Sorting key and index as one integer is several times faster than a stable argsort.
    shift = len(keys).bit_length()
    packed = (keys.astype(np.int64, copy=False) << shift) | np.arange(len(keys))
    packed.sort()
    return starts, packed & ((1 << shift) - 1)


def strong_components(arcs: Arcs) -> np.ndarray:
    """A label for each node, shared by the nodes that reach one another."""
    return connected_components(_adjacency(arcs), connection="strong")[1].astype(np.int64)


def _adjacency(arcs: Arcs) -> Any:
    """The number of arcs from each node to each other, since scipy's searches allow no repeats."""
    ends = arcs.tails.astype(np.int32), arcs.heads.astype(np.int32)
    return scipy.sparse.csr_array((np.ones(len(arcs.tails)), ends), (arcs.size, arcs.size))


def reachable(arcs: Arcs, sources: Any) -> np.ndarray:
    """Which nodes the sources lead to, by a search from one more node that feeds them all."""
    root, fed = arcs.size, np.arange(arcs.size)[sources]
    tails, heads = np.append(arcs.tails, np.full(len(fed), root)), np.append(arcs.heads, fed)
    pattern = _adjacency(arcs._replace(size=root + 1, tails=tails, heads=heads))
    return np.isin(np.arange(root), breadth_first_order(pattern, root)[0], kind="table")


def depths(arcs: Arcs, sources: np.ndarray) -> np.ndarray:
    """The fewest arcs from a source to each node, as floats."""
    return dijkstra(_adjacency(arcs), indices=sources, unweighted=True, min_only=True)


def on_cycles(arcs: Arcs) -> np.ndarray:
    """The indices of the arcs that lie on a cycle."""
    labels = strong_components(arcs)
    return np.flatnonzero(labels[arcs.tails] == labels[arcs.heads])


def any_cycle(arcs: Arcs, through: np.ndarray | None = None) -> list[int]:
    """The nodes of one cycle in order, or none. With the mask `through`, it has such an arc."""
    cyclic = on_cycles(arcs)
    if through is not None:
        cyclic = cyclic[through[cyclic]]
    if not len(cyclic):
        return []
    tail = int(arcs.tails[cyclic[0]])
    successor = breadth_first_order(_adjacency(arcs.reversed()), tail)[1]
    successor[tail] = arcs.heads[cyclic[0]]
    return cycle_ahead(successor, tail)


def cycle_ahead(successor: np.ndarray, node: int) -> list[int]:
    """The cycle reached by following `successor` from `node`, starting at its least node."""
    position: dict[int, int] = {}
    while node not in position:
        position[node] = len(position)
        node = successor.item(node)
    cycle = list(position)[position[node] :]
    first = cycle.index(min(cycle))
    return cycle[first:] + cycle[:first]


def cycle_text(cycle: Any) -> str:
    nodes = [str(node) for node in cycle[:_NAMED_NODES]]
    if len(cycle) > _NAMED_NODES:
        nodes.append(f"… ({len(cycle):,} nodes)")
    return " → ".join([*nodes, nodes[0]])


def refuse_deadlock(arcs: Arcs, names: Any) -> None:
    token_free = arcs.take(arcs.tokens == 0)
    if (token_free.tails < token_free.heads).all():
        return
    if cycle := any_cycle(token_free):
        path = cycle_text([names[node] for node in cycle])
        raise ModelError(f"deadlock: the cycle {path} holds no token")
