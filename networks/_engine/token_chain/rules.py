"""A recursion with phase-type services as the flat tables that the search reads.

A state is a row of integers. Entry v is the number of the first job that node v has not done,
less that of the anchor. Then each node has a window of slots, for that job and the next ones. A
slot holds IDLE, DONE, or the phase of a running service; phases are numbered from 1 through all
nodes. Where jobs overtake, the window lists the running phases in falling order, which merges the
states that differ only in who is served where.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from networks._engine.recursion import ARRIVAL, Recursion

from .markov import phases_of

Table = NDArray[np.int32]

IDLE, DONE, STARTING = 0, -1, -2
CERTAIN = 0  # the number of the weight 1


class Weight(NamedTuple):
    """The rate of a move of `node`, or the chance of one outcome of an arrival."""

    value: Fraction
    node: int = ARRIVAL
    completes: bool = False
    working: bool = False  # a step of the service itself, not a failure or a repair


class Rules(NamedTuple):
    """Each `first_…` array says where the entries of a node, or of a phase, begin."""

    anchor: int
    first_slot: Table
    overtakes: Table
    first_input: Table
    inputs: Table  # (tail, lag)
    first_output: Table
    outputs: Table  # (head,)
    first_start: Table
    starts: Table  # (phase, weight); none for a node that takes no time
    first_move: Table
    moves: Table  # (phase or DONE, weight)


def rules_of(
    recursion: Recursion, widths: Sequence[int], anchor: int
) -> tuple[Rules, list[Weight]]:
    """The tables, and the weights that they refer to by number.

    With an anchor other than the arrival, jobs never run out. The target is left out: it takes no
    time and delays nothing.
    """
    nodes = range(recursion.target)
    inputs: list[list[tuple[int, ...]]] = [[] for _ in nodes]
    outputs: list[list[tuple[int, ...]]] = [[] for _ in nodes]
    for tail, head, lag, _ in recursion.arcs:
        if head != recursion.target and (tail != ARRIVAL or anchor == ARRIVAL):
            inputs[head].append((tail, lag))
            outputs[tail].append((head,))
    weights = {Weight(Fraction(1)): CERTAIN}

    def number(weight: Weight) -> int:
        return weights.setdefault(weight, len(weights))

    starts: list[list[tuple[int, ...]]] = [[] for _ in nodes]
    moves: list[list[tuple[int, ...]]] = [[]]
    for node, form in phases_of(recursion).items():
        first = len(moves)
        starts[node] = [(first + i, number(Weight(p))) for i, p in enumerate(form.initial) if p]
        moves += [[(DONE, number(Weight(r, node, True, True)))] if r else [] for r in form.exits]
        for source, phase, rate in form.moves:
            working = form.down.isdisjoint((source, phase))
            moves[first + source].append(
                (first + phase, number(Weight(rate, node, False, working)))
            )
    rules = Rules(
        anchor,
        np.array([*accumulate(widths, initial=len(nodes))], dtype=np.int32),
        np.array([node in recursion.overtaking for node in nodes], dtype=np.int32),
        *_flat(inputs, 2),
        *_flat(outputs, 1),
        *_flat(starts, 2),
        *_flat(moves, 2),
    )
    return rules, list(weights)


def _flat(groups: list[list[tuple[int, ...]]], columns: int) -> tuple[Table, Table]:
    firsts = np.array([*accumulate(map(len, groups), initial=0)], dtype=np.int32)
    entries = [entry for group in groups for entry in group]
    return firsts, np.array(entries, dtype=np.int32).reshape(-1, columns)
