"""The strongly connected classes of a matrix, with their cycle means and critical arcs."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from maxplus._entries.arrays import convert, largest_magnitude
from maxplus._entries.integer_scale import IntegerScale
from maxplus._graphs.arcs import Arcs, depths, graph_of, strong_components
from maxplus._graphs.cycles import TIE, CycleAnalysis, tie_of
from maxplus._graphs.paths import highest_upstream
from maxplus._support import EPSILON

_DECIMALS = 6


class CycleClasses:
    """What is critical depends on ties, so it is decided exactly wherever the entries allow.

    Integers, Fractions and floats with few decimals become int64 or Python integers, `graph`
    holding the entries times `scale`. For other floats `scale` is None, and near ties count as
    ties, unless enormous entries would blur the rest: then each float is taken at its exact
    binary value.

    `means` lists the distinct cycle means of `graph` in rising order, and `levels` gives each node
    the place of its class's mean in that list, or −1 for a class without a cycle.
    """

    def __init__(self, matrix: Any) -> None:
        self.dtype = matrix.dtype
        graph = graph_of(matrix)
        self._analyse(graph, *_whole_weights(graph.weights))
        if self.scale is None and self.analysis.swamped():
            integers = IntegerScale(np.frompyfunc(Fraction, 1, 1)(graph.weights), terms=1)
            self._analyse(graph, integers.arrays[0], integers.denominator)
        self.critical = self.graph.take(self.analysis.critical_arcs())
        self.means, self.levels = self._ranked()

    def _analyse(self, graph: Arcs, weights: np.ndarray, scale: int | None) -> None:
        # Distinct means differ by 1/size² or more, which floats resolve unless weights are large.
        if scale and largest_magnitude(weights) * graph.size**2 > 0.01 / TIE:
            weights = convert(weights, object)
        elif scale and weights.dtype != object:
            weights = weights.astype(np.int64)
        self.graph, self.scale = graph._replace(weights=weights), scale
        self.analysis = CycleAnalysis(self.graph)

    def _ranked(self) -> tuple[list[Any], np.ndarray]:
        ratios, levels = self.analysis.ratios, np.full(self.graph.size, -1)
        cyclic = ratios != EPSILON
        distinct, inverse = np.unique(ratios[cyclic], return_inverse=True)
        if self.scale:
            means = [Fraction(x).limit_denominator(self.graph.size) for x in distinct.tolist()]
            levels[cyclic] = inverse
            return means, levels
        sizes = np.zeros(len(distinct))
        places = np.searchsorted(distinct, ratios[self.critical.tails])
        np.maximum.at(sizes, places, abs(self.critical.weights))
        apart = np.diff(distinct) > self.analysis.tie * np.maximum(sizes[1:], sizes[:-1])
        levels[cyclic] = np.concatenate([[0], np.cumsum(apart)])[inverse]
        return distinct[np.append(apart, True)[: len(distinct)]].tolist(), levels

    def number(self, value: Any) -> Any:
        """A value of `graph` in the caller's units: a Fraction for object entries, else a float."""
        if self.scale is None or value == EPSILON:
            return value
        exact = Fraction(value) / self.scale
        return exact if self.dtype == object else float(exact)

    def rounding(self, level: int) -> float:
        """How far rounding the entries may move this level's mean, in the caller's units."""
        weights = self.critical.weights[self.levels[self.critical.tails] == level]
        return tie_of(self.dtype) * float(self.number(largest_magnitude(weights)))

    def spectral(self) -> np.ndarray:
        """The nodes whose class has a cycle and leads to no class of a higher mean."""
        downstream = highest_upstream(self.graph.reversed(), self.analysis.parts, self.levels)
        return (self.levels >= 0) & (downstream == self.levels)

    def top_critical(self) -> Arcs:
        """The arcs on the cycles whose mean is the eigenvalue."""
        return self.critical.take(self.levels[self.critical.tails] == len(self.means) - 1)


def representatives(critical: Arcs) -> np.ndarray:
    """The least node of each strongly connected part of a union of cycles."""
    nodes = np.unique(critical.tails)
    return np.sort(nodes[np.unique(strong_components(critical)[nodes], return_index=True)[1]])


def cyclicity_of(critical: Arcs) -> int:
    """The lcm, over the parts of a union of cycles, of the gcd of their cycle lengths."""
    depth = depths(critical, representatives(critical))
    periods = np.zeros(critical.size, np.int64)
    surplus = (depth[critical.tails] + 1 - depth[critical.heads]).astype(np.int64)
    np.gcd.at(periods, strong_components(critical)[critical.tails], surplus)
    return math.lcm(*np.unique(periods[periods > 0]).tolist())


def _whole_weights(weights: np.ndarray) -> tuple[np.ndarray, int | None]:
    if weights.dtype.kind != "f":
        integers = IntegerScale(weights, terms=1)
        return integers.arrays[0], integers.denominator or 1
    wide, broken = weights.astype(np.float64), weights != np.floor(weights)
    # With this many bits to spare, a float is hardly ever a short decimal by chance.
    limit = 2.0 ** (np.finfo(weights.dtype).nmant - (3 if weights.itemsize == 4 else 12))
    for scale in (10**digits for digits in range(_DECIMALS + 1)):
        scaled = np.round(wide[broken] * scale)
        if (abs(scaled) < limit).all() and (
            weights[broken] == (scaled / scale).astype(weights.dtype)
        ).all():
            whole = np.where(broken, 0, wide)
            if largest_magnitude(whole) * scale > limit:
                whole, scaled = convert(whole, object), convert(scaled, object)
            whole *= scale
            whole[broken] = scaled
            return whole, scale
    return weights, None
