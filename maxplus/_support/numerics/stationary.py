"""The stationary law of a Markov chain.

Every diagonal is rebuilt as the sum of the ways to leave its state. Taking it as a difference
would lose the digits of rare moves.
"""

import numpy as np

from maxplus._support.errors import ModelError
from maxplus._support.running.jit import kernel

from .arrays import Floats


def stationary_law(rates: Floats, name: str) -> Floats:
    """The one stationary law of the chain with these off-diagonal rates."""
    system, leaving, sides = _flow_equations(rates)
    try:
        flows = np.linalg.solve(system.T, sides)
    except np.linalg.LinAlgError:
        return _by_elimination(rates, name)
    if not np.abs(flows).max() < 1e4:
        return _by_elimination(rates, name)
    law = np.maximum(flows[:, 0], 0) / leaving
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


@kernel
def _flow_equations(rates: Floats) -> tuple[Floats, Floats, Floats]:
    """Balance of the flows out of each state, which stays well scaled if some states are slow.

    The first equation adds the flows up to 1. The second right-hand side is arbitrary: its
    solution is large if the system is nearly singular.
    """
    size = len(rates)
    system, leaving, sides = np.empty((size, size)), np.zeros(size), np.zeros((size, 2))
    for row in range(size):
        for column in range(size):
            leaving[row] += rates[row, column] if column != row else 0.0
        absorbing = leaving[row] == 0
        leaving[row] += absorbing
        for column in range(size):
            system[row, column] = rates[row, column] / leaving[row]
        system[row, row] = absorbing - 1.0
        system[row, 0] = 1.0
        sides[row, 1] = np.sin(row * row + 1.0)
    sides[0, 0] = 1.0
    return system, leaving, sides
