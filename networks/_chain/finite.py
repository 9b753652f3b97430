"""Increment chains with finitely many states."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from maxplus import LimitError
from maxplus._jit import kernel

from .._estimate import Estimate
from .._recursion import Recursion
from .dominance import lasting_margins
from .lattice import Lattice, Rows
from .merging import merge_rows
from .moves import MAX_MOVES, Moves, job_chances
from .walk import RowLimitError

MAX_STATES = 30_000
MAX_DEPTH = 200  # jobs after which new states still appear
MAX_WIDTH = 150
_MAX_RELAXATION = 1e9  # matrix entries visited
_SETTLED = 4e-15
Vector = NDArray[np.float64]


@dataclass(frozen=True)
class FiniteChain:
    """`start` leads from a single state to s_0, with increment D_0; `moves` does the rest."""

    lattice: Lattice
    start: Moves
    moves: Moves

    @cached_property
    def recurrent(self) -> NDArray[np.intp]:
        """A closed class of states. Any will do: early services move D_n by a bounded amount."""
        matrix = (self.moves.chances @ self.moves.landing()).tocoo()
        _, labels = csgraph.connected_components(matrix, connection="strong")
        leaky = labels[matrix.row][labels[matrix.row] != labels[matrix.col]]
        return np.flatnonzero(labels == np.setdiff1d(labels, leaky)[0])

    @cached_property
    def cycle_time(self) -> Estimate:
        """The long-run mean increment; averaging over moves keeps it between the extremes."""
        means = self.moves.chances @ self.moves.increments[self.moves.kinds]
        values, sweeps = _settle(self._closed(), means[self.recurrent], rescale=False)
        rounding = values.max() * (4 + np.sqrt(sweeps)) * np.finfo(float).eps
        method = f"exact, from a chain of {self.moves.state_count:,} states"
        return Estimate((values.max() + values.min()) / 2, np.ptp(values) / 2 + rounding, method)

    @cached_property
    def long_run(self) -> Vector:
        """The long-run share of each state."""
        shares = np.zeros(self.moves.state_count)
        ones = np.ones(len(self.recurrent))
        shares[self.recurrent], _ = _settle(self._closed().T.tocsr(), ones, rescale=True)
        return shares / shares.sum()

    def growth(self, theta: float) -> float:
        """The factor by which E[exp(θ·D_n)] grows with each job, in the long run."""
        matrix = self._closed(np.exp(theta * self.moves.increments))
        vector, _ = _settle(matrix, np.ones(len(self.recurrent)), rescale=True)
        return float((matrix @ vector).sum() / vector.sum())

    def _closed(self, factors: Vector | None = None) -> sparse.csr_array:
        inside = self.recurrent
        return (self.moves.chances[inside] @ self.moves.landing(factors))[:, inside].tocsr()


@lru_cache(maxsize=8)
def finite_chain(recursion: Recursion) -> FiniteChain | None:
    """The whole chain, or None if the services are not discrete or it is past the limits."""
    if not recursion.is_discrete:
        return None
    try:
        lattice = Lattice.of(recursion, MAX_DEPTH + 2 * MAX_WIDTH, all_lags=True)
        return _explore(lattice) if lattice.width <= MAX_WIDTH else None
    except LimitError:
        return None


def _explore(lattice: Lattice) -> FiniteChain:
    margins = lasting_margins(lattice)
    max_states = MAX_STATES if lattice.dtype is not object else MAX_STATES // 30
    chances, rows, increments = job_chances(lattice, lattice.start(), margins)
    known, index = merge_rows(rows)
    first = (chances, index, increments)
    blocks: list[tuple[sparse.csr_array, Rows, Rows]] = []
    done = 0
    while done < len(known):
        if len(known) > max_states or len(blocks) > MAX_DEPTH:
            raise RowLimitError("the increment chain has too many states")
        chances, rows, increments = job_chances(lattice, known[done:], margins)
        done = len(known)
        known, index = merge_rows(np.concatenate([known, rows]))
        blocks.append((chances, index[done:], increments))
        if sum(block[0].nnz for block in blocks) > MAX_MOVES:
            raise RowLimitError("the increment chain has too many moves")
    matrices, states, steps = zip(*blocks, strict=True)
    whole = sparse.csr_array(sparse.block_diag(matrices, format="csr"))
    return FiniteChain(
        lattice,
        Moves.of(lattice, *first, done),
        Moves.of(lattice, whole, np.concatenate(states), np.concatenate(steps), done),
    )


def _settle(matrix: sparse.csr_array, vector: Vector, *, rescale: bool) -> tuple[Vector, int]:
    """Power iteration on an irreducible matrix, until the vector stops changing.

    Each sweep keeps half of the old vector, since the chain may be periodic.
    """
    starts, columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    sweeps, batch = 0, 8
    while sweeps * (matrix.nnz + 20) < _MAX_RELAXATION:
        before, vector = vector, vector.copy()
        _relax(starts, columns, matrix.data, vector, batch, rescale)
        sweeps += batch
        if np.abs(vector - before).max() <= _SETTLED * np.sqrt(batch) * vector.max():
            break
        batch = max(8, min(sweeps // 2, int(5e7) // matrix.nnz))
    return vector, sweeps


@kernel
def _relax(
    starts: NDArray[np.int64],
    columns: NDArray[np.int64],
    entries: Vector,
    vector: Vector,
    sweeps: int,
    rescale: bool,
) -> None:
    image = np.empty_like(vector)
    for _ in range(sweeps):
        largest = 0.0
        for row in range(len(vector)):
            total = 0.0
            for entry in range(starts[row], starts[row + 1]):
                total += entries[entry] * vector[columns[entry]]
            image[row] = total
            largest = max(largest, total)
        factor = 1 / largest if rescale else 1.0
        for row in range(len(vector)):
            vector[row] = (vector[row] + factor * image[row]) / 2
