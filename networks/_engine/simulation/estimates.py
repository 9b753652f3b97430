"""From replications to an estimate, with every reason to doubt its interval."""

import math
from collections import Counter
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from maxplus import LimitError
from maxplus._support import MOST_LOPSIDED, UNSEEN, Floats, lane_intervals
from networks._engine.estimate import Estimate, noted
from networks._engine.measures import MEAN, Expectation, Measure, Quantile
from networks._engine.moments import delaying_nodes, missing_moment, moment_order, target_lags
from networks._engine.recursion import OperatingPoint, Recursion
from networks._engine.sampling.rare_services import moment, seen_time, unseen_effect
from networks._engine.token_game.waits import board_for_waits
from networks._engine.vector_simulator.controls import control_means, control_queues, controlled
from networks._engine.vector_simulator.program import compile_program
from networks._laws import Law

from .blocks import AnyProgram
from .quantiles import find_quantile, first_window
from .regular_arrivals import has_certain_wait, tie_margin
from .runs import ROUNDING, Batch, Bins, Experiment, Totals
from .warm_up import WarmUp, find_warm_up, relaxation

METHOD = "simulation"
CONTROLLED_METHOD = "simulation with control variates"

_FEWEST_JOBS = 100
_FEWEST_CHANCES = 0.01  # waits expected beyond a quantile; the count of them is a cautious one
_WORTH_CONTROLS = 0.9
# Controls are linear in the waits. Their fit hides the curvature of the longest jams of a run, and
# says nothing of longer ones, so this many times the skewness of the plain error stays in.
_UNFITTED = 4.0
_FEW_JAMS = 0.01  # the squared skewness of a value that about a hundred jams make up
_WHOLE_TAIL = 4.0  # a lognormal tail holds so much more than its largest rectangle does
_MOST_DISTORTION = 1e-6


class JudgedEstimate(NamedTuple):
    estimate: Estimate
    doubtful: bool = False  # the interval may not hold its 95%
    too_short: bool = False  # and a longer run would mend that
    blind: bool = False  # the event in question has not come up, nor is it about to


class Simulation:
    """One wait of one model, warmed up and ready to be run."""

    def __init__(
        self,
        recursion: Recursion,
        point: OperatingPoint,
        *,
        job: int | None,
        seed: int,
        max_work: float,
        executor: Executor | None,
        controls: bool = False,
    ) -> None:
        self.recursion, self.point, self.job = recursion, point, job
        nodes = delaying_nodes(recursion, job)
        self._laws = Counter(law for node, law in recursion.services.items() if node in nodes)
        drawn = filter(None, [*self._laws, recursion.arrivals])
        controls = controls and job is None and all(moment(law, 4) < math.inf for law in drawn)
        program, self._means = self._program(controls)
        warm_up = WarmUp(memory=1, settled=True)  # the histories of one job are independent
        if job is None:
            warm_up = find_warm_up(program, relaxation(recursion, point), seed, max_work, executor)
        self.experiment = Experiment(program, seed, job, warm_up, tie_margin(recursion, point.rate))
        is_first_job_certain = job == 0 and all(law.low == law.high for law in self._laws)
        self._is_certain = is_first_job_certain or has_certain_wait(recursion, point.rate)

    def _program(self, controls: bool) -> tuple[AnyProgram, Floats | None]:
        """With the means of its control variates, if they are wanted."""
        recursion, point, job = self.recursion, self.point, self.job
        if recursion.overtaking:
            board = board_for_waits(recursion, point.rate)
            return board, np.zeros(board.control_count) if controls else None
        if job is not None:
            # An arc that reaches back before job 0 never binds, so it needs no long history.
            arcs = (arc._replace(lag=min(arc.lag, job + 1)) for arc in recursion.arcs)
            recursion = replace(recursion, arcs=tuple(arcs))
        queues = None
        if controls:
            queues = control_queues(recursion, point.cycle_time.value, point.stations)
        program = compile_program(recursion, point.rate, queues)
        return program, None if queues is None else control_means(recursion, point.rate, queues)

    def expectation(self, measure: Expectation, totals: Totals) -> JudgedEstimate:
        (sums,), counts, order = totals.sums, totals.counts, moment_order(measure)
        if not np.isfinite(sums.sum()):
            raise LimitError(f"{measure} is too large for a float; use a larger unit of time")
        plain = lane_intervals(sums, counts)
        estimate = Estimate(float(plain.value), float(plain.error), METHOD, basis="sampled")
        if estimate.error == 0:
            estimate = self._without_spread(order, estimate, totals)
        unseen = self._unseen(order, totals.jobs)
        # Higher moments and lateness grow faster than the waits, so the longest few weigh more.
        is_steep = order > 0 and measure != MEAN
        shaky = bool(plain.lopsided > MOST_LOPSIDED or unseen > estimate.error)
        if self._means is not None and plain.error > 0 and not shaky:
            centred = totals.controls - np.outer(self._means, counts)
            value, error, _ = lane_intervals(controlled(sums, centred, counts), counts)
            if is_steep and plain.lopsided > _FEW_JAMS:
                error = np.maximum(error, _UNFITTED * np.sqrt(plain.lopsided) * plain.error)
            if 0 < error < _WORTH_CONTROLS * plain.error:
                estimate = Estimate(float(value), float(error), CONTROLLED_METHOD, basis="sampled")
        # What a run has not met is a bias. Where that is large, a standard error is added to it.
        jams = self._unseen_jams(order, totals.jobs, totals.waits)
        bias = max(jams, _WHOLE_TAIL * unseen if is_steep else 0.0)
        widest = max(math.hypot(estimate.error, unseen), bias + estimate.error / 2)
        estimate = replace(estimate, error=widest)
        return self._judged(measure, estimate, shaky, totals.jobs)._replace(blind=not sums.any())

    def quantile(
        self,
        measure: Quantile,
        batches: list[Batch],
        sample: Floats,
        executor: Executor | None,
        window: tuple[float, float] | None = None,
    ) -> tuple[JudgedEstimate, int]:
        """The answer, and how many times the batches were run to get it.

        The search starts from `window`, or else from where a `sample` of the waits puts it.
        """
        replays = []

        def replay(bins: Bins) -> Totals:
            replays.append(bins)
            return self.experiment.run(batches, bins, executor)

        independent, probability = self.experiment.independent_waits(batches), measure.probability
        window = window or first_window(sample, probability, independent)
        independent = math.inf if self._is_certain else independent
        value, low, high, lopsided = find_quantile(replay, independent, probability, window)
        estimate = Estimate(value, max(value - low, high - value), METHOD, basis="sampled")
        noise = math.sqrt(probability * (1 - probability) / independent)
        jobs = sum(batch.jobs for batch in batches)
        unseen = max(self._unseen(0, jobs), self._unseen_jams(0, jobs, sample))
        shaky = math.isinf(high) or lopsided > MOST_LOPSIDED or unseen > noise
        blind = math.isinf(high) and (1 - probability) * independent < _FEWEST_CHANCES
        return self._judged(measure, estimate, shaky, jobs)._replace(blind=blind), len(replays)

    def _without_spread(self, order: int, estimate: Estimate, totals: Totals) -> Estimate:
        """Every wait gave the same value, which does not show that no other can occur."""
        if self._is_certain:
            return replace(estimate, error=ROUNDING * estimate.value)
        means = (law.mean for law in self._laws)
        size = max(totals.waits.max(), self.point.cycle_time.value, *means)
        chance = min(1.0, UNSEEN / self.experiment.independent_waits(totals.batches))
        with np.errstate(over="ignore"):
            error = chance * np.float64(size) ** order
        seen = "never observed" if estimate.value == 0 else "no other value was observed"
        return replace(estimate, error=error, note=f"{seen}; the error is what could be missed")

    def _unseen(self, order: int, jobs: int) -> float:
        """What services too rare for the run would add to a moment, or to a probability.

        A service s delays one job of a history by up to s. In the long run it delays λs/(1 − ρ)
        jobs, by amounts spread evenly up to s.
        """
        if self._is_certain:
            return 0.0
        if self.job is not None:
            period = self.job + 1
            return period * unseen_effect(self._laws, jobs * period, lambda time: time**order)
        return unseen_effect(self._laws, jobs, partial(self._long_run_effect, order))

    def _long_run_effect(self, order: int, time: Floats) -> Floats:
        delayed = self.point.rate / (1 - self.point.load) / (order + 1)
        return (1 + delayed * time) * time**order

    def _unseen_jams(self, order: int, jobs: int, sample: Floats) -> float:
        """What services would add that came up often, yet were longer than any wait.

        Buffers or spare servers absorbed them, which a few close together can overfill. The run may
        have missed three such jams, unless there is room for so many services that jams are far
        rarer: by Kingman's bound, each one more divides their chance by about exp(2(1 − ρ)).
        """
        if self._is_certain or self.job is not None:
            return 0.0
        longest, worst = sample.max(initial=0.0), 0.0
        for (law, overtakes), lag in self._absorbed.items():
            time = seen_time(law, jobs) / (lag if overtakes else 1)  # others pass it meanwhile
            if time > longest:
                room = max(lag / (self.point.rate * time) - 1, 0)
                chance = min(UNSEEN / jobs, math.exp(-2 * (1 - self.point.load) * room))
                with np.errstate(over="ignore", invalid="ignore"):
                    seen, jam = self._long_run_effect(order, np.array([longest, time]))
                    worst = max(worst, chance * float(jam - seen))
        return worst

    @cached_property
    def _absorbed(self) -> dict[tuple[Law, bool], int]:
        """The least lag to the target of each law, where that leaves room for a job or more."""
        lags, services = target_lags(self.recursion), self.recursion.services
        return {
            (services[node], node in self.recursion.overtaking): lags[node]
            for node in sorted(services, key=lags.__getitem__, reverse=True)
            if lags[node] > 1
        }

    def _judged(
        self, measure: Measure, estimate: Estimate, shaky: bool, jobs: int
    ) -> JudgedEstimate:
        if not self.experiment.warm_up.settled:
            doubt = (
                f"at load {self.point.load:.8g} the empty start was not forgotten within the work "
                "limit, so the waits are too short by an unknown amount"
            )
            return JudgedEstimate(noted(replace(estimate, error=math.inf), doubt), doubtful=True)
        # Long waits come in runs as long as they are, which takes one more moment than E[W^2r].
        needed = 2 * moment_order(measure) + (self.job is None)
        if heavy := missing_moment(self.recursion, needed, self.job):
            doubt = (
                f'the service at station "{heavy[0]}" has no moment {heavy[1]}, so the variance '
                "is infinite and the interval is not reliable"
            )
            return JudgedEstimate(noted(estimate, doubt), doubtful=True)
        if (shaky or jobs < _FEWEST_JOBS) and not self._is_certain:
            doubt = "the run is too short for a reliable interval: a few rare events decide it"
            return JudgedEstimate(noted(estimate, doubt), doubtful=True, too_short=True)
        if (distortion := self.experiment.program.distortion) > _MOST_DISTORTION:
            doubt = f"a service law has too many jumps to be drawn to better than {distortion:.1g}"
            return JudgedEstimate(noted(estimate, doubt), doubtful=True)
        return JudgedEstimate(estimate)
