"""Independent replications: how many and how long, and running them.

The plan depends on the model, the seed and the work asked for, never on the machine. So every
executor gives the same numbers, and a run can be played again to answer a new question.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from threading import Event
from typing import NamedTuple

import numpy as np

from maxplus._support import Floats, Integers, lane_intervals, progress
from networks._engine.measures import Excess, Expectation
from networks._engine.vector_simulator.block import run_blocks
from networks._engine.vector_simulator.kernels import add_excess, add_to_bins
from networks._engine.vector_simulator.lanes import LANES, zero_rows

from .blocks import AnyProgram, new_block
from .warm_up import WarmUp

BINS = 256
ROUNDING = 1e-12  # a wait this close to a threshold, relatively, is an atom at the threshold

_FEWEST_BLOCKS, _AMPLE_BLOCKS, _MOST_BLOCKS = 2, 32, 128
_CHEAP_WORK = 2**29  # of warm-ups that are worth having more lanes, however short the run
_START_PARTS = 8  # beyond that, warm-ups may take one part in so many of the run's work
_LEAST_WARM_UP_PARTS = 16  # and a lane warms up for at least one part in so many of its length
_TASK_WORK = 2**28
_SAMPLE_ROWS = 64


class Batch(NamedTuple):
    """One block's task: after the warm-up, `jobs` waits, spread evenly over its lanes."""

    stream: tuple[int, int]
    warm_up: int
    jobs: int

    @property
    def length(self) -> int:
        return -(-self.jobs // LANES)

    @property
    def counts(self) -> Integers:
        return self.jobs // LANES + (np.arange(LANES) < self.jobs % LANES)


class Bins(NamedTuple):
    """`BINS` bins of waits, each 2^shift floats wide, from the float whose bits are `low`."""

    low: int
    shift: int


class Totals(NamedTuple):
    """What some batches found. `sums` and `controls` have a column for each of their lanes."""

    batches: list[Batch]
    sums: Floats  # one row for an expectation, or a row of counts for each bin
    controls: Floats
    waits: Floats  # a thinned sample; or for each bin and batch one wait, NaN if there is none

    @property
    def counts(self) -> Integers:
        return np.concatenate([batch.counts for batch in self.batches])

    @property
    def jobs(self) -> int:
        return sum(batch.jobs for batch in self.batches)

    def tails(self) -> tuple[Floats, Floats, Floats]:
        """From counts in bins, the `lane_intervals` of P(W ≥ each bin's lower edge)."""
        return lane_intervals(np.cumsum(self.sums[::-1], axis=0)[::-1], self.counts)


def side_by_side(found: Sequence[Totals]) -> Totals:
    batches, *arrays = zip(*found, strict=True)
    return Totals([batch for some in batches for batch in some], *map(np.hstack, arrays))


@dataclass(frozen=True)
class Experiment:
    """All that fixes the random waits. Those of `job` come from histories of job + 1 jobs."""

    program: AnyProgram
    seed: int
    job: int | None
    warm_up: WarmUp
    tie_margin: float = 0.0  # a wait no further above 0 or a threshold is taken to equal it

    @property
    def period(self) -> int:
        return 0 if self.job is None else self.job + 1

    @property
    def wait_work(self) -> int:
        return self.program.cost * max(1, self.period)

    @property
    def discarded(self) -> int:
        return self.warm_up.jobs if self.job is None else 0

    @property
    def start_work(self) -> int:
        """The work of one block before its first wait."""
        return LANES * (self.program.cost * self.discarded + self.program.row_count)

    def block_count(self, jobs: int) -> int:
        """Many lanes make an interval reliable and keep many cores busy, but each must warm up."""
        work = jobs * self.wait_work
        affordable = max(_CHEAP_WORK, work // _START_PARTS) // self.start_work
        useful = min(max(_AMPLE_BLOCKS, work // _TASK_WORK), _MOST_BLOCKS)
        return min(max(_FEWEST_BLOCKS, min(affordable, useful)), -(-jobs // LANES))

    def plan(self, jobs: int, stage: int) -> list[Batch]:
        """Batches for exactly `jobs` waits, with the random numbers of a stage from 1 on."""
        blocks = self.block_count(jobs)
        # The bias must keep shrinking beside the error, also where memory has a heavy tail.
        least = jobs // (blocks * LANES * _LEAST_WARM_UP_PARTS)
        warm_up = self.discarded and max(self.discarded, least)
        return [
            Batch((stage, index), warm_up, jobs // blocks + (index < jobs % blocks))
            for index in range(blocks)
        ]

    def work(self, batches: Sequence[Batch]) -> int:
        return LANES * sum(
            batch.warm_up * self.program.cost + batch.length * self.wait_work for batch in batches
        )

    def independent_waits(self, batches: Sequence[Batch]) -> float:
        """A cautious count of the independent chances that the batches had to see a rare event."""
        memory = self.warm_up.memory
        return sum(max(min(batch.jobs, LANES), batch.jobs / memory) for batch in batches)

    def run(
        self, batches: Sequence[Batch], question: Expectation | Bins, executor: Executor | None
    ) -> Totals:
        totals = []
        with progress("simulating", len(batches)) as report:
            for found in run_blocks(partial(_run_batch, self, question), batches, executor):
                totals.append(found)
                report(1)
        return side_by_side(totals)


def _run_batch(
    experiment: Experiment, question: Expectation | Bins, stop: Event | None, batch: Batch
) -> Totals:
    block = new_block(experiment.program, experiment.seed, batch.stream, stop)
    block.skip(batch.warm_up)
    block.controls[:] = 0
    sums = zero_rows(BINS + 2 if isinstance(question, Bins) else 1)
    members = np.full(len(sums), np.nan)
    sample = []
    stride, done = -(-batch.length // _SAMPLE_ROWS), 0
    for waits in block.waits(batch.length * max(1, experiment.period), experiment.period):
        if experiment.tie_margin:
            waits *= waits > experiment.tie_margin
        first, done = -done % stride, done + len(waits)
        if done == batch.length:
            waits[-1, batch.counts < done] = -1.0  # negative waits are not counted
        if isinstance(question, Bins):
            add_to_bins(waits.view(np.int64), *question, sums, members.view(np.int64))
            continue
        if first < len(waits):
            sample.append(waits[first::stride].flatten())
        if isinstance(question, Excess):
            bar = question.threshold * (1 + ROUNDING) + experiment.tie_margin
            add_excess(waits, question.power, float(question.threshold), bar, sums)
        else:
            sums += np.where(waits >= 0, question(np.abs(waits)), 0.0).sum(axis=0)
    kept = members[:, None]
    if sample:
        kept = np.concatenate(sample)
        kept = kept[kept >= 0]
    return Totals([batch], sums, block.controls.copy(), kept)
