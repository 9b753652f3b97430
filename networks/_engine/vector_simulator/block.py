"""The state of `LANES` independent replications, and how to move it on."""

import copy
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from functools import partial
from threading import Event

import numpy as np
from numpy.typing import NDArray

from maxplus._support import Result, Task, run_tasks

from .kernels import advance
from .lanes import LANES, zero_rows
from .program import CONTROL_ROWS, Program, Tables

_CHUNK_JOBS = 4096  # the waits of a chunk stay in the processor's cache
_CHUNK_WORK = 2**23  # some hundredths of a second, after which Python can see an interrupt


class Block:
    """Replications that start empty. `stream` tells apart the blocks that share a seed.

    Setting `stop`, from any thread, makes a running block give up.
    """

    def __init__(
        self, program: Program, seed: int, stream: tuple[int, ...], stop: Event | None = None
    ) -> None:
        self.program = program
        self.stop = stop
        # Arrays that crossed a network may be read-only, which would compile a second kernel.
        self.tables = Tables(*(np.require(table, None, ("A", "W")) for table in program.tables))
        self.rows = zero_rows(program.row_count)
        self.rows[list(program.constants)] = np.array(list(program.constants.values()))[:, None]
        words = np.random.SeedSequence(seed, spawn_key=stream).generate_state(3 * LANES, np.uint64)
        self.generators = np.array(words, np.uint64).reshape(3, LANES)
        self.job = 0
        self.age = 0

    @property
    def controls(self) -> NDArray[np.float64]:
        """The sums of the control variates, as a view."""
        return self.rows[CONTROL_ROWS : CONTROL_ROWS + self.program.control_count]

    def emptied(self) -> "Block":
        """A twin that forgets the jobs so far, and will see the same arrivals and services."""
        twin = copy.copy(self)
        twin.rows = zero_rows(len(self.rows))
        twin.rows[:] = self.rows
        twin.generators = self.generators.copy()
        twin.age = 0
        return twin

    def waits(self, jobs: int, period: int = 0) -> Iterator[NDArray[np.float64]]:
        """Run `jobs` jobs in each lane; yield their waits in chunks, each overwriting the last."""
        program = self.program
        chunk = max(1, min(jobs, _CHUNK_JOBS, _CHUNK_WORK // program.cost))
        waits = zero_rows(chunk)
        layout = program.gap_ring, program.gap_mask, program.mean_gap, program.mean_draws
        fixed = (*self.tables, *layout, self.rows, self.generators)
        for done in range(0, jobs, chunk):
            if self.stop is not None and self.stop.is_set():
                raise CancelledError
            steps = min(chunk, jobs - done)
            kept = advance(*fixed, self.job, self.age, period, steps, waits)
            self.job += steps
            self.age = (self.age + steps) % period if period else self.age + steps
            if kept:
                yield waits[:kept]

    def skip(self, jobs: int) -> None:
        for _ in self.waits(jobs):
            pass


def run_blocks(
    function: Callable[[Event | None, Task], Result],
    tasks: Iterable[Task],
    executor: Executor | None = None,
) -> Iterator[Result]:
    """`run_tasks` for long tasks: on threads they get an event, set when the caller gives up."""
    stop = Event() if executor is None or isinstance(executor, ThreadPoolExecutor) else None
    try:
        yield from run_tasks(partial(function, stop), tasks, executor)
    finally:
        if stop is not None:
            stop.set()
