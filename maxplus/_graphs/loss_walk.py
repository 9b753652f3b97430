"""The least loss of a path with n tokens, for n = 0, 1, 2, …, on arcs with whole losses ≥ 0."""

from typing import Any, NamedTuple

import numpy as np

from maxplus._support import LimitError, kernel

from .arcs import Arcs, grouped
from .interpreted import kernel_for, slowdown
from .paths import heaviest_paths

MAX_STATE = 30_000_000  # remembered path values
_WORK_PER_CALL = 50_000_000  # between chances for Python to see an interrupt


def integer_type(bound: int) -> Any:
    return np.int64 if bound < 2**61 else object


class _Graph(NamedTuple):
    """Arcs by head. The nodes are numbered so that the arcs without tokens run forward."""

    starts: np.ndarray
    tails: np.ndarray
    losses: np.ndarray
    tokens: np.ndarray
    rings: np.ndarray  # where each node's values begin in the state
    start: int
    end: int


class LossWalk:
    """The least losses at every node, step by step, for up to three horizons.

    Each node keeps its latest values in a ring that is as long as its arcs reach back. A loss
    above `ceiling` is forgotten: it is held as `ceiling` + 1.
    """

    def __init__(self, arcs: Arcs, start: int, end: int, horizon: int, ceiling: int) -> None:
        self.horizon, self.ceiling, self.step = horizon, ceiling, 0
        dtype = integer_type(2 * (ceiling + 1))
        self.cost = (len(arcs.tails) + arcs.size) * slowdown(dtype)  # of one step
        token_free = arcs._replace(weights=np.ones_like(arcs.tails)).take(arcs.tokens == 0)
        depth = heaviest_paths(token_free, np.arange(arcs.size))[1]
        rank = np.argsort(np.argsort(depth, kind="stable"))
        starts, order = grouped(rank[arcs.heads], arcs.size)
        tails, losses, tokens = rank[arcs.tails[order]], arcs.weights[order], arcs.tokens[order]
        lengths = np.ones(arcs.size, np.int64)
        np.maximum.at(lengths, tails, tokens + 1)
        if lengths.sum() > MAX_STATE:
            raise LimitError(f"the response needs a state past the limit of {MAX_STATE:,} values")
        rings = np.concatenate([[0], np.cumsum(lengths)])
        self.graph = _Graph(starts, tails, losses.astype(dtype), tokens, rings, *rank[[start, end]])
        self.newest = rings[:-1].copy()
        self.state = np.full(rings[-1], ceiling + 1, dtype)
        self.losses = np.zeros(3 * horizon, dtype)

    def lower_ceiling(self, ceiling: int) -> None:
        self.ceiling = ceiling
        self.state[self.state > ceiling] = ceiling + 1

    def advance(self, *, seek_repeat: bool) -> int:
        """Walk one horizon, or until the present state comes back; its period then, else 0."""
        first, last = self.step, self.step + self.horizon
        now, earlier = (self.state, self.newest), (self.state.copy(), self.newest.copy())
        while self.step < last:
            steps = self.step, min(last, self.step + 1 + _WORK_PER_CALL // self.cost)
            self.step, repeated = kernel_for(_advance, self.state)(
                self.graph, self.ceiling, now, earlier, self.losses, steps, seek_repeat
            )
            if repeated:
                return self.step - first
        return 0


@kernel
def _advance(
    graph: _Graph,
    ceiling: int,
    now: tuple[np.ndarray, np.ndarray],
    earlier: tuple[np.ndarray, np.ndarray],
    losses: np.ndarray,
    steps: tuple[int, int],
    seek_repeat: bool,
) -> tuple[int, bool]:
    starts, tails, arc_losses, tokens, rings, start, end = graph
    (state, newest), (earlier_state, earlier_newest), (first, stop) = now, earlier, steps
    size, differing = len(newest), end
    for step in range(first, stop):
        for node in range(size):  # a ring is filled backwards, so older values lie ahead
            newest[node] = (rings[node + 1] if newest[node] == rings[node] else newest[node]) - 1
        for node in range(size):
            least = 0 if step == 0 and node == start else ceiling + 1
            for arc in range(starts[node], starts[node + 1]):
                tail = tails[arc]
                slot = newest[tail] + tokens[arc]
                if slot >= rings[tail + 1]:
                    slot -= rings[tail + 1] - rings[tail]
                least = min(least, state[slot] + arc_losses[arc])
            state[newest[node]] = least
        losses[step] = state[newest[end]]
        same, checked = seek_repeat, 0
        while same and checked < size:  # begin with the node that differed last time
            base, length = rings[differing], rings[differing + 1] - rings[differing]
            here, there, age = newest[differing] - base, earlier_newest[differing] - base, 0
            while same and age < length:
                slot, earlier_slot = base + (here + age) % length, base + (there + age) % length
                same, age = state[slot] == earlier_state[earlier_slot], age + 1
            if same:
                differing, checked = (differing + 1) % size, checked + 1
        if same:
            return step + 1, True
    return stop, False
