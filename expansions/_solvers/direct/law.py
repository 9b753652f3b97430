"""What the direct solutions share: they give expectations, and quantiles follow from the tail."""

import math
from abc import ABC, abstractmethod

from expansions._series.floats import finite, within_floats
from expansions._solvers.work import Work
from maxplus import LimitError
from maxplus._support import Floats, tail_quantile
from networks import Estimate
from networks._engine import MEAN, Basis, Excess, Expectation, Measure, Quantile, is_tail, possible


class DirectLaw(ABC):
    method: str
    atoms: Floats  # the values of D_0, ascending; W has a density everywhere else
    basis: Basis = "numerical"
    work: Work  # for the question in hand
    extrapolated = False  # whether its answer used a fitted tail, which proves nothing

    def answer(self, measure: Measure, work: Work) -> Estimate:
        self.work, self.extrapolated = work, False
        with within_floats(str(measure)):
            if isinstance(measure, Quantile):
                found = self._quantile(measure.probability)
            else:
                found = self._clipped(measure)
            basis = "numerical" if self.extrapolated else self.basis
            return finite(Estimate(*found, self.method, basis=basis))

    @abstractmethod
    def _expectation(self, measure: Expectation) -> tuple[float, float]:
        """The value and its error."""

    def _clipped(self, measure: Expectation) -> tuple[float, float]:
        if is_tail(measure) and measure(self.atoms[0]) == 1:
            return 1.0, 0.0
        value, error = self._expectation(measure)
        return possible(measure, value), error

    def _quantile(self, probability: float) -> tuple[float, float]:
        mean = self._expectation(MEAN)[0]
        found = tail_quantile(
            lambda x: self._clipped(Excess(0, x)), probability, self.atoms, 2 * mean
        )
        if math.isinf(found[1]):
            raise LimitError("the direct solution is not accurate enough for so extreme a quantile")
        return found
