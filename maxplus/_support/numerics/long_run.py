"""The long run of an irreducible Markov chain.

Power iteration settles most chains in a few hundred sweeps. Rare services make it crawl, and a
chain that is small enough is then solved by elimination.
"""

import numpy as np
from scipy import sparse

from maxplus._support.errors import LimitError
from maxplus._support.running.jit import kernel

from .arrays import Floats, Integers

_MOST_ELIMINATED = 2_500  # states
_QUICK_SWEEPS = 3_000
_MOST_VISITS = 1e9  # to matrix entries
_BATCH_VISITS = 50_000_000  # between chances for Python to see an interrupt
_SWEEP_VISITS = 20  # what a sweep costs besides its entries
_SETTLED = 4e-15
_EPSILON = float(np.finfo(float).eps)


def mean_reward(chances: sparse.csr_array, rewards: Floats) -> tuple[float, float]:
    """The long-run reward a step of a Markov chain P, and its error.

    It lies between the extremes of Pⁿ·rewards for any n, and of rewards + P·h − h for any h.
    """
    values, sweeps, settled = _relaxed(chances, rewards)
    # Rounded chances do not add up to 1, and that leak acts the same way in every sweep.
    leak = np.abs(chances.sum(axis=1) - 1).max() + _EPSILON
    rounding = values.max() * ((4 + np.sqrt(sweeps)) * _EPSILON + sweeps * leak / 2)
    if not settled and len(rewards) <= _MOST_ELIMINATED:
        system = sparse.csc_array(sparse.eye_array(len(rewards)) - chances)
        # h_0 is 0, which leaves its place among the unknowns to the mean.
        bias = _solved(sparse.hstack([np.ones((len(rewards), 1)), system[:, 1:]]), rewards)
        bias[0] = 0
        moves = chances.tocoo()
        changes = moves.data * (bias[moves.col] - bias[moves.row])
        values = rewards + np.bincount(moves.row, changes, len(rewards))
        rounding = 4 * _EPSILON * (rewards.max() + np.bincount(moves.row, np.abs(changes)).max())
    return (values.max() + values.min()) / 2, np.ptp(values) / 2 + rounding


def _solved(system: sparse.sparray, right: Floats) -> Floats:
    from scipy.sparse.linalg import splu

    try:
        return splu(sparse.csc_array(system)).solve(right)
    except RuntimeError:  # singular in floats
        raise LimitError("some services are too rare for a direct solution") from None


def _relaxed(matrix: sparse.csr_array, vector: Floats) -> tuple[Floats, int, bool]:
    """Power iteration: the vector, the sweeps made, and whether it has stopped changing.

    Each sweep keeps half of the old vector, since the chain may be periodic.
    """
    starts, columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    most = _MOST_VISITS / (matrix.nnz + _SWEEP_VISITS)
    if len(vector) <= _MOST_ELIMINATED:
        most = min(most, _QUICK_SWEEPS)
    sweeps, batch = 0, 8
    while sweeps < most:
        before, vector = vector, vector.copy()
        _relax(starts, columns, matrix.data, vector, batch)
        sweeps += batch
        if np.abs(vector - before).max() <= _SETTLED * np.sqrt(batch) * vector.max():
            return vector, sweeps, True
        batch = max(8, min(sweeps // 2, _BATCH_VISITS // matrix.nnz))
    return vector, sweeps, False


@kernel
def _relax(
    starts: Integers, columns: Integers, entries: Floats, vector: Floats, sweeps: int
) -> None:
    image = np.empty_like(vector)
    for _ in range(sweeps):
        for row in range(len(vector)):
            total = 0.0
            for entry in range(starts[row], starts[row + 1]):
                total += entries[entry] * vector[columns[entry]]
            image[row] = total
        for row in range(len(vector)):
            vector[row] = (vector[row] + image[row]) / 2
