"""Quantiles in constant memory: count waits in a window of bins, and zoom in by replaying the run.

The interval holds every x at which the interval of P(W > x) holds 1 − p. Nonnegative floats are
ordered as their bits are, so bins are ranges of bits, and they fit waits of any size.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .intervals import UNSEEN, Floats, lane_intervals
from .runs import BINS, ROUNDING, Bins, Totals

_ENOUGH_BINS = 12  # across the interval; its ends are rounded outwards to the edges of bins
_FINEST_SHIFT = 24  # nine digits, which only an atom needs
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
    replay: Callable[[Bins], list[Totals]],
    counts: NDArray[np.int64],
    independent: float,
    probability: float,
    window: tuple[float, float],
) -> Bracket:
    """Start from a guess at a `window` around the interval; a wrong guess only costs replays."""
    unseen, tail = UNSEEN / independent, 1 - probability
    bins = _spanning(_bits(window[0] * (1 - ROUNDING)), _bits(window[1] * (1 + ROUNDING)) + 1)
    guessed = True
    while True:
        totals = replay(bins)
        found = np.hstack([total.sums for total in totals])
        # Row j counts the waits at or above edge j, where bin j + 1 starts.
        above = lane_intervals(np.cumsum(found[::-1], axis=0)[-2::-1], counts)
        error = np.where(above.error > 0, above.error, unseen)
        inside = int(np.sum(above.value > tail + 1e-15))  # the bin of the sample's quantile
        surely_below = np.flatnonzero((above.value - error > tail)[:inside])
        surely_above = inside + np.flatnonzero((above.value + error <= tail)[inside:])
        first = int(surely_below[-1]) if len(surely_below) else 0
        last = int(surely_above[0]) if len(surely_above) else inside
        leaks = (
            not 0 < inside <= BINS
            or (not len(surely_below) and bins.low > 0)
            or (not len(surely_above) and tail >= unseen)
        )
        if leaks and guessed:
            bins, guessed = _EVERYTHING, False
            continue
        low, high = (bins.low + (edge << bins.shift) for edge in (first, last))
        value = float(np.fmax.reduce([total.waits[inside] for total in totals]))
        if value == 0 and _real(high) < 1e-280:  # only the atom at 0 lies so low
            return Bracket(0.0, 0.0, 0.0 if len(surely_above) else math.inf, 0.0)
        if last - first >= _ENOUGH_BINS or bins.shift <= _FINEST_SHIFT:
            upper = _real(high) if len(surely_above) else math.inf
            return Bracket(value, _real(low), upper, float(above.lopsided[inside - 1]))
        bins, guessed = _spanning(low, high), False


def _spanning(low: int, high: int) -> Bins:
    return Bins(low, ((high - low - 1) // BINS).bit_length())


def _bits(wait: float) -> int:
    return int(np.float64(max(0.0, wait)).view(np.int64))


def _real(bits: int) -> float:
    return float(np.int64(min(bits, _INFINITY)).view(np.float64))
