"""Increment chains with finitely many states."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from maxplus import LimitError
from maxplus._support import Floats, mean_reward, perron_vector
from networks._engine.estimate import Estimate
from networks._engine.recursion import Recursion

from .dominance import lasting_margins
from .integer_recursion import IntegerRecursion, Rows
from .merging import merge_rows
from .moves import MAX_MOVES, Moves, job_chances
from .walk import RowLimitError

MAX_STATES = 30_000
MAX_DEPTH = 200  # jobs after which new states still appear
MAX_WIDTH = 150


@dataclass(frozen=True)
class FiniteChain:
    """`start` leads from a single state to s_0, with increment D_0; `moves` does the rest."""

    lattice: IntegerRecursion
    start: Moves
    moves: Moves

    def __str__(self) -> str:
        count = self.moves.state_count
        return f"chain of {count:,} state{'s' * (count != 1)}"

    @cached_property
    def recurrent(self) -> NDArray[np.intp]:
        """A closed class of states. Any will do: early services move D_n by a bounded amount."""
        matrix = (self.moves.chances @ self.moves.landing()).tocoo()
        _, labels = csgraph.connected_components(matrix, connection="strong")
        leaky = labels[matrix.row][labels[matrix.row] != labels[matrix.col]]
        return np.flatnonzero(labels == np.setdiff1d(labels, leaky)[0])

    @cached_property
    def cycle_time(self) -> Estimate:
        """The long-run mean increment."""
        means = self.moves.chances @ self.moves.increments[self.moves.kinds]
        gamma, error = mean_reward(self._closed(), means[self.recurrent])
        return Estimate(gamma, error, f"exact, from a {self}", basis="proven")

    @cached_property
    def long_run(self) -> Floats:
        """The long-run share of each state."""
        shares = np.zeros(self.moves.state_count)
        shares[self.recurrent] = perron_vector(self._closed().T.tocsr())
        return shares / shares.sum()

    def growth(self, theta: float) -> float:
        """The factor by which E[exp(θ·D_n)] grows with each job, in the long run."""
        matrix = self._closed(np.exp(theta * self.moves.increments))
        vector = perron_vector(matrix)
        return float((matrix @ vector).sum() / vector.sum())

    def _closed(self, factors: Floats | None = None) -> sparse.csr_array:
        inside = self.recurrent
        return (self.moves.chances[inside] @ self.moves.landing(factors))[:, inside].tocsr()


@lru_cache(maxsize=8)
def finite_chain(recursion: Recursion) -> FiniteChain | None:
    """The whole chain, or None if the services are not discrete or it is past the limits."""
    if not recursion.is_discrete:
        return None
    try:
        lattice = IntegerRecursion.of(recursion, MAX_DEPTH + 2 * MAX_WIDTH, all_lags=True)
        return _explore(lattice) if lattice.width <= MAX_WIDTH else None
    except LimitError:
        return None


def _explore(lattice: IntegerRecursion) -> FiniteChain:
    margins = lasting_margins(lattice)
    max_states = MAX_STATES // lattice.slowness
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
