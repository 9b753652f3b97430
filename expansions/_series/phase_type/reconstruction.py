"""Fractions from the residues of the recursion, and the work that they take.

A bound on the digits would be far too high: the denominators could hold every sum of rates to a
high power, and mostly these cancel. So primes are added until each term is a fraction that is much
shorter than their product. A wrong one would pass that test about once in 2^80 times.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import islice, pairwise

import numpy as np

from expansions._series.jobs import jobs_needed
from expansions._series.remainders import (
    GUARD_BITS,
    PRIME_BITS,
    ExactTerms,
    Remainders,
    lane_primes,
)
from maxplus._support import progress, run_tasks, thread_count
from networks._engine import Excess, Expectation, Transform, as_fraction

from .draining import Draining
from .residues import LANES, Residues
from .terms import depths_visited, scale_and_offset, series_of, time_to_come
from .thresholds import Threshold

_BATCH_BITS = (PRIME_BITS - 1) * LANES
_RETRY = 1.1  # the factor by which the primes grow between two searches for the fractions

# In the units of a budget.
_WORK_A_VISIT = 10 * LANES  # to a move or a state, for one batch of primes
_VISITS_A_CALL = 3_000  # what Python takes for a pass over the states, or to reduce one number
_VISITS_A_PIVOT = 50  # its reciprocal takes two products for each bit of the prime
_WORK_A_SQUARED_BIT = 0.03  # to put the residues of one term together, and find its fraction
_VECTORS = 5  # functions of the state that a step of the recursion holds at once
_VECTORS_AN_INVERSE = 4  # its entries are doubles, and a transform needs a second inverse


class Reconstruction:
    """So many terms of a measure, on a chain that is deep enough for them."""

    def __init__(self, chain: Draining, measure: Expectation, terms: int, job: int | None) -> None:
        self._chain, self._measure, self._terms, self._job = chain, measure, terms, job
        self._depth = jobs_needed(terms, job)
        self.threshold = None
        if isinstance(measure, Excess) and measure.threshold:
            self.threshold = Threshold(chain, measure, terms, self._depth)

    @property
    def memory(self) -> float:
        """The bytes of one batch of primes. An early job keeps a function for each term too."""
        vectors = _VECTORS + (self._terms if self._depth < self._terms else 0)
        inverses = _VECTORS_AN_INVERSE * (self._chain.kind_sizes(self._depth) ** 2).sum()
        return np.float32().nbytes * LANES * (vectors * self._chain.layers[self._depth] + inverses)

    def work(self, bits: float) -> float:
        """If the product of the primes needs so many bits."""
        rebuilding = _WORK_A_SQUARED_BIT * self._terms * bits**2
        return self._batch_work * (1 + bits / _BATCH_BITS) + rebuilding

    def computed(self, memory: float, work: float) -> ExactTerms:
        """The terms; only the first ones, if these show that the rest would take more work."""
        terms, threshold = self._terms, self.threshold
        found = _GrowingFractions(terms, threshold.denominator**threshold.steps if threshold else 1)
        tried = 0
        with progress("exact coefficients", terms) as advance:
            for done, batch in enumerate(self._batches(memory), 1):
                found.known.add(batch.modulus, batch.numbers)
                if done >= _RETRY * tried:
                    advance(found.extend())
                    tried = done
                expected = expected_bits(found.values, terms) if len(found.values) > 2 else 0
                if (
                    len(found.values) == terms
                    or self.work(max(done * _BATCH_BITS, expected)) > work
                ):
                    break
        scale, offset = scale_and_offset(self._measure)
        scale /= sum(threshold.shares) if threshold else 1
        values = tuple(scale * value + offset * (k == 0) for k, value in enumerate(found.values))
        errors = threshold.errors(len(values)) if threshold else (Fraction(0),) * len(values)
        return ExactTerms(values, errors)

    def _batches(self, memory: float) -> Iterator[Remainders]:
        """One at a time, so that the number of threads never decides whether the work is enough."""
        divisors = {weight.value.denominator for weight in self._chain.weights}
        if isinstance(self._measure, Transform):
            divisors.add(as_fraction(self._measure.theta).denominator)
        primes = lane_primes(
            math.lcm(*divisors, self.threshold.denominator if self.threshold else 1)
        )
        together = max(min(thread_count(), int(memory // self.memory)), 1)
        while True:
            tasks = [list(islice(primes, LANES)) for _ in range(together)]
            yield from list(run_tasks(self._batch, tasks))

    def _batch(self, primes: list[int]) -> Remainders:
        arithmetic = Residues(self._chain, self._depth, primes)
        ahead = time_to_come(arithmetic, self._measure, self._depth)
        if self.threshold:
            ahead = arithmetic.mixed(ahead, self.threshold.step, self.threshold.shares)
        residues = np.array(series_of(arithmetic, ahead, self._terms, self._job), dtype=np.int64)
        known = Remainders(self._terms)
        for lane in np.flatnonzero(~arithmetic.unlucky):
            known.add(primes[lane], residues[:, lane].tolist())
        return known

    @cached_property
    def _batch_work(self) -> float:
        chain, depth = self._chain, self._depth
        passes = chain.visits + _VISITS_A_CALL
        solves = self._measure.power if isinstance(self._measure, Excess) else 1
        visits = passes[depths_visited(self._terms, self._job)].sum() + solves * passes[depth]
        if self.threshold:  # a step is half a pass, since it solves nothing, and has a share
            visits += self.threshold.steps * (passes[depth] / 2 + _VISITS_A_CALL)
        sizes = chain.kind_sizes(depth).astype(float)
        visits += (sizes**3 + _VISITS_A_PIVOT * sizes).sum()
        return _WORK_A_VISIT * (visits + _VISITS_A_CALL * (len(chain.weights) + self._terms))


def expected_bits(known: Sequence[Fraction], terms: int) -> float:
    """The digits grow about evenly with the order, once the first few terms are past.

    The primes must cover the last numerator and what is new in its denominator: one term more.
    """
    lengths = [0, *(value.denominator.bit_length() for value in known)]
    slope = max(after - before for before, after in pairwise(lengths[-3:]))
    return max(lengths) + max(slope, 0) * (max(terms - len(known), 0) + 1)


class _GrowingFractions:
    """The terms in turn. Most of a denominator is in those before, so it is multiplied out."""

    def __init__(self, terms: int, denominator: int) -> None:
        self.known = Remainders(terms)
        self.values: list[Fraction] = []
        self._denominator = denominator
        self._length = denominator.bit_length()  # of the last numerator; the next is like it

    def extend(self) -> int:
        """Add the terms that the residues now confirm, and count them.

        The pairs (top, bottom) with top ≡ bottom·residue are a lattice. With the tops cut by the
        expected length, the fraction is its shortest vector.
        """
        from flint import fmpz_mat

        modulus, before = self.known.modulus, len(self.values)
        for number in self.known.numbers[before:]:
            residue = number * self._denominator % modulus
            lattice = fmpz_mat([[residue >> self._length, 1], [modulus >> self._length, 0]])
            bottom = int(lattice.lll()[0, 1])
            top = int((bottom * residue + modulus // 2) % modulus - modulus // 2)
            spare = modulus.bit_length() - top.bit_length() - bottom.bit_length()
            if not bottom or spare < GUARD_BITS:
                break
            self._denominator *= bottom
            self._length = top.bit_length() or self._length
            self.values.append(Fraction(top, self._denominator))
        return len(self.values) - before
