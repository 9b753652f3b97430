"""A value with an interval that need not be symmetric."""

import math
from dataclasses import dataclass, field

from networks import Estimate


@dataclass(frozen=True)
class BootstrapEstimate(Estimate):
    """An `Estimate` whose 95% interval includes the error of the measured times.

    Attributes
    ----------
    value : float
        The value for the data as they are.
    error : float
        The distance from `value` to the further end of the interval.
    method, note, basis : str
        As for any `Estimate`.
    low, high : float
        The ends of the interval. Where the data cannot rule out an unstable system, the interval
        reaches the value that such a system has, which is infinite for a mean or a quantile.

    Examples
    --------
    >>> import expansions, networks
    >>> queue = networks.tandem([[2.1, 2.4, 2.5, 2.8, 3.0, 3.1, 3.3, 3.6, 4.2, 5.0]])
    >>> mean = expansions.waiting_time(queue, load=0.3, bootstrap=True, seed=1).mean()
    >>> mean.low < mean.value < mean.high
    True
    """

    low: float = field(kw_only=True)
    high: float = field(kw_only=True)

    def __str__(self) -> str:
        sure = math.log10(self.value / self.error) if 0 < self.error < self.value else 0
        short = (float(f"{x:.{3 + int(sure)}g}") for x in (self.value, self.low, self.high))
        value, low, high = (f"{x:.12g}" for x in short)
        words = "; ".join(filter(None, (self.method, self.note)))
        return f"{value}, 95% interval {low} to {high} ({words})"
