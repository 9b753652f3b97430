"""The increment chain: the Markov chain (s_n, D_(n+1) − D_n) of a network with discrete services.

Walk the task graph backwards from the target, one job at a time. All that earlier jobs need to know
is the longest-path values waiting on arcs with a lag. Less D_n, those values are the state s_n.
"""

from .dominance import margins_by_horizon
from .finite import Cutoff, FiniteChain, chain_lattice, finite_chain
from .integer_recursion import IntegerRecursion, Rows
from .merging import merge_rows
from .moves import Moves, transient_moves
from .walk import Draw, RowLimitError, draw_job, prune

__all__ = [
    "Cutoff",
    "Draw",
    "FiniteChain",
    "IntegerRecursion",
    "Moves",
    "RowLimitError",
    "Rows",
    "chain_lattice",
    "draw_job",
    "finite_chain",
    "margins_by_horizon",
    "merge_rows",
    "prune",
    "transient_moves",
]
