"""The maximum cycle ratio of a graph given by its arcs."""

from dataclasses import dataclass
from fractions import Fraction

from maxplus._entries.arrays import Numbers
from maxplus._graphs.arcs import read_arcs
from maxplus._graphs.cycles import CycleAnalysis


@dataclass(frozen=True)
class CycleRatio:
    """A cycle of the highest ratio, from `max_cycle_ratio`. `float()` gives the ratio.

    Attributes
    ----------
    ratio : Fraction or float
        The cycle's weight over its tokens, or −inf if the graph has no cycle.
    cycle : tuple of int
        Its nodes, in order.
    arcs : tuple of int
        The index of the arc that leaves each of those nodes.

    Examples
    --------
    >>> from maxplus import max_cycle_ratio
    >>> max_cycle_ratio([0, 1], [1, 0], [3, 4]).cycle
    (0, 1)
    """

    ratio: Fraction | float
    cycle: tuple[int, ...]
    arcs: tuple[int, ...]

    def __float__(self) -> float:
        return float(self.ratio)


def max_cycle_ratio(
    tails: Numbers, heads: Numbers, weights: Numbers, tokens: Numbers | None = None
) -> CycleRatio:
    """The highest Σ weights / Σ tokens over the cycles, by Howard's policy iteration.

    For a timed event graph this is the cycle time: the long-run time between two firings.

    Parameters
    ----------
    tails, heads : array_like of int
        Arc k runs from node `tails[k]` to node `heads[k]`. Nodes are numbers of at least 0.
    weights : array_like
        The weight of each arc. An arc of weight −inf is left out.
    tokens : array_like, optional
        The tokens on each arc, or its transit time, which need not be whole. None may be negative.
        By default each arc holds one, which gives the maximum cycle mean.

    Returns
    -------
    CycleRatio
        The ratio and a cycle that has it. The ratio is an exact Fraction if there are Fractions
        among the numbers and all floats are whole, and a float otherwise.

    Raises
    ------
    ModelError
        If a cycle holds no token, which is a deadlock.
    MaxPlusError
        If the lists differ in length or hold a bad number.

    Examples
    --------
    >>> from fractions import Fraction
    >>> from maxplus import max_cycle_ratio
    >>> max_cycle_ratio([0, 1, 1], [1, 0, 1], [3, 4, 2], [0, 2, 1])
    CycleRatio(ratio=3.5, cycle=(0, 1), arcs=(0, 1))
    >>> max_cycle_ratio([0, 1], [1, 0], [3, 4], [Fraction(1, 2), 1]).ratio
    Fraction(14, 3)
    """
    arcs, indices, names = read_arcs(tails, heads, weights, tokens, fractional=True)
    ratio, cycle = CycleAnalysis(arcs).best_cycle()
    nodes = names[arcs.tails[cycle]]
    return CycleRatio(ratio, tuple(nodes.tolist()), tuple(indices[cycle].tolist()))
