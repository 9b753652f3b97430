"""The open token chain, in an order in which its generator is block triangular.

Without arrivals jobs only move forward. So the only loops are among the phases of running services,
as failures make them, and the states on such loops form a block. The rates within a block depend on
which services run and not on what waits, so there are few kinds of block to invert.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from maxplus._support import Floats
from networks._engine import Edges, Recursion, merge_rows, open_chain

Indices = NDArray[np.int32]

_VISITS_A_STATE = 4  # in a step it is cleared, summed, reduced and subtracted from


class Draining:
    """State 0 is empty, and every move leads to its own block or to an earlier one.

    Block b has the states from `blocks[b]` to `blocks[b + 1]`, and the same rates within it as
    block `examples[kinds[b]]`. `depth` arrivals lead to the first `layers[depth]` states.
    """

    def __init__(self, recursion: Recursion, depth: int, max_states: int) -> None:
        chain = open_chain(recursion, depth, max_states)
        self.recursion, self.weights, self.layers = recursion, chain.weights, chain.layers
        rates = chain.matrix(chain.moves).copy()
        rates.sum_duplicates()
        self.fastest = float(rates.sum(axis=1).max())
        block = connected_components(rates, connection="strong")[1]
        tails, heads = rates.nonzero()
        if (block[heads] > block[tails]).any():
            raise ArithmeticError("scipy no longer numbers components in order; please report this")
        activity = merge_rows(chain.states[:, recursion.target :])[1]
        layer = np.searchsorted(chain.layers, np.arange(len(chain)), side="right")
        order = np.lexsort((activity, block, layer))
        place = np.argsort(order).astype(np.int32)
        self.moves, self.arrivals = (
            _reordered(edges, order, place) for edges in (chain.moves, chain.arrivals)
        )
        self.waiting = chain.is_waiting()[order]
        self.blocks = np.flatnonzero(np.diff(block[order], prepend=-1, append=-1)).astype(np.int32)
        self.kinds = merge_rows(activity[order[self.blocks[:-1]], None])[1]
        self.examples = np.unique(self.kinds, return_index=True)[1].astype(np.int32)

    @cached_property
    def visits(self) -> Floats:
        """To moves, entries of inverses and states in one step of the recursion, at each depth."""
        within = np.append(0, np.cumsum(np.diff(self.blocks).astype(float) ** 2))
        states = np.array(self.layers)
        inverses = within[np.searchsorted(self.blocks, states)]
        return self.moves.firsts[states] + inverses + _VISITS_A_STATE * states

    def block_count(self, depth: int) -> int:
        return int(np.searchsorted(self.blocks, self.layers[depth]))

    def kind_sizes(self, depth: int) -> NDArray[np.int64]:
        """The number of states in each kind of block that `depth` arrivals lead to."""
        examples = self.examples[self.examples < self.block_count(depth)]
        return (self.blocks[examples + 1] - self.blocks[examples]).astype(np.int64)


def _reordered(moves: Edges, order: NDArray[np.intp], place: Indices) -> Edges:
    order = order[: len(moves.firsts) - 1]
    counts = np.diff(moves.firsts)[order]
    firsts = np.append(0, np.cumsum(counts)).astype(np.int32)
    chosen = np.arange(firsts[-1]) + np.repeat(moves.firsts[order] - firsts[:-1], counts)
    return Edges(firsts, place[moves.heads[chosen]], moves.weights[chosen])
