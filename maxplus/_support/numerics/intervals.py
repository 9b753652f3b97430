"""95% intervals from independent runs, however strongly the values within a run are correlated."""

import math
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Integers

UNSEEN = 3.0  # an event missed in n independent tries has a chance below 3/n, at 95%
MOST_LOPSIDED = 0.2  # as when fewer than five lanes carry all the variance

_NORMAL = 1.959963984540054
_SKEW_ALLOWANCE = (_NORMAL**4 + 2 * _NORMAL**2 - 3) / 18
_ROUNDING = 1e-11


class Intervals(NamedTuple):
    """`error` is 0 where the lanes do not differ; `lopsided` is the squared skewness of `value`."""

    value: Floats
    error: Floats
    lopsided: Floats


def student_factor(freedom: float, comparisons: int = 1) -> float:
    """Standard errors in a half-width, such that `comparisons` intervals all hold at 95%."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 1 - 0.025 / comparisons))


def lane_intervals(sums: Floats, counts: Integers | Floats) -> Intervals:
    """The mean per count for each row of `sums`, which has a column for each lane.

    With residuals r = sums − value·counts, the half-width is t·√(Σr²)/Σcounts. Student's t is
    widened by the skewness term of the two-sided Edgeworth expansion (Hall, The Bootstrap and
    Edgeworth Expansion): a factor 1 + (z⁴ + 2z² − 3)/18 · (Σr³)²/(Σr²)³.
    """
    weights = counts / counts.sum()
    freedom = 1 / np.sum(weights**2) - 1
    with np.errstate(all="ignore"):
        value = sums.sum(axis=-1) / counts.sum()
        residuals = sums - value[..., None] * counts
        size = np.abs(residuals).max(axis=-1)
        varies = size > _ROUNDING * np.abs(sums).max(axis=-1)
        residuals /= size[..., None]  # squares of high moments would overflow
        squares = residuals**2
        spread = squares.sum(axis=-1)
        lopsided = np.where(varies, (squares * residuals).sum(axis=-1) ** 2 / spread**3, 0.0)
        deviation = size * np.sqrt(spread * (1 + 1 / freedom)) / counts.sum()
        error = student_factor(freedom) * (1 + _SKEW_ALLOWANCE * lopsided) * deviation
    return Intervals(value, np.where(varies, error, 0.0), lopsided)


def replicate_errors(means: Floats) -> Floats:
    """The half-width for the mean of each row, when the replicates are few and may be very skew.

    Student's t is widened by the Cornish-Fisher term, which covers the worse side by itself.
    """
    count = means.shape[1]
    if count < 2:
        return np.zeros(len(means))
    deviations = means - means.mean(axis=1, keepdims=True)
    unit = np.abs(deviations).max(axis=1)  # keeps the cubes within range
    deviations /= np.where(unit > 0, unit, 1)[:, None]
    variance = (deviations**2).sum(axis=1) / (count - 1)
    skew = np.abs((deviations**3).mean(axis=1)) / np.where(unit > 0, variance, 1) ** 1.5
    quantile = student_factor(count - 1)
    widened = quantile + skew * (2 * quantile**2 + 1) / (6 * math.sqrt(count))
    return widened * unit * np.sqrt(variance / count)
