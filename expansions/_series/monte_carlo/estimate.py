"""The mean of q_(k+1)(D_0, …, D_k) over scrambled Sobol replicates, with its error."""

import time
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from expansions._series.jobs import jobs_needed
from expansions._series.measure_keywords import Custom, Quantity
from expansions._series.polynomials.float_terms import float_terms
from maxplus import LimitError
from maxplus._support import (
    UNSEEN,
    Floats,
    checked_executor,
    checked_seed,
    progress,
    replicate_errors,
    run_tasks,
    whole_number,
)
from networks._engine import Recursion

from .paths import Draws, PathSampler
from .points import Words, directions, fill_points
from .term_checks import certain_terms, check_existence, hidden_terms, rare_sizes

MOST_TERMS = 60
MOST_SAMPLES = 10**10
MOST_TASKS = 500_000  # events times jobs, in one sample

_REPLICATES = 64  # at least this many, and under twice as many until they reach their full size
_MOST_LEVELS = 20
_CHUNK_ENTRIES = 2**21
_LARGEST_CHUNK = 2**13
# A sample's entries, over the square of the terms. A user's G is surveyed anew for each chunk, so
# it gets larger ones than would stay in the cache.
_ENTRIES, _CUSTOM_ENTRIES = 8, 2
_CHECKED_COLUMNS = 64  # of each chunk, for the rounding error
_SUMMATION_ERROR = 16 * 2.0**-52
_TASK_SECONDS, _LEAST_CHUNK_SECONDS = 0.2, 1e-3
_FEWEST_TASKS = 32  # so that many workers all get some
_TASKS_AT_ONCE = 512
_CLEAR_RATIO = 2  # a value must be this many half-widths from 0, or chance alone would often pass

# Nanoseconds of one core, for one sample.
_EXPONENTIAL_DRAW = 10
_OTHER_DRAW = 200  # a quantile of a law with several phases is found by iteration: 100 to 900
_POLYNOMIALS = 0.05  # times the fourth power of the terms


@dataclass(frozen=True)
class SampledCoefficients:
    """`values[k]` multiplies λ^k, and `errors[k]` is the half-width of its 95% interval.

    `noise[k]` marks a value that cannot be told from 0, or whose error is itself unreliable.
    """

    values: list[float]
    errors: list[float]
    noise: list[bool]
    samples: int
    seed: int
    method: str


def sampled_coefficients(
    recursion: Recursion,
    quantity: Quantity,
    *,
    terms: int,
    job: int | None = None,
    samples: int,
    seed: int | None,
    executor: Executor | None = None,
) -> SampledCoefficients:
    """The first `terms` coefficients of `quantity`, stationary or for one job.

    `samples` is rounded up, by under 2%, to a whole number of replicates.
    """
    terms = whole_number("terms", terms, least=1, most=MOST_TERMS)
    samples = _checked_samples(samples)
    seed, executor = checked_seed(seed), checked_executor(executor)
    if terms * len(recursion.laws) > MOST_TASKS:
        raise LimitError(
            f"{terms} terms on {len(recursion.laws):,} events are past the limit of "
            f"{MOST_TASKS:,} tasks in a sample; ask for fewer terms"
        )
    sampler = PathSampler(recursion, terms, job)
    check_existence(sampler, quantity)
    certain = certain_terms(sampler, quantity)
    plan = _Plan(sampler, quantity, 1 if certain.all() else samples, seed)
    means, rounding, largest = _run(plan, executor)
    with np.errstate(all="ignore"):
        values = means[:, 0] + (means - means[:, :1]).mean(axis=1)
        rounding += _SUMMATION_ERROR * np.abs(values)
        spread = np.where(certain, 0, replicate_errors(means))
        # Replicates that all agree say only that an exception is rare: the rule of three.
        spread = np.where(
            ~certain & (spread <= rounding), spread + UNSEEN * largest / plan.samples, spread
        )
        # Term k is a product of about k + 1 services, each of which may come from a table.
        tabled = max((draws.law._inversion_error for draws in sampler.draws), default=0.0)
        errors = spread + rounding + tabled * np.arange(1, terms + 1) * np.abs(values)
    finite = np.isfinite(values) & np.isfinite(errors)
    if not finite.all():
        raise LimitError(
            f"the coefficient of λ^{np.argmin(finite)} is too large for a float; "
            "use a larger time unit, or ask for fewer terms"
        )
    doubtful = hidden_terms(sampler, quantity, samples) | (errors == 0) | (samples < _REPLICATES)
    if (unseen := (errors == 0) & ~certain).any():
        errors = np.where(unseen, UNSEEN * rare_sizes(sampler, quantity) / plan.samples, errors)
    noise = (np.abs(values) < _CLEAR_RATIO * errors) | (doubtful & ~certain)
    method = (
        "Monte Carlo, one sample: every draw gives the same terms"
        if certain.all()
        else f"Monte Carlo, {plan.replicates:,} scrambled Sobol replicates of {plan.size:,}"
    )
    return SampledCoefficients(
        values.tolist(), errors.tolist(), noise.tolist(), plan.samples, seed, method
    )


def sampling_time(recursion: Recursion, terms: int, job: int | None, samples: int) -> float:
    """About how many nanoseconds `sampled_coefficients` takes for phase-type services."""
    forms = (law._phases() for law in recursion.services.values() if law.high)
    draws = sum(_OTHER_DRAW if len(form.exits) > 1 else _EXPONENTIAL_DRAW for form in forms if form)
    jobs = jobs_needed(terms, job)
    return _checked_samples(samples) * (jobs * draws + _POLYNOMIALS * terms**4)


def _checked_samples(samples: int) -> int:
    return whole_number("samples", samples, least=2, most=MOST_SAMPLES)


class _Sums(NamedTuple):
    totals: Floats  # for each term, and each replicate in the chunk
    rounding: Floats
    largest: Floats


class _Plan:
    """Replicates of `size` points, cut into chunks. The cut depends on the problem alone."""

    def __init__(self, sampler: PathSampler, quantity: Quantity, samples: int, seed: int) -> None:
        self.sampler = sampler
        self.quantity = quantity
        levels = min(max(samples // _REPLICATES, 1).bit_length() - 1, _MOST_LEVELS)
        self.size = 2**levels
        self.replicates = -(-samples // self.size)
        self.samples = self.replicates * self.size
        entries = _CUSTOM_ENTRIES if isinstance(quantity, Custom) else _ENTRIES
        cost = max(sampler.rows.size, entries * sampler.terms**2)
        self.chunk = min(2 ** ((_CHUNK_ENTRIES // cost).bit_length() - 1), _LARGEST_CHUNK)
        generator = np.random.default_rng(seed)
        self.key = generator.integers(2**64, dtype=np.uint64)
        self.words: Words = directions(sampler.dimensions, levels, generator)

    def sums(self, first: int) -> _Sums:
        columns = min(self.chunk, self.samples - first)

        def services(draws: Draws) -> Floats:
            points = np.empty((len(draws.dimensions), columns))
            fill_points(self.words, draws.dimensions, self.key, first, points)
            return draws.law.ppf(points)

        lengths = self.sampler.lengths(columns, services)
        terms, rounding = float_terms(lengths, self.quantity, _CHECKED_COLUMNS)
        with np.errstate(all="ignore"):
            # D_n is itself rounded, which tells where the steps are small beside it.
            checked = lengths[:, :_CHECKED_COLUMNS]
            rounding *= np.where(checked > checked[0], checked / (checked - checked[0]), 1)
            totals = terms.reshape(len(terms), -1, min(columns, self.size)).sum(axis=2)
            return _Sums(totals, rounding.mean(axis=1), np.abs(terms).max(axis=1))


def _run(plan: _Plan, executor: Executor | None) -> tuple[Floats, Floats, Floats]:
    """For each term: the mean of every replicate, the rounding error, and the largest sample."""
    means = np.zeros((plan.sampler.terms, plan.replicates))
    rounding, largest = np.zeros((2, plan.sampler.terms))
    starts = range(0, plan.samples, plan.chunk)
    with progress("sampling coefficients", len(starts)) as advance, np.errstate(all="ignore"):
        for first, sums in zip(starts, _all_sums(plan, starts, executor), strict=True):
            replicate = first // plan.size
            means[:, replicate : replicate + sums.totals.shape[1]] += sums.totals / plan.size
            rounding += sums.rounding / len(starts)
            largest = np.maximum(largest, sums.largest)
            advance(1)
    return means, rounding, largest


def _all_sums(plan: _Plan, starts: range, executor: Executor | None) -> Iterator[_Sums]:
    """Every chunk in order. The first two run here: one compiles, and one sizes the tasks."""
    for first in starts[:2]:
        began = time.perf_counter()
        sums = plan.sums(first)
        seconds = time.perf_counter() - began
        yield sums
    rest = starts[2:]
    group = int(_TASK_SECONDS / max(seconds, _LEAST_CHUNK_SECONDS))
    group = max(1, min(group, len(rest) // _FEWEST_TASKS))
    for wave in range(0, len(rest), group * _TASKS_AT_ONCE):
        part = rest[wave : wave + group * _TASKS_AT_ONCE]
        tasks = [part[index : index + group] for index in range(0, len(part), group)]
        for results in run_tasks(partial(_group_sums, plan), tasks, executor):
            yield from results


def _group_sums(plan: _Plan, starts: range) -> list[_Sums]:
    return [plan.sums(first) for first in starts]
