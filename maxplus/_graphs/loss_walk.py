"""The least loss of a path with n tokens, for n = 0, 1, 2, …, on arcs with whole losses ≥ 0."""

from typing import Any

import numpy as np

from maxplus._support import LimitError, kernel

from .arcs import Arcs, grouped
from .interpreted import kernel_for, slowdown

MAX_STATE = 30_000_000  # remembered path values
_WORK_PER_CALL = 50_000_000  # between chances for Python to see an interrupt


def integer_type(bound: int) -> Any:
    return np.int64 if bound < 2**61 else object


class LossWalk:
    """The least losses at every node, step by step, for up to three horizons.

    Each node keeps its latest values in a ring that is as long as its arcs reach back.
    `depth` orders the nodes along the token-free arcs, `bound` is above the loss of any simple
    path, and `idle` is the loss of the loop at `start`.
    """

    def __init__(
        self,
        arcs: Arcs,
        depth: np.ndarray,
        start: int,
        end: int,
        horizon: int,
        bound: int,
        idle: int,
    ) -> None:
        self.horizon, self.step = horizon, 0
        self.ceiling = bound + horizon * idle  # idling at the source loses no more than this
        self.forgotten = self.ceiling + 1
        dtype = integer_type(2 * self.forgotten)
        self.cost = (len(arcs.tails) + arcs.size) * slowdown(dtype)
        self.work = 2 * horizon * self.cost
        rank = np.empty(arcs.size, np.int64)
        rank[np.argsort(depth, kind="stable")] = np.arange(arcs.size)
        starts, order = grouped(rank[arcs.heads], arcs.size)
        tails, tokens = rank[arcs.tails[order]], arcs.tokens[order]
        lengths = np.ones(arcs.size, np.int64)
        np.maximum.at(lengths, tails, tokens + 1)
        if lengths.sum() > MAX_STATE:
            raise LimitError(f"the response needs a state past the limit of {MAX_STATE:,} values")
        rings = np.concatenate([[0], np.cumsum(lengths)])
        self.graph = (starts, tails, arcs.weights[order].astype(dtype), tokens, rings)
        self.ends = (int(rank[start]), int(rank[end]))
        self.newest = rings[:-1].copy()
        self.state = np.full(rings[-1], self.forgotten, dtype)
        self.losses = np.zeros(3 * horizon, dtype)

    def lower_ceiling(self, ceiling: Any) -> None:
        self.ceiling = int(ceiling)
        self.state[self.state > ceiling] = self.forgotten

    def advance(self, *, seek_repeat: bool) -> int:
        """Walk one horizon, or until the present state comes back; its period then, else 0."""
        first, last = self.step, self.step + self.horizon
        earlier = (self.state.copy(), self.newest.copy())
        limits = (self.ceiling, self.forgotten)
        while self.step < last:
            stop = min(last, self.step + 1 + _WORK_PER_CALL // self.cost)
            self.step, repeated = kernel_for(_advance, self.state)(
                *self.graph,
                *self.ends,
                *limits,
                self.state,
                self.newest,
                *earlier,
                self.losses,
                self.step,
                stop,
                seek_repeat,
            )
            if repeated:
                return self.step - first
        return 0


@kernel
def _advance(
    starts: np.ndarray,
    tails: np.ndarray,
    arc_losses: np.ndarray,
    tokens: np.ndarray,
    rings: np.ndarray,
    start: int,
    end: int,
    ceiling: int,
    forgotten: int,
    state: np.ndarray,
    newest: np.ndarray,
    earlier_state: np.ndarray,
    earlier_newest: np.ndarray,
    losses: np.ndarray,
    first: int,
    stop: int,
    seek_repeat: bool,
) -> tuple[int, bool]:
    size, differing = len(newest), end
    for step in range(first, stop):
        for node in range(size):  # a ring is filled backwards, so older values lie ahead
            newest[node] = (rings[node + 1] if newest[node] == rings[node] else newest[node]) - 1
        for node in range(size):
            least = 0 if step == 0 and node == start else forgotten
            for arc in range(starts[node], starts[node + 1]):
                tail = tails[arc]
                slot = newest[tail] + tokens[arc]
                if slot >= rings[tail + 1]:
                    slot -= rings[tail + 1] - rings[tail]
                if state[slot] + arc_losses[arc] < least:
                    least = state[slot] + arc_losses[arc]
            state[newest[node]] = least if least <= ceiling else forgotten
        losses[step] = state[newest[end]]
        same, checked = seek_repeat, 0
        while same and checked < size:  # begin with the node that differed last time
            base, length = rings[differing], rings[differing + 1] - rings[differing]
            now, then, age = newest[differing] - base, earlier_newest[differing] - base, 0
            while same and age < length:
                same = (
                    state[base + (now + age) % length]
                    == earlier_state[base + (then + age) % length]
                )
                age += 1
            if same:
                differing, checked = (differing + 1) % size, checked + 1
        if same:
            return step + 1, True
    return stop, False
