"""What the direct solutions share: they give expectations, and quantiles follow from the tail."""

from abc import ABC, abstractmethod
from functools import cache

import numpy as np

from networks._estimate import Estimate
from networks._measures import MEAN, Excess, Expectation, Measure, Quantile

from .poisson import Vector


class DirectLaw(ABC):
    method: str
    atoms: Vector  # the values of D_0, ascending; W has a density everywhere else

    def answer(self, measure: Measure) -> Estimate:
        if isinstance(measure, Quantile):
            return Estimate(*self._quantile(1 - measure.probability), self.method)
        return Estimate(*self._clipped(measure), self.method)

    @abstractmethod
    def _expectation(self, measure: Expectation) -> tuple[float, float]:
        """The value and its error."""

    def _clipped(self, measure: Expectation) -> tuple[float, float]:
        is_tail = isinstance(measure, Excess) and measure.power == 0
        if isinstance(measure, Excess) and is_tail and measure.threshold < self.atoms[0]:
            return 1.0, 0.0
        value, error = self._expectation(measure)
        return min(max(value, 0.0), 1.0 if is_tail else np.inf), error

    def _quantile(self, tail: float) -> tuple[float, float]:
        """The least x with P(W > x) ≤ tail, and a distance within which that is certain."""
        from scipy.optimize import brentq

        @cache
        def excess(x: float) -> tuple[float, float]:
            value, error = self._clipped(Excess(0, x))
            return value - tail, error + 2e-16

        def passed(x: float) -> bool:
            """Within its error counts as a tie, as for the median of a fair two-point law."""
            return excess(x)[0] <= min(excess(x)[1], 1e-9 * tail)

        low = float(self.atoms[0])
        if passed(low):
            return low, 0.0
        high = max(2 * self._expectation(MEAN)[0], float(self.atoms[-1]))
        while not passed(high):
            low, high = high, 2 * high
        inside = self.atoms[(low < self.atoms) & (self.atoms <= high)].tolist()
        while inside:
            middle = len(inside) // 2
            if passed(inside[middle]):
                high, inside = inside[middle], inside[:middle]
            else:
                low, inside = inside[middle], inside[middle + 1 :]
        below = float(np.nextafter(high, 0))
        if not passed(below):
            return high, 0.0
        root = below
        if excess(below)[0] < 0:
            root = brentq(lambda x: excess(x)[0], low, below, xtol=1e-300, rtol=1e-14, maxiter=500)
        distance = 1e-13 * root
        while distance < root:
            before, after = excess(root - distance), excess(root + distance)
            if before[0] > before[1] and after[0] < -after[1]:
                break
            distance *= 10
        return root, distance
