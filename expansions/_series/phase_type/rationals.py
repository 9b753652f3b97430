"""Fractions from the residues of the recursion, and how many of them a budget pays for.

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

from expansions._series.exact import Budget, ExactTerms, Remainders, lane_primes
from expansions._series.exact.budget import too_large, too_slow
from maxplus import LimitError
from maxplus._support import keyword, progress, run_tasks, thread_count
from networks._engine import MEAN, Excess, Expectation, Recursion, Transform, as_fraction

from .draining import Draining
from .residues import LANES, Residues
from .terms import depth_needed, depths_visited, series_of, time_to_come
from .thresholds import Threshold

_SPARE_BITS = 100
_BATCH_BITS = 22 * LANES
_AMPLE_BITS = 1e5  # if so many are affordable, the work starts without a forecast
_PILOT_SHARE = 0.005  # of the work
_OVERRUN = 4  # allowed to work that was expected to fit

# In the units of a budget.
_MOVES_A_STATE = 50
_BYTES_A_STATE = 1_000
_WORK_A_VISIT = 10 * LANES  # to a move or a state, for one batch of primes
_VISITS_A_STEP, _VISITS_A_NUMBER = 3_000, 3_000  # what Python takes


def phase_terms(
    recursion: Recursion, measure: Expectation, terms: int, job: int | None, budget: Budget
) -> ExactTerms:
    """The coefficients, or an error that says how many are within the budget."""
    series = _Series(recursion, measure, terms, job, budget)
    if series.obstacle(terms):
        reach = series.reach(terms)
        cause = series.obstacle(reach + 1)  # more memory is no help if the work runs out first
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
        found, held = budget.moves / _MOVES_A_STATE, budget.memory / _BYTES_A_STATE
        self._past_the_states = too_large(budget) if held < found else too_slow()
        self._chain = Draining(recursion, depth_needed(most, job), int(min(found, held)))

    def reach(self, most: int) -> int:
        return next((terms - 1 for terms in range(1, most + 1) if self.obstacle(terms)), most)

    def obstacle(self, terms: int) -> str:
        """What completes "these terms would …", if they are past the budget."""
        job, budget = self._job, self._budget
        if depth_needed(terms, job) >= len(self._chain.layers):
            return str(self._past_the_states)
        if self._batch_bytes(terms, job) > budget.memory:
            return str(too_large(budget))
        return "" if self._is_affordable(terms) else str(too_slow())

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
                expected = _expected_bits(found.values, terms) if len(found.values) > 2 else 0
                if max(done, _batches(expected)) > most:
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
        inverses = (chain.kind_sizes(depth) ** 2).sum()
        return 4 * LANES * (vectors * chain.layers[depth] + 4 * inverses)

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

    def _is_affordable(self, terms: int) -> bool:
        measure, threshold = self._measure, self._threshold(self._measure, terms, self._job)
        batches = self._budget.work / self._batch_work(measure, terms, self._job)
        known = threshold.bits if threshold else 0
        if batches < _batches(known):
            return False
        if batches >= _batches(known + _AMPLE_BITS):
            return True
        order = terms + (measure.power // 2 if isinstance(measure, Excess) else 1)
        return batches >= _batches(known + _expected_bits(self._pilot, order))

    @cached_property
    def _pilot(self) -> Sequence[Fraction]:
        """As many terms of the mean as cost next to nothing. Late ones feel the larger buffers."""
        values = self.computed(MEAN, 1, None).values
        while (terms := 1 + 3 * len(values) // 2) < len(self._chain.layers):
            work = self._batch_work(MEAN, terms, None) * _batches(_expected_bits(values, terms))
            if work > _PILOT_SHARE * self._budget.work:
                break
            values = self.computed(MEAN, terms, None).values
        return values


def _expected_bits(known: Sequence[Fraction], terms: int) -> float:
    """The digits grow about evenly with the order, once the first few terms are past."""
    lengths = [0, *(value.denominator.bit_length() for value in known)]
    slope = max(after - before for before, after in pairwise(lengths[-3:]))
    return max(lengths) + max(slope, 0) * (max(terms - len(known), 0) + 2)


def _batches(bits: float) -> float:
    """With an allowance for putting the residues together, which grows faster than their number."""
    return (1 + bits / _BATCH_BITS) * (1 + bits / 3e5)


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
