"""The maximum cycle ratio of a graph given by its arcs."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from maxplus._graphs.arcs import read_arcs, refuse_deadlock
from maxplus._graphs.cycles import best_cycle


@dataclass(frozen=True)
class CycleRatio:
    """A best cycle: its `ratio`, its nodes in order, and the index of the arc leaving each."""

    ratio: Fraction | float
    cycle: tuple[int, ...]
    arcs: tuple[int, ...]

    def __float__(self) -> float:
        return float(self.ratio)


def max_cycle_ratio(tails: Any, heads: Any, weights: Any, tokens: Any = None) -> CycleRatio:
    """The highest Σ weights / Σ tokens over the cycles, by Howard's policy iteration.

    Arc k runs from node `tails[k]` to node `heads[k]`. Without `tokens` each arc holds one, which
    gives the maximum cycle mean. Fractions give the exact optimum; other weights give a float. A
    graph without cycles has ratio −inf, and a cycle without tokens is refused as a deadlock.

    >>> max_cycle_ratio([0, 1, 1], [1, 0, 1], [3, 4, 2], [0, 2, 1])
    CycleRatio(ratio=3.5, cycle=(0, 1), arcs=(0, 1))
    """
    arcs, indices, names = read_arcs(tails, heads, weights, tokens, fractional=True)
    refuse_deadlock(arcs, names)
    ratio, cycle = best_cycle(arcs)
    nodes = names[arcs.tails[cycle]]
    return CycleRatio(ratio, tuple(nodes.tolist()), tuple(indices[cycle].tolist()))
