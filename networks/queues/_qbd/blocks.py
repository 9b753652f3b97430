"""The blocks of a quasi-birth-and-death process, checked."""

from typing import Any, NamedTuple

import numpy as np

from maxplus import LimitError, ModelError
from maxplus._support import Floats, kernel, refuse_durations

MAX_PHASES = 3000
_ROW_TOLERANCE = 1e-9


class Blocks(NamedTuple):
    """Rates in continuous time."""

    up: Floats
    local: Floats
    down: Floats
    boundary_local: Floats
    boundary_up: Floats
    boundary_down: Floats


def checked_blocks(
    up: Any, local: Any, down: Any, boundary_local: Any, boundary_up: Any, boundary_down: Any
) -> Blocks:
    """Copies of the blocks with defaults filled in, if together they make a Markov chain."""
    local = _matrix("local", local, None)
    size = len(local)
    up, down = _matrix("up", up, (size, size)), _matrix("down", down, (size, size))
    repeating = (up + local + down).sum(axis=1)
    # A chain in discrete time has the stationary law of the generator P − I.
    total = int(abs(repeating[0] - 1) < _ROW_TOLERANCE and local[0, 0] >= 0)
    _check_rows("up + local + down", repeating, local, total)

    # The solver rebuilds every diagonal from its row, so the I of P − I need not be taken off.
    if boundary_local is None and boundary_up is None and boundary_down is None:
        return Blocks(up, local, down, local + down, up, down)
    boundary_local = local + down if boundary_local is None else boundary_local
    boundary_up = up if boundary_up is None else boundary_up
    boundary_down = down if boundary_down is None else boundary_down
    first = _matrix("boundary_local", boundary_local, None)
    rise = _matrix("boundary_up", boundary_up, (len(first), size))
    fall = _matrix("boundary_down", boundary_down, (size, len(first)))
    _check_rows("boundary_local + boundary_up", first.sum(axis=1) + rise.sum(axis=1), first, total)
    second = repeating + (fall.sum(axis=1) - down.sum(axis=1))
    _check_rows("up + local + boundary_down", second, local, total)
    return Blocks(up, local, down, first, rise, fall)


def _matrix(name: str, given: Any, shape: tuple[int, int] | None) -> Floats:
    """A matrix of rates; without a `shape` it is square, and its diagonal may be negative."""
    size = max(getattr(given, "shape", ()), default=0)
    size = len(given) if isinstance(given, list | tuple) else size
    if size > MAX_PHASES:
        raise LimitError(f"{name} has {size:,} phases, past the limit of {MAX_PHASES:,}")
    refuse_durations(name, given)
    try:
        dense = given.toarray() if hasattr(given, "toarray") else given
        matrix = (
            None if np.iscomplexobj(dense) else np.array(dense, dtype=float, ndmin=2, order="C")
        )
    except (TypeError, ValueError, OverflowError):
        matrix = None
    if matrix is None or matrix.size == 0:
        raise ModelError(f"{name} must be a matrix of real numbers")
    wanted = shape or (len(matrix), len(matrix))
    if matrix.shape != wanted:
        raise ModelError(f"{name} must have shape {wanted}, not {matrix.shape}")
    row, column = _first_invalid(matrix, shape is None)
    if row >= 0:
        raise ModelError(
            f"{name}[{row}, {column}] is {matrix[row, column]:g}; rates are finite, not negative"
        )
    return matrix


def _check_rows(name: str, sums: Floats, local: Floats, total: int) -> None:
    wrong = np.abs(sums - total) > _ROW_TOLERANCE * (total + np.abs(local.diagonal()))
    if wrong.any():
        row = int(np.argmax(wrong))
        raise ModelError(f"row {row} of {name} adds up to {sums[row]:.12g}, not {total}")


@kernel
def _first_invalid(matrix: Floats, signed_diagonal: bool) -> tuple[int, int]:
    for row in range(matrix.shape[0]):
        for column in range(matrix.shape[1]):
            rate = matrix[row, column]
            if not 0 <= (abs(rate) if signed_diagonal and row == column else rate) < np.inf:
                return row, column
    return -1, -1
