"""Logarithmic reduction, for the time that a QBD spends in a level.

Every diagonal is rebuilt as the sum of the ways to leave its state. Taking it as a difference
would lose the digits that matter near saturation.
"""

import numpy as np

from maxplus import UnstableError
from maxplus._support import Floats, kernel

_MAX_DOUBLINGS = 64
_SMALL = 48  # states, up to which plain loops beat matrix products
_NEGLIGIBLE = 2e-15
# Products of smaller entries are subnormal numbers, on which processors are very slow.
_FLUSHED = 1e-150
_TRAPPED = "unstable: from some phases the level may never fall"


def occupation_times(up: Floats, local: Floats, down: Floats) -> Floats:
    """N = −(local + up·G)⁻¹, the mean time in each phase of a level until the level falls.

    Each pass of Latouche and Ramaswami's logarithmic reduction watches every other level only, and
    finds the chances (H, L) that the next one seen is above or below. The blocks are kept as rates,
    as in Bini and Meini's cyclic reduction, which takes six products a pass instead of eight.
    """
    size = len(local)
    scale = down.max()
    rise, stay, fall = up / scale, local / scale, down / scale
    returns, first_rises = stay.copy(), rise.sum(axis=1)
    both = np.concatenate((rise, fall), axis=1)
    for _ in range(_MAX_DOUBLINGS):
        steps = _time_until_exit(stay, both.sum(axis=1)) @ both
        _flush(steps)
        after_rise = both[:, :size] @ steps
        if _extend_returns(returns, after_rise, steps, first_rises):
            return _time_until_exit(returns, fall.sum(axis=1)) / scale
        _skip_levels(stay, after_rise, both[:, size:] @ steps)
        both = after_rise
    raise UnstableError(_TRAPPED)


def _time_until_exit(moves: Floats, exits: Floats) -> Floats:
    """The mean time in each state from each state, given the rates of `moves` and of `exits`.

    Eliminating by halves subtracts nothing, and runs at the speed of matrix products.
    """
    if len(moves) <= _SMALL:
        times = moves.copy()
        if not _invert_small(times, exits.copy()):
            raise UnstableError(_TRAPPED)
        return times
    half = len(moves) // 2
    across, back = moves[:half, half:], moves[half:, :half]
    first = _time_until_exit(moves[:half, :half], exits[:half] + across.sum(axis=1))
    crossing, visits = first @ across, back @ first
    times = np.empty(moves.shape)
    times[half:, half:] = second = _time_until_exit(
        moves[half:, half:] + back @ crossing, exits[half:] + visits @ exits[:half]
    )
    times[:half, half:] = crossing @ second
    times[half:, :half] = second @ visits
    times[:half, :half] = first + crossing @ times[half:, :half]
    _flush(times)
    return times


@kernel(fastmath={"contract", "reassoc"})
def _invert_small(matrix: Floats, exits: Floats) -> bool:
    """Gauss-Jordan in place, from rates to times; False if some state has no way out."""
    size = len(matrix)
    pivot_row = np.empty(size)
    for pivot in range(size):
        leaving = exits[pivot]
        for column in range(pivot + 1, size):
            leaving += matrix[pivot, column]
        if not leaving > 0:
            return False
        matrix[pivot, pivot] = 1.0
        for column in range(size):
            pivot_row[column] = matrix[pivot, column] / leaving
        exit_chance = exits[pivot] / leaving
        for row in range(size):
            rate, matrix[row, pivot] = matrix[row, pivot], 0.0
            if row != pivot and rate > _FLUSHED:
                exits[row] += rate * exit_chance
                for column in range(size):
                    matrix[row, column] += rate * pivot_row[column]
        for column in range(size):
            matrix[pivot, column] = pivot_row[column]
    return True


@kernel
def _skip_levels(stay: Floats, after_rise: Floats, after_fall: Floats) -> None:
    """Two steps that cancel join `stay`; `after_rise` is left with two rises beside two falls."""
    size = len(stay)
    for row in range(size):
        for column in range(size):
            stay[row, column] += after_rise[row, size + column] + after_fall[row, column]
            after_rise[row, size + column] = after_fall[row, size + column]
    _flush(after_rise)


@kernel(fastmath={"reassoc"})
def _extend_returns(returns: Floats, after_rise: Floats, steps: Floats, rises: Floats) -> bool:
    """Add the rises that have now come back, and the others too if their end can be told.

    Those still out come back by a mixture of the rows of L scaled to add up to 1. Once the rows
    are alike any of them will do, and near saturation that is long before nothing is still out.
    """
    size = len(returns)
    out, falls, common = np.zeros(size), np.zeros(size), np.ones(size)
    largest = overlap = 0.0
    for row in range(size):
        still_out = fallen = 0.0
        for column in range(size):
            returns[row, column] += after_rise[row, size + column]
            still_out += after_rise[row, column]
            fallen += steps[row, size + column]
        out[row], falls[row] = still_out, max(fallen, _FLUSHED)
        if still_out:
            largest = max(largest, still_out / rises[row])
        for column in range(size):
            common[column] = min(common[column], steps[row, size + column] / falls[row])
    for column in range(size):
        overlap += common[column]
    if largest * abs(1 - overlap) > _NEGLIGIBLE:
        return False
    for row in range(size):
        for column in range(size):
            returns[row, column] += out[row] / falls[row] * steps[row, size + column]
    return True


@kernel
def _flush(matrix: Floats) -> None:
    for row in range(matrix.shape[0]):
        for column in range(matrix.shape[1]):
            entry = matrix[row, column]
            matrix[row, column] = entry if entry > _FLUSHED else 0.0
