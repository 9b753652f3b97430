"""How far one waiting path value can still gain on another.

Start the system empty, let all jobs arrive at time 0, and write x_a for the time of the event that
slot a waits on. A margin matrix has x_a ≤ x_b + margin[a, b] for every choice of services. Then a
slot with value[a] + margin[a, b] ≤ value[b] can never decide a later D_n, and is set to ε. Bounding
differences, not the x_a one by one, lets the services that two paths share cancel.
"""

from collections.abc import Iterator
from functools import reduce
from itertools import accumulate, islice

import numpy as np

from maxplus import LimitError

from .integer_recursion import IntegerRecursion, Rows

MAX_MARGINS = 30_000_000
_SETTLING_JOBS = 24


def margins_by_horizon(lattice: IntegerRecursion, horizon: int) -> list[Rows]:
    """Entry h holds while at most h more jobs are walked."""
    if (horizon + 1) * lattice.width**2 > MAX_MARGINS:
        raise LimitError(
            f"states of {lattice.width:,} path values can be followed over at most "
            f"{max(MAX_MARGINS // lattice.width**2, 1):,} jobs; "
            "simulation and Monte Carlo have no such limit"
        )
    return list(accumulate(islice(_history(lattice), horizon + 1), np.maximum))


def lasting_margins(lattice: IntegerRecursion) -> Rows:
    """Margins that hold however many jobs follow."""
    history = _history(lattice)
    early = reduce(np.maximum, islice(history, 1 + lattice.width + _SETTLING_JOBS))
    late = reduce(np.maximum, islice(history, _SETTLING_JOBS))
    while True:  # give up on whatever still grows, until one more job changes nothing
        growing = _after_job(lattice, late) > late
        if not growing.any():
            return np.maximum(early, late)
        late[growing] = lattice.infinity


def _history(lattice: IntegerRecursion) -> Iterator[Rows]:
    """The margins after 0, 1, 2, … jobs; before the first, every event is ε."""
    margins: Rows = np.full((lattice.width,) * 2, -lattice.infinity, dtype=lattice.dtype)
    first = True
    while True:
        yield margins
        margins, first = _after_job(lattice, margins, first), False


def _after_job(lattice: IntegerRecursion, before: Rows, first: bool = False) -> Rows:
    infinity = lattice.infinity
    margins = np.roll(before, (1, 1), axis=(0, 1))
    slots = [node.slot for node in lattice.nodes]  # of the new job: ε until they are computed
    margins[:, slots] = infinity
    margins[slots, :] = -infinity
    if first:
        margins[:, 0], margins[0, :] = -infinity, infinity
    else:  # the new job arrives when the last one did
        margins[:, 0], margins[0, :] = margins[:, 1], margins[1, :]
    margins[0, 0] = 0
    for node in lattice.nodes[1:]:
        if node.inputs:
            longest, shortest = max(node.atoms), min(node.atoms)
            ahead = [_plus(margins[s, :], longest + d, infinity) for s, d, _ in node.inputs]
            behind = [_plus(margins[:, s], -shortest - d, infinity) for s, d, _ in node.inputs]
            margins[node.slot, :] = np.maximum.reduce(ahead)
            margins[:, node.slot] = np.minimum.reduce(behind)
            margins[node.slot, node.slot] = 0
    return margins


def _plus(margins: Rows, amount: int, infinity: int) -> Rows:
    return np.where(abs(margins) < infinity, margins + amount, margins)
