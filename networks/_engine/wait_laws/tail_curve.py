"""P(W > x) at enough points to draw it, jumps included."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from maxplus._support import Floats, progress
from networks._engine.estimate import Estimate

RAREST = 1e-3  # the curve ends where the tail falls to this

_EVEN_POINTS, _MOST_POINTS = 25, 100
_NARROWEST = 1 / 1000  # of the curve's width: a pixel
_LARGEST_BEND = 0.01  # in the logarithm of the tail, between a chord and the curve


class TailCurve(NamedTuple):
    times: Floats
    values: Floats
    errors: Floats
    method: str
    is_doubtful: bool = False


def traced_tail(tail: Callable[[float], Estimate], end: float) -> TailCurve:
    """From single values, which crowd where a straight line would be furthest off."""
    with progress("tail", _MOST_POINTS) as advance:
        found: dict[float, Estimate] = {}

        def height(x: float) -> float:
            if x not in found:
                found[x] = tail(x)
                advance(1)
            return float(np.log(max(found[x].value, RAREST / 10)))

        def bend(left: float, right: float) -> tuple[float, float, float]:
            chord = (height(right) + height(left)) / 2
            off = abs(height((left + right) / 2) - chord)
            return off * (right - left > 2 * _NARROWEST * end), left, right

        # Largest first: the direct solvers keep that work for the smaller values.
        ends = np.linspace(end, 0, _EVEN_POINTS // 2 + 1).tolist()
        pieces = list(map(bend, ends[1:], ends))
        while len(found) < _MOST_POINTS and (worst := max(pieces))[0] > _LARGEST_BEND:
            pieces.remove(worst)
            _, left, right = worst
            pieces += [bend(left, (left + right) / 2), bend((left + right) / 2, right)]
    times = sorted(found)
    values, errors = np.array([(found[x].value, found[x].error) for x in times]).T
    return TailCurve(np.array(times), values, errors, found[end].method)
