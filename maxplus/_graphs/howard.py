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

from maxplus._support import kernel

from .arcs import Arcs, grouped
from .interpreted import kernel_for

_FIRST_TOLERANCE = 2.0**-50


class Policy(NamedTuple):
    """By node: the chosen arc, the ratio of its part, and its bias."""

    arc: np.ndarray
    ratio: np.ndarray
    bias: np.ndarray
    tolerance: float  # a move that gains less than this share of its terms was not made


def optimal_policy(arcs: Arcs, parts: np.ndarray) -> Policy:
    """Every node must have an arc, every arc stay within its part, and every cycle hold a token.

    The weights are float64 or Fractions. `parts` labels the nodes 0, 1, … with no gap.
    """
    size, dtype = arcs.size, arcs.weights.dtype
    starts, order = grouped(arcs.tails, size)
    tails, heads = arcs.tails[order].astype(np.int32), arcs.heads[order].astype(np.int32)
    weights, tokens = arcs.weights[order], arcs.tokens[order].astype(dtype)
    entering_starts, entering = grouped(heads, size)
    entering_tails = tails[entering]
    policy = starts[:-1].copy()
    ratio, bias = np.zeros(size, dtype), np.zeros(size, dtype)
    successor, queue, peeled, feeders = np.zeros((4, size), np.int32)
    led = np.zeros(size, np.bool_)
    roots = np.full(parts.max() + 1, -1)
    best = np.zeros(len(roots), dtype)
    tolerance = 0 if dtype.kind == "O" else _FIRST_TOLERANCE
    find, accumulate, improve = (
        kernel_for(f, weights) for f in (_best_cycles, _accumulate, _improve)
    )

    improve(starts, heads, weights, tokens, ratio, bias, policy, tolerance, True)
    record, previous, forward = np.full(len(roots), -np.inf), bias, False
    while True:
        np.take(heads, policy, out=successor)
        trees = peeled[: _peel(successor, feeders, peeled)]
        find(successor, policy, weights, tokens, parts, roots, best, feeders)
        _lead(
            roots, trees, successor, policy, entering_starts, entering, entering_tails, queue, led
        )
        np.take(best, parts, out=ratio)
        costs = weights[policy] - ratio * tokens[policy]
        bias = np.zeros(size, dtype)
        accumulate(queue[len(roots) :], successor, costs, bias)
        if tolerance:
            # Only rounding can undo progress. Widening the tolerance then makes the end certain.
            risen = (best == record).all() and (bias - previous).sum() > 0
            if not risen and not (best > record).any():
                tolerance *= 2
            record, previous = np.maximum(record, best), bias
        forward = not forward
        trial = bias.copy()
        if not improve(starts, heads, weights, tokens, ratio, trial, policy, tolerance, forward):
            return Policy(order[policy], ratio, bias, tolerance)


@kernel
def _peel(successor: np.ndarray, feeders: np.ndarray, peeled: np.ndarray) -> int:
    """List the nodes on no policy cycle, each before its successor, and count them.

    `feeders` ends nonzero just on the cycles. Unlike following successors, peeling leaves never
    makes one memory access wait for another.
    """
    length = 0
    for node in range(len(feeders)):
        feeders[node] = 0
    for node in successor:
        feeders[node] += 1
    for node in range(len(feeders)):
        peeled[length] = node
        length += feeders[node] == 0
    for position in range(len(feeders)):
        if position == length:
            break
        node = successor[peeled[position]]
        feeders[node] -= 1
        peeled[length] = node
        length += feeders[node] == 0
    return length


@kernel
def _best_cycles(
    successor: np.ndarray,
    policy: np.ndarray,
    weights: np.ndarray,
    tokens: np.ndarray,
    parts: np.ndarray,
    roots: np.ndarray,
    best: np.ndarray,
    on_cycle: np.ndarray,
) -> None:
    """For each part, the highest ratio of a policy cycle and the least node of that cycle."""
    for part in range(len(roots)):
        roots[part] = -1
    for root in range(len(on_cycle)):
        if not on_cycle[root]:
            continue
        weight, count, node = weights[policy[root]], tokens[policy[root]], successor[root]
        lost = weight - weight
        while node != root:  # Kahan's sum: an error in the ratio comes back once for each token
            term = weights[policy[node]] - lost
            weight, lost = weight + term, (weight + term - weight) - term
            count += tokens[policy[node]]
            on_cycle[node], node = 0, successor[node]
        part = parts[root]
        if roots[part] < 0 or weight / count > best[part]:
            roots[part], best[part] = root, weight / count


@kernel
def _lead(
    roots: np.ndarray,
    trees: np.ndarray,
    successor: np.ndarray,
    policy: np.ndarray,
    entering_starts: np.ndarray,
    entering: np.ndarray,
    entering_tails: np.ndarray,
    queue: np.ndarray,
    led: np.ndarray,
) -> None:
    """Redirect the nodes that do not lead to a root. `queue` gets the roots, and then every other
    node after its successor."""
    size, length = len(led), len(roots)
    for node in range(size):
        led[node] = False
    for part in range(len(roots)):
        root = roots[part]
        queue[part], led[root] = root, True
        node = successor[root]
        while node != root:
            led[node], length, node = True, length + 1, successor[node]
        node, position = successor[root], length
        while node != root:
            position -= 1
            queue[position], node = node, successor[node]
    for position in range(len(trees) - 1, -1, -1):
        node = trees[position]
        queue[length], led[node] = node, led[successor[node]]
        length += led[node]
    for position in range(size):
        if length == size:
            break
        node = queue[position]
        for index in range(entering_starts[node], entering_starts[node + 1]):
            tail = entering_tails[index]
            if not led[tail]:
                successor[tail], policy[tail] = node, entering[index]
                led[tail], queue[length] = True, tail
                length += 1


@kernel
def _accumulate(
    nodes: np.ndarray, successor: np.ndarray, costs: np.ndarray, bias: np.ndarray
) -> None:
    for node in nodes:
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
        value = held = weights[chosen] - rate * tokens[chosen] + bias[heads[chosen]]
        for arc in range(starts[node], starts[node + 1]):
            offer = weights[arc] - rate * tokens[arc] + bias[heads[arc]]
            chosen = arc if offer > value else chosen
            value = offer if offer > value else value
        bias[node] = held
        if value > held:
            terms = abs(weights[chosen]) + abs(rate * tokens[chosen]) + abs(bias[heads[chosen]])
            if value - held > tolerance * terms:
                policy[node], bias[node] = chosen, value
                moves += 1
    return moves
