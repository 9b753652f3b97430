"""The stationary law of a large token chain, with its error."""

from functools import cached_property

import numpy as np
from scipy import sparse

from maxplus._support import Floats
from networks._engine.estimate import Estimate

from .chain import TokenChain
from .markov import METHOD, timed_nodes
from .multilevel import Multilevel

EPSILON = float(np.finfo(float).eps)
SAFETY = 4  # on what one more step of refinement changes


class LongRun:
    """Of the chain whose states are those of `chain` and whose moves have these `rates`."""

    def __init__(self, chain: TokenChain, rates: sparse.csr_array) -> None:
        self.chain, self._rates = chain, rates
        self._nodes = list(timed_nodes(chain.recursion))
        phases = [chain.slots(node) for node in self._nodes]
        # To the solver, a server that stands still is one in its first phase.
        phases = [np.maximum(slots - slots[slots > 0].min(), 0) for slots in phases]
        self._solver = Multilevel(rates, chain.states[:, self._nodes], np.hstack(phases))

    @cached_property
    def law(self) -> tuple[Floats, Floats]:
        """π, and how far off each of its entries may be."""
        law = self._solver.law(np.zeros(len(self.chain)), 1)
        law /= law.sum()
        residual = law @ self._rates - law * (self._rates @ np.ones(len(law)))
        correction = self._solver.law(residual, 0, reduction=1e-2)
        return np.maximum(law, 0), SAFETY * np.abs(correction) + np.maximum(-law, 0)

    def mean(self, values: Floats) -> Estimate:
        """The stationary mean of a function of the state."""
        law, doubt = self.law
        mean = float(law @ values)
        # Rounding that the residual cannot show builds up from one level of a buffer to the next.
        rounding = 64 * EPSILON * max(np.ptp(values), 1)
        error = doubt @ np.abs(values - mean) + rounding * (law @ np.abs(values))
        return Estimate(mean, float(error), METHOD)
