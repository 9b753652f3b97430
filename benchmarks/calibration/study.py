"""Which trials each family of networks goes through, and how often."""

import random
import warnings
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from functools import cache, partial
from typing import NamedTuple

from maxplus import LimitError, MaxPlusWarning, UnstableError

from . import mix
from . import trials as t
from .references.laws import TooLargeError, Truth
from .scores import Claim, Score, Tally, score


class Family(NamedTuple):
    """A trial's number is how often it runs on each network; under 1, it is a chance."""

    draw: Callable[[random.Random], mix.Case]
    count: int
    trials: dict[Callable, float]


_SIMULATED = {t.fixed_run: 1, t.run_to_tolerance: 1}
_TWICE = {t.fixed_run: 2, t.run_to_tolerance: 2}
_SOLVED = {t.direct: 1, t.automatic: 0.3, t.proven_bounds: 0.4, **_SIMULATED}
_STATIONARY = {t.largest_rate: 0.4}
_REPORTED = {t.solved_report: 1, t.simulated_report: 1}
_ENCLOSED = {t.enclosure: 1, t.automatic: 1, t.proven_bounds: 0.3, **_SIMULATED}
_CHAINED = {t.cycle_time: 1, t.enclosure: 0.7, t.sampled_coefficients: 2}

FAMILIES = {
    "large-buffers": Family(mix.large_buffers, 50, {t.automatic: 2, t.enclosure: 0.2, **_TWICE}),
    "rare-jams": Family(mix.rare_jams, 30, {t.direct: 1, t.simulated_report: 1, **_TWICE}),
    "unlimited-buffers": Family(mix.unlimited_buffers, 50, _ENCLOSED | _STATIONARY),
    "exponential-buffers": Family(mix.exponential_buffers, 30, {t.confirmed_series: 1, **_TWICE}),
    "constant": Family(mix.constant_services, 80, _SOLVED | _STATIONARY | {t.cycle_time: 1}),
    "small-buffers": Family(mix.small_buffers, 100, _SOLVED | _STATIONARY | _CHAINED),
    "one-job": Family(mix.one_job, 100, _SOLVED | _TWICE | {t.enclosure: 0.7}),
    "phase-type": Family(mix.phase_type, 80, _SOLVED | _STATIONARY | _REPORTED),
    "breakdowns": Family(mix.breakdowns, 100, _TWICE),
    "single-queue": Family(mix.single_queue, 80, {t.sampled_coefficients: 1, **_SIMULATED}),
    "other-arrivals": Family(mix.other_arrivals, 100, _TWICE),
    "long-lines": Family(
        mix.long_lines,
        120,
        {t.confirmed_series: 2, t.simulated_report: 0.5, **_SIMULATED, **_STATIONARY},
    ),
    "overtaking": Family(
        partial(mix.long_lines, overtaking=True), 120, {t.simulated_report: 0.2, **_SIMULATED}
    ),
    "saturated": Family(mix.saturated_chain, 200, {t.cycle_time: 1, **_REPORTED}),
    "card-loops": Family(mix.card_loops, 120, {t.cycle_time: 1, t.simulated_report: 0.7}),
    "buffer-plans": Family(mix.buffer_plans, 240, {t.allocation: 1}),
    "markov-series": Family(mix.markov_series, 100, {t.markov_coefficients: 1}),
}


class Result(NamedTuple):
    method: str
    family: str
    seed: int
    question: str
    claim: Claim
    truth: Truth

    @property
    def score(self) -> Score:
        return score(self.claim, self.truth)


class Outcome(NamedTuple):
    results: list[Result]
    refused: list[str]  # the trials that met a size limit, or an unstable network
    crashes: list[str]


def drawn_case(family: str, seed: int) -> mix.Case:
    rng = random.Random(f"{family} {seed}")
    while True:
        try:
            return FAMILIES[family].draw(rng)
        except TooLargeError:
            continue


def examine(family: str, seed: int, only: Collection[str] = ()) -> Outcome:
    """Every trial has random numbers of its own, so `only` some of them give the same results."""
    chosen = {x: n for x, n in FAMILIES[family].trials.items() if not only or x.__name__ in only}
    outcome, case = Outcome([], [], []), cache(partial(drawn_case, family, seed))
    for trial, times in chosen.items():
        rng = random.Random(f"{family} {seed} {trial.__name__}")
        for _ in range(int(times + rng.random())):
            try:
                with warnings.catch_warnings(action="ignore", category=MaxPlusWarning):
                    for method, *found in trial(case(), rng):
                        outcome.results.append(Result(method, family, seed, *found))
            except (LimitError, UnstableError):
                outcome.refused.append(trial.__name__)
            except Exception as error:  # one crash should not cost the rest of a long run
                outcome.crashes.append(f"{family} {seed}, {trial.__name__}: {error!r}")
    return outcome


def tallies(results: Iterable[Result]) -> dict[str, Tally]:
    scores = defaultdict(list)
    for result in results:
        scores[result.method].append(result.score)
    return {method: Tally.of(scores[method]) for method in sorted(scores)}
