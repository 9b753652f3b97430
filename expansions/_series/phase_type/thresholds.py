"""Tails and lateness: h = exp(Q·x)·h_r, where h_r is that of the moment r, by uniformisation.

With y at least x times every rate of leaving a state, exp(Q·x) is the mean of (I + Q·x/y)ⁿ over a
Poisson n of mean y. Only the Poisson weights are rounded, and the rest is exact. Each term can
magnify their error by 4τ, if no state takes longer than τ to drain on average, so they get as many
binary places as survive that.
"""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from expansions._series.remainders import GUARD_BITS
from networks._engine import Excess, Phases, as_fraction

from .draining import Draining

_FIRST_STEPS = 3  # times y; up to e·y steps, yⁿ/n! is above 1
_STEP_SEARCH = 50  # the number of steps is found to one part in so many


class Threshold:
    """The sum has `steps` powers of I + `step`·Q, whose entries have the `denominator`."""

    def __init__(self, chain: Draining, measure: Excess, terms: int, depth: int) -> None:
        time = as_fraction(measure.threshold)
        self._mean = math.ceil(Fraction(chain.fastest * (1 + 1e-9)) * time)
        self.step = time / self._mean
        self.denominator = math.lcm(*{(w.value * self.step).denominator for w in chain.weights})
        forms = (law._phases() for law in chain.recursion.services.values())
        self._longest = Fraction(2 * depth * sum(_longest_mean(form) for form in forms if form))
        self._power = measure.power
        # A term is seldom below exp(−y)·step^k / k!, and the factor exp(−y) comes for free.
        growth = math.log2(math.ceil(4 * self._longest * terms / self.step))
        self._places = GUARD_BITS + math.ceil((terms + self._power) * growth)
        self.steps = _FIRST_STEPS * self._mean
        while self._log_share(self.steps) > 0:
            self.steps += 1 + self.steps // _STEP_SEARCH
        self.bits = self.steps * math.log2(self.denominator) + self._places + 2 * self._mean

    @cached_property
    def shares(self) -> list[int]:
        """Whole numbers in proportion to the Poisson weights, each too small by less than 1."""
        top, bottom, found = 1 << self._places, 1, []
        for count in range(1, self.steps + 1):
            found.append(top // bottom)
            top, bottom = top * self._mean, bottom * count
        return found

    def errors(self, terms: int) -> tuple[Fraction, ...]:
        """Of each term. The shares that are left out add up to less than 2."""
        first = Fraction(2 * (self.steps + 2), sum(self.shares)) * self._longest**self._power
        return tuple(first * (4 * self._longest) ** term for term in range(terms))

    def _log_share(self, count: int) -> float:
        return self._places * math.log(2) + count * math.log(self._mean) - math.lgamma(count + 1)


def _longest_mean(form: Phases) -> float:
    """The mean time that a service has left, from its worst phase."""
    return float(np.linalg.solve(form.outflow(), np.ones(len(form.exits))).max())
