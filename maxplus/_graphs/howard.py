"""Howard's policy iteration, on all strongly connected parts of a graph at once.

A policy picks one outgoing arc for each node. A round finds the best cycle of the policy in each
part, leads every node of the part to it, and values the nodes by

    bias[tail] = weight − ratio · tokens + bias[head].

Then each node moves to an arc that is strictly better, so ties change nothing. A cycle formed by
such moves has a higher ratio; without one the biases rise. Hence no policy comes back, and the
iteration needs no cap. The kernels run compiled on floats and interpreted on Fractions.
"""

from typing import NamedTuple

import numpy as np

from .._jit import kernel
from .arcs import Arcs, grouped, runner

_FIRST_TOLERANCE = 2.0**-50


class Policy(NamedTuple):
    """By node: the chosen arc, the ratio of its part, and its bias."""

    arc: np.ndarray
    ratio: np.ndarray
    bias: np.ndarray
    tolerance: float  # a move that gains less than this share of its terms was not made


def optimal_policy(arcs: Arcs, parts: np.ndarray) -> Policy:
    """Every node must have an arc, every arc stay within its part, and every cycle hold a token.

    The weights are float64 or Fractions. `parts` labels the nodes with numbers below their count.
    """
    size, dtype = arcs.size, arcs.weights.dtype
    starts, order = grouped(arcs.tails, size)
    tails, heads = arcs.tails[order].astype(np.int32), arcs.heads[order].astype(np.int32)
    weights, tokens = arcs.weights[order], arcs.tokens[order].astype(dtype)
    entering_starts, entering = grouped(heads, size)
    entering_tails = tails[entering]
    policy = starts[:-1].copy()
    ratio, bias = np.zeros(size, dtype), np.zeros(size, dtype)
    successor, queue, marks = np.zeros((3, size), np.int32)
    roots = np.full(parts.max() + 1, -1)
    best = np.zeros(len(roots), dtype)
    tolerance = 0 if dtype.kind == "O" else _FIRST_TOLERANCE
    find, lead, improve = (runner(step, weights) for step in (_best_cycles, _lead, _improve))

    improve(starts, heads, weights, tokens, ratio, bias, policy, tolerance, True)
    record, previous, forward = np.full(len(roots), -np.inf), bias, False
    while True:
        np.take(heads, policy, out=successor)
        find(successor, policy, weights, tokens, parts, roots, best, marks)
        lead(roots, successor, policy, entering_starts, entering, entering_tails, queue, marks)
        np.take(best, parts, out=ratio)
        costs = weights[policy] - ratio * tokens[policy]
        bias = np.zeros(size, dtype)
        runner(_accumulate, weights)(queue, successor, costs, marks, bias)
        if tolerance:
            # Only rounding can undo progress. Widening the tolerance then makes the end certain.
            if not (
                (best > record).any() or ((best == record).all() and (bias - previous).sum() > 0)
            ):
                tolerance *= 2
            record, previous = np.maximum(record, best), bias
        forward = not forward
        trial = bias.copy()
        if not improve(starts, heads, weights, tokens, ratio, trial, policy, tolerance, forward):
            return Policy(order[policy], ratio, bias, tolerance)


@kernel
def _best_cycles(
    successor: np.ndarray,
    policy: np.ndarray,
    weights: np.ndarray,
    tokens: np.ndarray,
    parts: np.ndarray,
    roots: np.ndarray,
    best: np.ndarray,
    marks: np.ndarray,
) -> None:
    """For each part, the highest ratio of a policy cycle and the least node of that cycle."""
    for part in range(len(roots)):
        roots[part] = -1
    for node in range(len(marks)):
        marks[node] = -1
    for start in range(len(marks)):
        node = start
        while marks[node] < 0:
            marks[node] = start
            node = successor[node]
        if marks[node] != start:
            continue
        # The sum begins at the least node, so that a cycle always rounds the same way.
        root, other = node, successor[node]
        while other != node:
            if other < root:
                root = other
            other = successor[other]
        weight, count, node = weights[policy[root]], tokens[policy[root]], successor[root]
        while node != root:
            weight += weights[policy[node]]
            count += tokens[policy[node]]
            node = successor[node]
        part = parts[root]
        if roots[part] < 0 or weight / count > best[part]:
            roots[part], best[part] = root, weight / count


_UNSEEN, _SEEN, _ROOT = 0, 1, 2


@kernel
def _lead(
    roots: np.ndarray,
    successor: np.ndarray,
    policy: np.ndarray,
    entering_starts: np.ndarray,
    entering: np.ndarray,
    entering_tails: np.ndarray,
    queue: np.ndarray,
    marks: np.ndarray,
) -> None:
    """Redirect the nodes that do not lead to a root; `queue` lists each after its successor."""
    size, length = len(marks), 0
    for node in range(size):
        marks[node] = _UNSEEN
    for root in roots:
        if root >= 0:
            marks[root], queue[length] = _ROOT, root
            length += 1
    for redirect in range(2):
        position = 0
        while position < length < size:
            node = queue[position]
            position += 1
            for index in range(entering_starts[node], entering_starts[node + 1]):
                tail = entering_tails[index]
                if (redirect or successor[tail] == node) and marks[tail] == _UNSEEN:
                    if redirect:
                        successor[tail], policy[tail] = node, entering[index]
                    marks[tail], queue[length] = _SEEN, tail
                    length += 1


@kernel
def _accumulate(
    queue: np.ndarray, successor: np.ndarray, costs: np.ndarray, marks: np.ndarray, bias: np.ndarray
) -> None:
    for node in queue:
        if marks[node] != _ROOT:
            bias[node] = costs[node] + bias[successor[node]]


@kernel
def _improve(
    starts: np.ndarray,
    heads: np.ndarray,
    weights: np.ndarray,
    tokens: np.ndarray,
    ratio: np.ndarray,
    bias: np.ndarray,
    policy: np.ndarray,
    tolerance: float,
    forward: bool,
) -> int:
    """Move nodes to better arcs and count them. New biases are used at once, and the sweeps
    alternate in direction, so that a gain travels along a whole line in one round."""
    size, moves = len(policy), 0
    for step in range(size):
        node = step if forward else size - 1 - step
        rate, chosen = ratio[node], policy[node]
        value = weights[chosen] - rate * tokens[chosen] + bias[heads[chosen]]
        for arc in range(starts[node], starts[node + 1]):
            cost, ahead = rate * tokens[arc], bias[heads[arc]]
            gain = weights[arc] - cost + ahead - value
            if gain > 0 and gain > tolerance * (abs(weights[arc]) + abs(cost) + abs(ahead)):
                chosen, value = arc, weights[arc] - cost + ahead
        if chosen != policy[node]:
            policy[node] = chosen
            moves += 1
        bias[node] = value
    return moves
