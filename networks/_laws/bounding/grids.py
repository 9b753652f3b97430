"""Where to cut a law's support into cells."""

import heapq
from fractions import Fraction
from itertools import pairwise

import numpy as np

from networks._laws.base import Law
from networks._laws.families.discrete import Discrete
from networks._laws.families.measured import Samples

from .rounding import is_simple, power_of_ten, round_down, round_up


def is_plain(law: Law, number: Fraction) -> bool:
    """Whether to keep a number exactly. Typed parameters keep more digits than measured ones."""
    return is_simple(number, digits=4 if isinstance(law, Samples) else 7)


def is_plain_share(law: Law, share: Fraction) -> bool:
    """Whether to keep a probability exactly."""
    return share.denominator <= (100 if isinstance(law, Samples) else 10_000)


def cell_ends(law: Law, cells: int) -> list[Fraction]:
    """Cells that cover a bounded support, its awkward ends moved outwards.

    They are equal, except among atoms, where one outlier would leave most of them empty.
    """
    low, high = law.low, Fraction(law.high)
    step = power_of_ten((high - low) / 200)
    low = low if is_plain(law, low) else round_down(low, step)
    high = high if is_plain(law, high) else round_up(high, step)
    equal = cells // (cells & -cells) if isinstance(law, Discrete) else cells
    ends = [low + (high - low) * index / equal for index in range(equal + 1)]
    return _halved(law, ends, cells) if isinstance(law, Discrete) else ends


def _halved(law: Discrete, ends: list[Fraction], cells: int) -> list[Fraction]:
    """Halve the cell to whose ends the atoms have furthest to go, until there are `cells`."""

    def entry(start: Fraction, end: Fraction) -> tuple[float, Fraction, Fraction]:
        inside = slice(*np.searchsorted(law._float_values, [float(start), float(end)]))
        x = law._float_values[inside]
        added_variance = law._float_probabilities[inside] * (x - float(start)) * (float(end) - x)
        return -float(added_variance.sum()), start - end, start

    heap = sorted(entry(*cell) for cell in pairwise(ends))
    while len(heap) < cells:
        _, negated_width, start = heapq.heappop(heap)
        middle, end = start - negated_width / 2, start - negated_width
        heapq.heappush(heap, entry(start, middle))
        heapq.heappush(heap, entry(middle, end))
    return [*sorted(start for _, _, start in heap), ends[-1]]


def quantile_grid(law: Law, cells: int) -> list[Fraction]:
    """Cell starts that reach further into an unbounded tail as they grow denser."""
    quantiles = law.ppf([float(1 - (1 - Fraction(i, cells)) ** 2) for i in range(1, cells)])
    step = power_of_ten(Fraction(law.ppf(0.75)) / 100)
    low = law.low if is_plain(law, law.low) else round_down(law.low, step)
    return sorted({low, *(max(low, round_down(Fraction(point), step)) for point in quantiles)})
