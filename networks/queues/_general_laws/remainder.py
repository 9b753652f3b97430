"""What is left of the running gap when a GI/M/1 queue first empties.

An arrival found n jobs. With the d and ρ of `overshoot`, the remainder's transform solves

    α_n = ρ_(n+1) + Σ_(i=0..n) d_i α_(n+1−i)  for n < K,     α_K = α_(K−1),

and its mean solves the same with E[(A − E_j)⁺] for ρ_j. The closed form of this system is useless
in floating point. Here every α is a weighted average of the ρ_j/D_j, and nothing is subtracted.
"""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

from maxplus import LimitError
from maxplus._support import Floats
from networks._laws import Law
from networks.queues._times import Time

from .overshoot import Overshoot

MAX_LEVELS = 20_000
_MAX_TERMS = 2**17


class _Remainder(Time):
    _overshoot: Overshoot

    def mean(self) -> float:
        """The mean remaining time."""
        return self._solve(self._overshoot.log_mean)

    def _laplace(self, theta: float) -> float:
        return self._solve(self._overshoot.log_transform(theta))

    @abstractmethod
    def _solve(self, log_sources: Floats) -> float:
        """α_n, with these in the place of log ρ_j."""


class WholeTime(Time):
    """A time of which nothing has passed yet."""

    def __init__(self, law: Law) -> None:
        self._law = law

    def mean(self) -> float:
        """The mean remaining time."""
        return self._law.mean

    def _laplace(self, theta: float) -> float:
        return self._law.laplace(theta)


class FiniteRemainder(_Remainder):
    """α_found at this capacity; `overshoot` must reach at least as far."""

    def __init__(self, overshoot: Overshoot, capacity: int, found: int) -> None:
        self._overshoot = overshoot
        self._capacity = capacity
        self._found = min(found, capacity - 1)

    def _solve(self, log_sources: Floats) -> float:
        """Raise a ceiling one level at a time.

        From each level k below it, the queue empties first with log chance `emptied[k]` and then
        leaves `values[k]` on average; it reaches the ceiling first with log chance `climbed[k]`.
        """
        exactly, at_least = self._overshoot.log_exactly, self._overshoot.log_at_least
        emptied = np.full(self._capacity, -np.inf)
        climbed, values = np.zeros(self._capacity), np.zeros(self._capacity)
        for n in range(self._capacity):
            # From level n: straight to empty, or down to some k in 1..n−1 and on from there.
            routes = exactly[n:1:-1] + emptied[1:n]
            largest = routes.max(initial=at_least[n + 1])
            shares = np.exp(routes - largest)
            total = math.exp(at_least[n + 1] - largest) + shares.sum()
            value = (math.exp(log_sources[n + 1] - largest) + shares @ values[1:n]) / total
            falls = largest + math.log(total)
            rises = exactly[0] if n < self._capacity - 1 else -np.inf
            either = np.logaddexp(falls, rises)

            old, new = emptied[: n + 1], climbed[: n + 1] + (falls - either)
            larger = np.maximum(old, new)
            old, new = np.exp(old - larger), np.exp(new - larger)
            values[: n + 1] = (old * values[: n + 1] + new * value) / (old + new)
            emptied[: n + 1] = larger + np.log(old + new)
            climbed[: n + 1] += rises - either
        return float(values[self._found])


class UnboundedRemainder(_Remainder):
    """α_found without a capacity, where arrivals find n jobs with chance (1−r)r^n.

    Before the level is next at or below its start, it is l higher r^l times on average. So with
    a bar for x̄_j = Σ_l r^l x_(j+l), α_n = ρ̄_(n+1) + Σ_(k<n) d̄_(k+1) α_(n−k). Unlike the closed
    form for α_0, this has no singular point.
    """

    def __init__(self, law: Law, rate: float, ratio: float, gap: float, found: int) -> None:
        self._ratio = ratio
        self._found = found
        allowed = 1e-15 * gap * law.mean / (found + 1)
        # E[(A − E_j)⁺] ≥ x·P(A > 2x) at x = j/μ, which shows a hopeless case without the work.
        reach = (found + _MAX_TERMS) / rate
        hopeless = ratio**_MAX_TERMS * reach * law.sf(2 * reach) > allowed
        terms = 32
        while terms <= _MAX_TERMS and not hopeless:
            self._overshoot = Overshoot(law, rate, found + terms)
            if ratio ** (terms - 1) * math.exp(self._overshoot.log_mean[-1]) < allowed:
                return
            terms *= 4
        raise LimitError(
            f"with the long tail of {law!r} so near saturation, the remaining time needs "
            f"more than {_MAX_TERMS:,} terms; lower the load or give a capacity"
        )

    @cached_property
    def _ladder(self) -> tuple[Floats, Floats]:
        overshoot = self._overshoot
        return self._barred(overshoot.log_exactly), self._barred(overshoot.log_at_least)

    def _barred(self, logs: Floats) -> Floats:
        sums = np.exp(logs)
        for j in range(len(sums) - 2, -1, -1):
            sums[j] += self._ratio * sums[j + 1]
        return sums

    def _solve(self, log_sources: Floats) -> float:
        exactly, at_least = self._ladder
        sources = self._barred(log_sources)
        values = np.empty(self._found + 1)
        for n in range(self._found + 1):
            falls = exactly[n:1:-1]
            values[n] = (sources[n + 1] + falls @ values[1:n]) / (at_least[n + 1] + falls.sum())
        return float(values[-1])
