"""Quantiles in constant memory: count waits in a window of bins, and zoom in by replaying the run.

The interval holds every x at which the interval of P(W > x) holds 1 − p. Nonnegative floats are
ordered as their bits are, so bins are ranges of bits, and they fit waits of any size.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from maxplus._support import UNSEEN, Floats

from .runs import BINS, ROUNDING, Bins, Totals

_ENOUGH_BINS = 12  # across the interval; its ends are rounded outwards to the edges of bins
_FINEST = 1e-9  # relative; only an atom needs bins as narrow
_WIDEST_RATIO = 16
_NEXT_TO_ZERO = 1e-280
_EVERYTHING = Bins(0, 63 - int(math.log2(BINS)))
_INFINITY = int(np.float64(math.inf).view(np.int64))


class Bracket(NamedTuple):
    value: float  # a wait that was seen, so an atom comes out as itself
    low: float
    high: float  # inf if the run is too short to bound the quantile
    lopsided: float


def first_window(sample: Floats, probability: float, independent: float) -> tuple[float, float]:
    """Where a thinned sample of the waits puts the quantile, with a wide margin."""
    count = min(len(sample), independent)
    margin = 5 * math.sqrt(probability * (1 - probability) / count) + 2 * UNSEEN / count
    ends = np.clip([probability - margin, probability + margin], 0, 1)
    low, high = np.quantile(sample, ends, method="inverted_cdf")
    return (low if ends[0] > 0 else 0.0), (high if ends[1] < 1 else 4 * high)


def find_quantile(
    replay: Callable[[Bins], Totals],
    independent: float,
    probability: float,
    window: tuple[float, float],
) -> Bracket:
    """Start from a guess at a `window` around the interval; a wrong guess only costs replays."""
    unseen, tail = UNSEEN / independent, 1 - probability
    bins = bins_between(*window)
    guessed = True
    low, high = 0.0, math.inf
    value, blur, lopsided = math.nan, math.inf, 0.0
    while True:
        totals = replay(bins)
        # Bin j lies between edges j and j + 1; the first and last hold all outside the window.
        edges = np.array([0, *edges_of(bins), np.inf])
        above, error, skew = totals.tails()  # P(W ≥ edge j)
        error = np.where(error > 0, error, unseen)
        inside = max(0, int(np.sum(above > tail + 1e-15)) - 1)  # the sample's quantile
        lows = edges[: inside + 1][(above - error > tail)[: inside + 1]]
        highs = edges[inside + 1 : -1][(above + error <= tail)[inside + 1 :]]
        low, high = max(low, lows.max(initial=0.0)), min(high, highs.min(initial=math.inf))
        leaks = low < edges[1] or inside > BINS or (math.isinf(high) and tail >= unseen)
        if guessed and leaks:
            bins, guessed = _EVERYTHING, False
            continue
        if edges[inside + 1] - edges[inside] <= blur:
            blur, lopsided = edges[inside + 1] - edges[inside], float(skew[inside])
            members = totals.waits[inside]
            value = float(np.nanquantile(members, 0.5, method="lower"))  # an atom outvotes the rest
        top = high if math.isfinite(high) else value + blur
        if top < _NEXT_TO_ZERO:
            return Bracket(0.0, 0.0, 0.0 if math.isfinite(high) else high, 0.0)
        top_bin = max(1, int(np.searchsorted(edges, top)))
        coarsest = max(blur, edges[top_bin] - edges[top_bin - 1])
        if coarsest <= max((top - low) / _ENOUGH_BINS, _FINEST * top):
            return Bracket(value, low, high, lopsided)
        # Bins that span many octaves would be too wide at the top.
        closer = _spanning(_bits(max(low, top / _WIDEST_RATIO)), _bits(top))
        if closer == bins:
            return Bracket(value, low, high, lopsided)
        bins, guessed = closer, False


def bins_between(low: float, high: float) -> Bins:
    return _spanning(_bits(low * (1 - ROUNDING)), _bits(high * (1 + ROUNDING)) + 1)


def edges_of(bins: Bins) -> Floats:
    return np.array([_real(bins.low + (j << bins.shift)) for j in range(BINS + 1)])


def _spanning(low: int, high: int) -> Bins:
    return Bins(low, ((high - low - 1) // BINS).bit_length())


def _bits(wait: float) -> int:
    return int(np.float64(max(0.0, wait)).view(np.int64))


def _real(bits: int) -> float:
    return float(np.int64(min(bits, _INFINITY)).view(np.float64))
