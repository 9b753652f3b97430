"""The tasks of a few jobs, put in an order that finishes one station before the next.

A task is one event of one job. They are removed backwards from the target. The cut is the set of
tasks that are left and that a removed one leads to; for each, a state holds the longest path from
it to the target so far. Going station by station, the cut has about one task for each job, however
long the network is. In the end only the arrivals are left, and the state is (D_0, D_1, …).
"""

from collections import Counter
from dataclasses import dataclass

import networkx as nx
import numpy as np

from maxplus._support import Integers
from networks._engine.recursion import ARRIVAL

from .integer_recursion import IntegerRecursion
from .walk import RowLimitError

Task = tuple[int, int]  # a node, and how many jobs before the target's
Onward = dict[Task, dict[Task, int]]

_NO_PATH = -(2**62)  # stays below every path value when one is added to it


@dataclass(frozen=True)
class Removal:
    """A task leaves the cut, of which it is the first. With σ its service less the shortest,

        x′[a] = max(x[0] + σ + gains[a],  x[b] + length for each (a, b, length) in `carried`).

    Lengths count the remaining tasks at their shortest. So a value that another one is sure to beat
    is raised to that level, and states that differ only in such values become equal.
    """

    node: int
    gains: Integers
    carried: Integers
    bystanders: list[int]  # the columns of x that the task has no arc to


def removals_by_station(lattice: IntegerRecursion, jobs: int, memory: float) -> list[Removal]:
    """The steps from the state (0,) to (D_0, …, D_(jobs−1)), one for each random service."""
    onward = _random_tasks(lattice, jobs)
    # Of the tasks that may go next, always the one furthest downstream. Buffers and cards make a
    # task wait for one upstream, so on such a line the cut runs diagonally.
    rank, graph = _downstream_first(lattice), nx.from_dict_of_lists(onward, nx.DiGraph)
    order = list(nx.lexicographical_topological_sort(graph, lambda task: (rank[task[0]], task)))
    if 8 * len(order) ** 2 > memory:
        raise RowLimitError("the task graph has too many random services")
    index = {task: position for position, task in enumerate(order)}
    lengths = np.full((len(order), len(order)), _NO_PATH)
    following: list[list[int]] = [[] for _ in order]
    for position, task in reversed(list(enumerate(order))):
        row, shortest = lengths[position], min(lattice.nodes[task[0]].atoms)
        for other, length in sorted((index[to], length) for to, length in onward[task].items()):
            if shortest + length > row[other]:  # or else the arc never decides anything
                following[position].append(other)
                np.maximum(row, lengths[other] + (shortest + length), out=row)
        row[position] = 0
    removals, cut = [], [0]
    arrivals = range(len(order) - jobs, len(order))
    for position in range(arrivals.start):
        entering = arrivals if position + 1 == arrivals.start else following[position]
        after = sorted({*cut[1:], *entering})
        removals.append(
            Removal(
                order[position][0],
                lengths[position, after],
                _carried(lengths, cut, after),
                [i for i in range(1, len(cut)) if cut[i] not in following[position]],
            )
        )
        cut = after
    return removals


def _carried(lengths: Integers, cut: list[int], after: list[int]) -> Integers:
    """A task that stays in the cut keeps its value; a new one takes what the others promise it."""
    column = {task: place for place, task in enumerate(cut)}
    carried = []
    for place, task in enumerate(after):
        if task in column:
            carried.append((place, column[task], 0))
            continue
        used: list[int] = []
        for other in reversed(cut[1:]):
            length = lengths[other, task]
            if length >= 0 and all(
                lengths[other, via] + lengths[via, task] < length for via in used
            ):
                used.append(other)
                carried.append((place, column[other], length))
    return np.array(carried, np.int64).reshape(-1, 3)


def _random_tasks(lattice: IntegerRecursion, jobs: int) -> Onward:
    """The target, the random tasks and the arrivals, with the fixed time from each to the next."""
    node_at = {node.slot: number for number, node in enumerate(lattice.nodes)}
    onward: Onward = {}
    for age in reversed(range(jobs)):
        # An arrival leads to the one before, which makes the D_n a running maximum.
        onward[ARRIVAL, age] = {(ARRIVAL, age + 1): 0} if age + 1 < jobs else {}
        for number, node in enumerate(lattice.nodes[1:], start=1):
            found: dict[Task, int] = {}
            for slot, delay, lag in node.inputs:
                tail = (node_at[slot - lag], age + lag)
                atoms = lattice.nodes[tail[0]].atoms
                if tail in onward and (tail[0] == ARRIVAL or (len(atoms) > 1 and onward[tail])):
                    reached = {tail: 0}
                else:
                    reached = {to: atoms[0] + rest for to, rest in onward.get(tail, {}).items()}
                for to, length in reached.items():
                    found[to] = max(found.get(to, 0), delay + length)
            onward[number, age] = found
    needed: Onward = {}
    stack = [(len(lattice.nodes) - 1, 0)]
    while stack:
        if (task := stack.pop()) not in needed:
            needed[task] = onward[task]
            stack += onward[task]
    return needed


def _downstream_first(lattice: IntegerRecursion) -> dict[int, int]:
    """A rank for each node. Depth first, so that parallel branches are taken one at a time."""
    node_at = {node.slot: number for number, node in enumerate(lattice.nodes)}
    tails = [[node_at[slot] for slot, _, lag in node.inputs if not lag] for node in lattice.nodes]
    waiting = Counter(tail for some in tails for tail in some)
    stack = [node for node in range(len(tails)) if not waiting[node]]
    rank: dict[int, int] = {}
    while stack:
        node = stack.pop()
        rank[node] = len(rank)
        for tail in tails[node]:
            waiting[tail] -= 1
            if not waiting[tail]:
                stack.append(tail)
    return rank | {ARRIVAL: len(tails)}
