"""The saturated token chain: its throughput, its stationary law and the criticalities.

Let r be the rate at which one node finishes jobs, state by state, and π the stationary law. Since
πQ = 0, the throughput πr lies between the extremes of r + Qh for any h; the solver only has to
find an h that makes them close. The same h gives derivatives: if the rates change by dQ and dr,
the throughput changes by π(dr + dQ·h).
"""

from functools import cached_property

import numpy as np

from maxplus import LimitError
from maxplus._support import Floats
from networks._engine.estimate import Estimate
from networks._engine.recursion import Recursion

from .chain import saturated_chain, too_large
from .long_run import EPSILON, SAFETY, LongRun
from .markov import MAX_STATES, METHOD, chain_size, require_markov, timed_parts

_ROUGHEST = 1e-4


def chain_cycle_time(recursion: Recursion, max_states: int = MAX_STATES) -> Estimate:
    """γ, the largest over the strongly connected parts."""
    found = [SaturatedChain(part, max_states).cycle_time for part in timed_parts(recursion)]
    low = max((each.value - each.error for each in found), default=0.0)
    high = max((each.value + each.error for each in found), default=0.0)
    return Estimate((low + high) / 2, (high - low) / 2, METHOD, basis="proven")


class SaturatedChain(LongRun):
    def __init__(self, part: Recursion, max_states: int) -> None:
        require_markov(part)
        if chain_size(part) > 1.5 * max_states:  # the size is an estimate, so try a near miss
            raise too_large(max_states)
        chain = saturated_chain(part, max_states)
        super().__init__(chain, chain.matrix(chain.moves))
        self._tails = np.repeat(np.arange(len(chain), dtype=np.int32), np.diff(self._rates.indptr))
        self._rewards = chain.completion_rates(self._nodes[0])

    @cached_property
    def throughput(self) -> Estimate:
        changes = self._changes(self._bias)
        values = self._rewards + self._by_state(changes)
        terms = np.diff(self._rates.indptr).max() + 4
        rounding = terms * EPSILON * (self._rewards + self._by_state(np.abs(changes)))
        low, high = (values - rounding).min(), (values + rounding).max()
        if not high - low <= _ROUGHEST * low:
            raise LimitError("the rates differ too widely for a direct solution")
        return Estimate((low + high) / 2, (high - low) / 2, METHOD, basis="proven")

    @property
    def cycle_time(self) -> Estimate:
        rate, error = self.throughput.value, self.throughput.error
        return Estimate(1 / rate, error / (rate * (rate - error)), METHOD, basis="proven")

    @cached_property
    def criticality(self) -> dict[int, Estimate]:
        """Each node's share of the critical path."""
        law, doubt = self.law
        changes = self._changes(self._bias)
        residual = self._rewards + self._by_state(changes) - self.throughput.value
        correction = self._solver.bias(residual, reduction=1e-2)
        error = float(doubt @ (self._rewards + self._by_state(np.abs(changes))))
        error += SAFETY * float(law @ self._by_state(np.abs(self._changes(correction))))
        owners = np.array([weight.node for weight in self.chain.weights])[self.chain.moves.weights]
        gains = np.bincount(owners, law[self._tails] * changes, self.chain.recursion.target)
        gains[self._nodes[0]] += law @ self._rewards
        total = self.throughput.value
        error = (error + self.throughput.error) / total + 64 * EPSILON * len(self._nodes)
        return {n: Estimate(np.clip(gains[n] / total, 0, 1), error, METHOD) for n in self._nodes}

    @cached_property
    def _bias(self) -> Floats:
        return self._solver.bias(self._rewards)

    def _changes(self, values: Floats) -> Floats:
        """For each move, its rate times what it adds to `values`."""
        return self._rates.data * (values[self._rates.indices] - values[self._tails])

    def _by_state(self, amounts: Floats) -> Floats:
        return np.bincount(self._tails, amounts, len(self.chain)).astype(float, copy=False)
