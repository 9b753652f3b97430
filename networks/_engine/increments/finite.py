"""Increment chains with finitely many states: whole ones, and those that enclose any other.

D_n rises with every entry of the state. So raising the entries below −C to −C gives a finite chain
whose waits are all longer, and setting them to ε gives one whose waits are all shorter.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from maxplus import LimitError
from maxplus._support import counted, mean_reward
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
_MAX_CUT_STATES = 200_000  # a chain that is cut off is known to end, so it is followed further
_MAX_CUT_DEPTH = 2_000
# Work, in about nanoseconds: for one job from a batch of states, for a path value, for a move,
# and for a path value of a state that is already known.
_BATCH_WORK, _CELL_WORK, _MOVE_WORK, _KNOWN_WORK = 5e5, 25, 40, 2


class Cutoff(NamedTuple):
    """Entries more than `depth` lattice units behind D_n are raised to that, or else dropped."""

    depth: int
    raises: bool


@dataclass(frozen=True)
class FiniteChain:
    """`start` leads from a single state to s_0, with increment D_0; `moves` does the rest."""

    lattice: IntegerRecursion
    start: Moves
    moves: Moves
    work: float  # that it took to find

    def __str__(self) -> str:
        count = self.moves.state_count
        return f"chain of {counted(count, 'state')}"

    @cached_property
    def classes(self) -> NDArray[np.int32]:
        """For each state, the number of the class of states that it communicates with."""
        return csgraph.connected_components(self.moves.transitions(), connection="strong")[1]

    @cached_property
    def cycle_time(self) -> Estimate:
        """The long-run mean increment.

        Any closed class gives it, since early services move D_n by a bounded amount. With a cutoff,
        the classes can differ, and each gives only a bound.
        """
        matrix, classes = self.moves.transitions(), self.classes
        tails, heads = (classes[ends] for ends in matrix.tocoo().coords)
        closed = np.flatnonzero(classes == np.setdiff1d(classes, tails[tails != heads])[0])
        means = self.moves.chances @ self.moves.increments[self.moves.kinds]
        gamma, error = mean_reward(matrix[closed][:, closed], means[closed])
        return Estimate(gamma, error, f"exact, from a {self}", basis="proven")


@dataclass
class _Search:
    """What is known of a chain. It saves time, and never changes what an allowance yields."""

    chain: FiniteChain | None = None
    too_little: float = 0.0  # work


def finite_chain(
    recursion: Recursion, most_work: float = math.inf, cutoff: Cutoff | None = None
) -> FiniteChain | None:
    """The chain, or None if the services are not discrete or it is past the limits."""
    search = _search(recursion, cutoff)
    if search.chain is None and most_work > search.too_little and recursion.is_discrete:
        try:
            search.chain = _explore(*_prepared(recursion), cutoff, most_work)
            search.too_little = search.too_little if search.chain else most_work
        except LimitError:
            search.too_little = math.inf
    return search.chain if search.chain and search.chain.work <= most_work else None


@lru_cache(maxsize=32)
def _search(recursion: Recursion, cutoff: Cutoff | None) -> _Search:
    return _Search()


@lru_cache(maxsize=8)
def chain_lattice(recursion: Recursion) -> IntegerRecursion:
    """The whole numbers in which the states of a finite chain are written."""
    lattice = IntegerRecursion.of(recursion, _MAX_CUT_DEPTH + 2 * MAX_WIDTH, all_lags=True)
    if lattice.width > MAX_WIDTH:
        raise LimitError(
            f"a state of the increment chain would hold {lattice.width:,} path values, past the "
            f"limit of {MAX_WIDTH}"
        )
    return lattice


@lru_cache(maxsize=8)
def _prepared(recursion: Recursion) -> tuple[IntegerRecursion, Rows]:
    lattice = chain_lattice(recursion)
    return lattice, lasting_margins(lattice)


def _explore(
    lattice: IntegerRecursion, margins: Rows, cutoff: Cutoff | None, most_work: float
) -> FiniteChain | None:
    """Breadth first. None if it needs more work, and an error if it is past the other limits."""
    most_states, most_depth = (
        (_MAX_CUT_STATES, _MAX_CUT_DEPTH) if cutoff else (MAX_STATES, MAX_DEPTH)
    )
    blocks: list[tuple[sparse.csr_array, Rows, Rows]] = []
    fresh, known = lattice.start(), lattice.start()[:0]
    work = needed = 0.0
    while len(fresh):
        chances, rows, increments = job_chances(lattice, fresh, margins)
        if cutoff:
            behind = (-lattice.infinity < rows) & (rows < -cutoff.depth)
            rows[behind] = -cutoff.depth if cutoff.raises else -lattice.infinity
        done, batch = len(known), len(fresh)
        known, index = merge_rows(np.concatenate([known, rows]))
        blocks.append((chances, index[done:], increments))
        fresh = known[done:]
        if len(known) * lattice.slowness > most_states or len(blocks) > most_depth:
            raise RowLimitError("the increment chain has too many states")
        if sum(block[0].nnz for block in blocks) > MAX_MOVES:
            raise RowLimitError("the increment chain has too many moves")
        spent = _CELL_WORK * rows.size * lattice.slowness + _MOVE_WORK * chances.nnz
        work += _BATCH_WORK + spent + _KNOWN_WORK * known.size
        # The states just found will each cost about what those before them did.
        needed = max(needed, work + (spent * len(fresh) / batch if done else 0))
        if needed > most_work:
            return None
    matrices, states, steps = zip(*blocks[1:], strict=True)
    whole = sparse.csr_array(sparse.block_diag(matrices, format="csr"))
    return FiniteChain(
        lattice,
        Moves.of(lattice, *blocks[0], len(known)),
        Moves.of(lattice, whole, np.concatenate(states), np.concatenate(steps), len(known)),
        needed,
    )
