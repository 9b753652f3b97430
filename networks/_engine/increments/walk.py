"""One job of the backward walk, from many states at once."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from maxplus import LimitError
from maxplus._support import kernel

from .integer_recursion import IntegerRecursion, Rows
from .merging import merge_rows


class RowLimitError(LimitError):
    """The states have outgrown the room given to them."""


@dataclass(frozen=True)
class Draw:
    """One random service: row i goes to row `targets[i, atom]`, with that atom's weight."""

    targets: NDArray[np.int32]
    weights: tuple[int, ...]
    count: int  # of rows afterwards


def draw_job(
    lattice: IntegerRecursion, states: Rows, max_cells: float, horizon: float = math.inf
) -> tuple[list[Draw], Rows, Rows]:
    """The draws of the next job, and for each final row the new state and the increment.

    Equal rows merge after every station, so a job costs the sum of the atom counts and not their
    product. The new states are neither pruned nor distinct. At most `horizon` more jobs follow, so
    arcs with a longer lag are left out, which lets more rows merge.
    """
    rows, epsilon = _narrowed(lattice, states)
    draws = []
    for node in lattice.nodes[:0:-1]:
        atoms: Rows = np.array(node.atoms, dtype=rows.dtype)
        if len(rows) * states.shape[1] * len(atoms) > max_cells:
            raise RowLimitError("the increment chain has too many states")
        reached = rows[:, node.slot, None]
        values = np.where(reached > epsilon, reached + atoms, reached).ravel()
        rows[:, node.slot] = epsilon
        if len(atoms) > 1:
            rows = np.repeat(rows, len(atoms), axis=0)
        for slot, delay, lag in node.inputs:
            if lag > horizon:
                continue
            passed = np.where(values > epsilon, values + delay, values) if delay else values
            np.maximum(rows[:, slot], passed, out=rows[:, slot])
        if len(atoms) > 1:
            rows, targets = merge_rows(rows)
            draws.append(Draw(targets.reshape(-1, len(atoms)), node.weights, len(rows)))
    if epsilon != -lattice.infinity:
        rows = rows[:, : states.shape[1]]
        rows = np.where(rows > epsilon, rows.astype(np.int64), -lattice.infinity)
        epsilon = -lattice.infinity
    increments = rows[:, 0].copy()
    waiting = rows[:, 1 : lattice.width] - increments[:, None]
    np.maximum(waiting, epsilon, out=rows[:, : lattice.width - 1])
    # D_n itself waits on the next arrival, which makes the sequence a running maximum.
    rows[:, 0] = np.maximum(rows[:, 0], 0)
    rows[:, lattice.width - 1] = epsilon
    return draws, rows, increments


def _narrowed(lattice: IntegerRecursion, states: Rows) -> tuple[Rows, int]:
    """A copy and its ε: in 16 bits if one more job fits, since moving rows is most of the work."""
    epsilon = -(2**15)
    count, width = states.shape
    if (
        states.dtype == object
        or int(states.max(initial=0)) + lattice.longest_job >= -epsilon
        or ((states <= epsilon) & (states > -lattice.infinity)).any()
    ):
        return states.copy(), -lattice.infinity
    rows = np.zeros((count, width + -width % 4), np.int16)  # whole words, for `merge_rows`
    rows[:, :width] = np.maximum(states, epsilon)
    return rows, epsilon


def prune(lattice: IntegerRecursion, rows: Rows, margins: Rows) -> None:
    """Set to ε, in place, the slots that cannot decide any later D_n."""
    if rows.dtype == object:  # times with too many digits for int64 take the loop uncompiled
        lists = rows.tolist()
        getattr(_prune, "py_func", _prune)(lists, margins.tolist(), lattice.infinity)
        rows[:] = lists
    else:
        _prune(rows, margins, lattice.infinity)


@kernel
def _prune(rows: Rows, margins: Rows, infinity: int) -> None:
    width = len(margins)
    epsilon = -infinity
    for row in rows:
        for slot in range(1, width):
            value = row[slot]
            if value == epsilon:
                continue
            for rival in range(width):
                best = row[rival]
                if best != epsilon and rival != slot and value + margins[slot][rival] <= best:
                    row[slot] = epsilon
                    break
