"""95% intervals from independent lanes, however strongly the waits within a lane are correlated."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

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


def lane_intervals(sums: Floats, counts: NDArray[np.int64]) -> Intervals:
    """The mean per wait for each row of `sums`, which has a column for each lane.

    With residuals r = sums − value·counts, the half-width is t·√(Σr²)/Σcounts. Student's t is
    widened by the skewness term of the two-sided Edgeworth expansion (Hall, The Bootstrap and
    Edgeworth Expansion): a factor 1 + (z⁴ + 2z² − 3)/18 · (Σr³)²/(Σr²)³.
    """
    from scipy.special import stdtrit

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
        error = stdtrit(freedom, 0.975) * (1 + _SKEW_ALLOWANCE * lopsided) * deviation
    return Intervals(value, np.where(varies, error, 0.0), lopsided)
