"""The blocks of a quasi-birth-and-death process, and the stationary law of a small chain."""

from typing import Any, NamedTuple

import numpy as np

from maxplus import LimitError, ModelError

from ._arguments import Floats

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

    if boundary_local is None and boundary_up is None and boundary_down is None:
        blocks = Blocks(up, local, down, local + down, up, down)
    else:
        first = _matrix(
            "boundary_local", local + down if boundary_local is None else boundary_local, None
        )
        rise = _matrix(
            "boundary_up", up if boundary_up is None else boundary_up, (len(first), size)
        )
        fall = _matrix(
            "boundary_down", down if boundary_down is None else boundary_down, (size, len(first))
        )
        lowest = first.sum(axis=1) + rise.sum(axis=1)
        _check_rows("boundary_local + boundary_up", lowest, first, total)
        second = repeating + (fall.sum(axis=1) - down.sum(axis=1))
        _check_rows("up + local + boundary_down", second, local, total)
        blocks = Blocks(up, local, down, first, rise, fall)
    # The solver rebuilds every diagonal from its row, so the I of P − I need not be taken off.
    return blocks


def stationary_law(rates: Floats, name: str) -> Floats:
    """The one stationary law of the chain with these off-diagonal rates."""
    size = len(rates)
    system = rates.copy()
    system.flat[:: size + 1] = 0
    leaving = system.sum(axis=1)
    system.flat[:: size + 1] = -leaving
    # Solving for the flows keeps the system well scaled when some states are far slower.
    leaving[leaving == 0] = 1
    system /= leaving[:, None]
    system[:, 0] = 1
    try:
        inverse = np.linalg.inv(system)
    except np.linalg.LinAlgError:
        inverse = np.full_like(system, np.inf)
    if not np.abs(inverse).max() < 1e6:
        return _by_elimination(rates, name)
    law = np.maximum(inverse[0], 0) / leaving
    return law / law.sum()


def _by_elimination(rates: Floats, name: str) -> Floats:
    """Grassmann, Taksar and Heyman's method: slow, but sound for a chain that nearly splits."""
    from scipy.sparse.csgraph import connected_components

    count, classes = connected_components(rates > 0, connection="strong")
    leaks = ((rates > 0) & (classes[:, None] != classes)).any(axis=1)
    closed = np.setdiff1d(np.arange(count), classes[leaks])
    if len(closed) > 1:
        first, second = sorted(int(np.argmax(classes == label)) for label in closed)[:2]
        raise ModelError(
            f"{name}: phases {first} and {second} never reach each other, so the long run "
            "depends on the start; solve each closed set of phases apart"
        )
    kept = np.flatnonzero(classes == closed[0])
    matrix = rates[np.ix_(kept, kept)]
    for last in range(len(kept) - 1, 0, -1):
        matrix[:last, last] /= matrix[last, :last].sum()
        matrix[:last, :last] += np.outer(matrix[:last, last], matrix[last, :last])
    masses = np.ones(len(kept))
    for last in range(1, len(kept)):
        masses[last] = masses[:last] @ matrix[:last, last]
        masses[: last + 1] /= masses[: last + 1].sum()
    law = np.zeros(len(rates))
    law[kept] = masses
    return law


def _matrix(name: str, given: Any, shape: tuple[int, int] | None) -> Floats:
    """A matrix of rates; without a `shape` it is square, and its diagonal may be negative."""
    size = max(getattr(given, "shape", ()), default=0)
    size = len(given) if isinstance(given, list | tuple) else size
    if size > MAX_PHASES:
        raise LimitError(f"{name} has {size:,} phases, past the limit of {MAX_PHASES:,}")
    try:
        dense = given.toarray() if hasattr(given, "toarray") else given
        matrix = None if np.iscomplexobj(dense) else np.array(dense, dtype=float, ndmin=2)
    except (TypeError, ValueError, OverflowError):
        matrix = None
    if matrix is None or matrix.size == 0 or not np.isfinite(matrix).all():
        raise ModelError(f"{name} must be a matrix of finite real numbers")
    wanted = shape or (len(matrix), len(matrix))
    if matrix.shape != wanted:
        raise ModelError(f"{name} must have shape {wanted}, not {matrix.shape}")
    negative = matrix < 0
    if shape is None:
        negative.flat[:: len(matrix) + 1] = False
    if negative.any():
        row, column = np.argwhere(negative)[0]
        raise ModelError(
            f"{name}[{row}, {column}] is {matrix[row, column]:g}; a rate is at least 0"
        )
    return matrix


def _check_rows(name: str, sums: Floats, local: Floats, total: int) -> None:
    wrong = np.abs(sums - total) > _ROW_TOLERANCE * (total + np.abs(local.diagonal()))
    if wrong.any():
        row = int(np.argmax(wrong))
        raise ModelError(f"row {row} of {name} adds up to {sums[row]:.12g}, not {total}")
