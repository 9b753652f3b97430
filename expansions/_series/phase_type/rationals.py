"""Fractions from the residues of the recursion, and how many of them a budget pays for.

A bound on the digits would be far too high: the denominators could hold every sum of rates to a
high power, and mostly these cancel. So primes are added until each term is a fraction that is much
shorter than their product. A wrong one would pass that test about once in 2^80 times.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from itertools import islice

import numpy as np

from expansions._series.exact import Budget, ExactTerms, Remainders, lane_primes
from maxplus import LimitError
from maxplus._support import keyword, progress, run_tasks, thread_count
from networks._engine import MEAN, Excess, Expectation, Recursion, Transform, as_fraction

from .draining import Draining
from .residues import LANES, Residues
from .terms import depth_needed, depths_visited, series_of, time_to_come
from .thresholds import Threshold

_SPARE_BITS = 100
_BATCH_BITS = 22 * LANES
_PILOT_TERMS, _PILOT_STATES = 8, 5_000
_OVERRUN = 4  # allowed to work that was expected to fit

# In the units of a budget.
_MOVES_A_STATE = 200
_BYTES_A_STATE = 1_000
_WORK_A_VISIT = 10 * LANES  # to a move or a state, for one batch of primes
_VISITS_A_STEP, _VISITS_A_NUMBER = 3_000, 3_000  # what Python takes


def phase_terms(
    recursion: Recursion, measure: Expectation, terms: int, job: int | None, budget: Budget
) -> ExactTerms:
    """The coefficients, or an error that says how many are within the budget."""
    series = _Series(recursion, measure, terms, job, budget)
    if cause := series.obstacle(terms):
        reach = series.reach(terms)
        within = {0: "no term is", 1: "1 term is"}.get(reach, f"{reach} terms are")
        raise LimitError(
            f"{terms} exact terms would {cause}; {within} within reach. For more, use laws with "
            f"fewer phases or rounder rates, or {keyword('method', 'monte-carlo')}"
        )
    return series.computed(measure, terms, job)


def phase_terms_within(
    recursion: Recursion, measure: Expectation, most: int, job: int | None, budget: Budget
) -> ExactTerms:
    """As many coefficients as the budget allows, up to `most`."""
    series = _Series(recursion, measure, most, job, budget)
    if reach := series.reach(most):
        return series.computed(measure, reach, job)
    raise LimitError("even one exact term is costly for this network")


class _Series:
    def __init__(
        self, recursion: Recursion, measure: Expectation, most: int, job: int | None, budget: Budget
    ) -> None:
        self._measure, self._job, self._budget = measure, job, budget
        states = min(budget.moves / _MOVES_A_STATE, budget.memory / _BYTES_A_STATE)
        self._chain = Draining(recursion, depth_needed(most, job), int(states))

    def reach(self, most: int) -> int:
        return next((terms - 1 for terms in range(1, most + 1) if self.obstacle(terms)), most)

    def obstacle(self, terms: int) -> str:
        """What completes "these terms would …", if they are past the budget."""
        measure, job, budget = self._measure, self._job, self._budget
        if depth_needed(terms, job) >= len(self._chain.layers):
            return f"need more states than the size limit allows (see {keyword('memory')})"
        if self._batch_bytes(terms, job) > budget.memory:
            return f"outgrow the memory budget (see {keyword('memory')})"
        work = self._batch_work(measure, terms, job)
        if work > budget.work or work * self._expected_batches(terms) > budget.work:
            return "take longer than the work limit allows"
        return ""

    def computed(self, measure: Expectation, terms: int, job: int | None) -> ExactTerms:
        chain, depth = self._chain, depth_needed(terms, job)
        threshold = self._threshold(measure, terms, job)
        shares = threshold.shares() if threshold else [1]

        def batch(primes: list[int]) -> Remainders:
            arithmetic = Residues(chain, depth, primes)
            ahead = time_to_come(arithmetic, measure, depth)
            if threshold:
                ahead = arithmetic.mixed(ahead, threshold.step, shares)
            residues = np.array(series_of(arithmetic, ahead, terms, job), dtype=np.int64)
            known = Remainders(terms)
            for lane in np.flatnonzero(~arithmetic.unlucky):
                known.add(primes[lane], residues[:, lane].tolist())
            return known

        theta = as_fraction(measure.theta) if isinstance(measure, Transform) else Fraction(1)
        divisors = {theta.denominator, *(weight.value.denominator for weight in chain.weights)}
        primes = lane_primes(math.lcm(*divisors, threshold.denominator if threshold else 1))
        found = _Reconstruction(terms, threshold.denominator**threshold.steps if threshold else 1)
        most = _OVERRUN * self._budget.work / self._batch_work(measure, terms, job)
        together = max(min(thread_count(), self._budget.memory // self._batch_bytes(terms, job)), 1)
        done = tried = 0
        with progress("exact coefficients", terms) as advance:
            while len(found.values) < terms:
                if done > most:
                    raise LimitError(
                        f"{terms} exact terms have more digits than the work limit allows; "
                        f"{len(found.values)} are within reach. For more, use rounder rates, or "
                        f"{keyword('method', 'monte-carlo')}"
                    )
                tasks = [list(islice(primes, LANES)) for _ in range(int(together))]
                for part in run_tasks(batch, tasks):
                    found.known.add(part.modulus, part.numbers)
                done, before = done + len(tasks), len(found.values)
                if done >= 1.1 * tried:
                    found.values.extend(found.new_values())
                    tried = done
                advance(len(found.values) - before)
        if isinstance(measure, Transform):
            values = tuple((k == 0) - theta * value for k, value in enumerate(found.values))
            return ExactTerms(values, (Fraction(0),) * terms)
        total = sum(shares)
        return ExactTerms(
            tuple(value * math.factorial(measure.power) / total for value in found.values),
            tuple(threshold.error(k, total) if threshold else Fraction(0) for k in range(terms)),
        )

    def _threshold(self, measure: Expectation, terms: int, job: int | None) -> Threshold | None:
        if isinstance(measure, Excess) and measure.threshold:
            return Threshold(self._chain, measure, terms, depth_needed(terms, job))
        return None

    def _batch_bytes(self, terms: int, job: int | None) -> float:
        chain, depth = self._chain, depth_needed(terms, job)
        vectors = 5 if depth == terms else terms + 5
        return (
            4 * LANES * (vectors * chain.layers[depth] + 4 * (chain.kind_sizes(depth) ** 2).sum())
        )

    def _batch_work(self, measure: Expectation, terms: int, job: int | None) -> float:
        chain, depth = self._chain, depth_needed(terms, job)
        threshold = self._threshold(measure, terms, job)
        solves = measure.power if isinstance(measure, Excess) else 1
        visits = self._visits[depths_visited(terms, job)].sum() + solves * self._visits[depth]
        if threshold:
            visits += threshold.steps * (self._visits[depth] / 2 + _VISITS_A_NUMBER)
        sizes = chain.kind_sizes(depth).astype(float)
        visits += (sizes**3 + 50 * sizes).sum() + _VISITS_A_NUMBER * (len(chain.weights) + terms)
        return _WORK_A_VISIT * visits

    @cached_property
    def _visits(self) -> np.ndarray:
        """In one step of the recursion, at each depth."""
        chain = self._chain
        within = np.append(0, np.cumsum(np.diff(chain.blocks).astype(float) ** 2))
        blocks = np.searchsorted(chain.blocks, chain.layers)
        states = np.array(chain.layers)
        return chain.moves.firsts[states] + within[blocks] + 4 * states + _VISITS_A_STEP

    def _expected_batches(self, terms: int) -> float:
        """The digits grow about evenly with the order, once the first few terms are past."""
        bits, measure = self._pilot_bits, self._measure
        slope = bits[-1] - bits[-2]
        ahead = terms - len(bits) + (measure.power / 2 if isinstance(measure, Excess) else 1)
        threshold = self._threshold(measure, terms, self._job)
        expected = bits[-1] + slope * (max(ahead, 0) + 2) + (threshold.bits if threshold else 0)
        # Putting the residues together costs as much again once there are this many bits.
        return (1 + expected / _BATCH_BITS) * (1 + expected / 1e6)

    @cached_property
    def _pilot_bits(self) -> list[int]:
        """0, and the lengths of the first few terms of the mean."""
        small = sum(size <= _PILOT_STATES for size in self._chain.layers[1:])
        terms = min(max(small, 1), _PILOT_TERMS)
        while terms > 1 and self._batch_work(MEAN, terms, None) > self._budget.work / 1000:
            terms -= 1
        values = self.computed(MEAN, terms, None).values
        return [0, *np.maximum.accumulate([max(v.as_integer_ratio()).bit_length() for v in values])]


class _Reconstruction:
    """The terms in turn. Most of a denominator is in those before, so it is multiplied out."""

    def __init__(self, terms: int, denominator: int) -> None:
        self.known, self._denominator = Remainders(terms), denominator
        self.values: list[Fraction] = []

    def new_values(self) -> Iterator[Fraction]:
        """Euclid's algorithm passes the fraction just before a huge quotient (Monagan)."""
        from flint import fmpz

        modulus = fmpz(self.known.modulus)
        for residue in self.known.numbers[len(self.values) :]:
            room = (modulus.bit_length() - self._denominator.bit_length()) / 2
            larger, top = modulus, fmpz(residue) * self._denominator % modulus
            before, bottom = fmpz(0), fmpz(1)
            while larger.bit_length() - top.bit_length() < _SPARE_BITS:
                if not top or bottom.bit_length() > room:
                    return
                quotient, rest = divmod(larger, top)
                larger, top, before, bottom = top, rest, bottom, before - quotient * bottom
            self._denominator *= abs(int(bottom))
            yield Fraction(int(top if bottom > 0 else -top), self._denominator)
