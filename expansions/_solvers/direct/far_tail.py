"""Far out, P(W > x) is C·exp(−θx). Where that begins is tested, not assumed."""

import math
from collections.abc import Callable
from dataclasses import dataclass

Tail = Callable[[float], tuple[float, float]]  # P(W > x) and its error

_PROBES = (1.0, 0.73, 0.41, 0.17)  # of the span; uneven, so that no ripple hides between them
_GOOD_FIT = 1e-9


@dataclass(frozen=True)
class FarTail:
    """The exponential through the tail at `start`, which it misses by `misfit` over a `span`."""

    start: float
    span: float
    decay: float
    value: float
    error: float
    misfit: float

    def tail(self, x: float) -> tuple[float, float]:
        distance = x - self.start
        factor = math.exp(-self.decay * distance)
        if self.value <= self.error:  # too small to show its shape, but it can only fall
            return self.value * factor, self.value + self.error
        drift = factor * self.misfit * (2 + distance / self.span) if factor else 0.0
        return self.value * factor, self.error * factor + drift

    def lateness(self, x: float) -> tuple[float, float]:
        return self.tail(x)[0] / self.decay, 3 * self.tail(x + 1 / self.decay)[1] / self.decay


def far_tail(tail: Tail, decay: float, offset: float, span: float, x: float) -> FarTail | None:
    """An exponential that reaches x, or None if x comes before one fits.

    It is tried on the last of four spans after `offset`. The span doubles until it fits.
    """
    while (start := offset + 4 * span) < x:
        value, error = tail(start)
        lengths = [share * span for share in _PROBES]
        misfit = max(abs(tail(start - d)[0] * math.exp(-decay * d) - value) for d in lengths)
        if value <= error or misfit <= _GOOD_FIT * value + 10 * error:
            return FarTail(start, span, decay, value, error, misfit)
        span *= 2
    return None
