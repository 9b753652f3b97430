"""The state of one replication, and how to move it on."""

from concurrent.futures import CancelledError
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from maxplus import LimitError
from maxplus._support import Floats
from networks._engine.sampling.draws import SPLIT_MIX_STEP

from . import kernel
from .board import BATCH, NEVER, Board, table

MAX_PATH_ENTRIES = 2**21  # running services times stations; 16 MB for each replication
MAX_JOBS_INSIDE = 2**22  # whose arrival times are kept

_STEPS = 2**20  # some hundredths of a second, after which Python can see an interrupt
_STATE = table("top spare current free jobs logged cause", "clock elapsed")
_TALLY = table("count", "times area")
_SLOT = table("node jobs entry next", "length stamp")
_ENTRY = table("node cause", "start end")
_NO_WAITS = np.empty(0)


class PlayTotals(NamedTuple):
    """Sums over a stretch of a run. Those of several replications have a last axis for them."""

    jobs: Floats
    time: Floats
    counts: Floats  # by tally
    areas: Floats  # by tally: the integral over time of its count less the target's
    held: Floats  # by node: the time that finished jobs waited for earlier ones
    surprises: Floats  # by node: the draws less their mean
    weighted: Floats  # by node: the same, each times the number of jobs then in the system
    path: Floats  # by owner: its time on the critical path


class Play:
    """One replication, which starts empty. `stream` tells apart those that share a seed.

    Every node has random numbers of its own, so its n-th service is the same whatever the buffers
    and cards are. `log` gets the first so many starts, each with the entry whose end set it off.
    """

    def __init__(
        self, board: Board, seed: int, stream: tuple[int, ...], *, logged: int = 0
    ) -> None:
        self.board = board
        self.nodes = board.nodes.copy()
        self._arcs = board.arcs.copy()
        sequence = np.random.SeedSequence(seed, spawn_key=stream)
        self.nodes["stream"] = sequence.generate_state(len(self.nodes), np.uint64).view(np.int64)
        self.log: NDArray[Any] = np.zeros(logged, _ENTRY)
        self.nodes["is_watched"] |= logged > 0
        self._horizon = np.inf if logged else board.horizon
        self._state = np.zeros(1, _STATE)
        self._state["cause"] = -1
        self._tallies = np.zeros(2 * len(self.nodes) + 1, _TALLY)
        self._times = np.zeros(BATCH * len(board.draws.draws))
        self._ready = np.zeros(len(self.nodes) + 1, np.int64)
        self._slots = np.zeros(2, _SLOT)
        self._due, self._winners = np.zeros((2, 4), np.int64)
        self._paths = np.zeros((2, len(board.owners) if board.saturated else 0))
        self._stamps = np.zeros((board.queues, 16 if board.queues else 0))
        self._taken = np.zeros(len(self._tallies), np.int64)
        kernel.empty(*self._marking)

    def __setstate__(self, fields: dict[str, Any]) -> None:
        """Arrays that crossed a network may be read-only or out of alignment."""
        for name, value in fields.items():
            setattr(self, name, value.copy() if isinstance(value, np.ndarray) else value)

    @property
    def jobs(self) -> int:
        return int(self._state["jobs"][0])

    @property
    def logged(self) -> int:
        return int(self._state["logged"][0])

    def run(
        self, jobs: int, stop: Event | None = None, waits: Floats = _NO_WAITS, tagged: int = -1
    ) -> None:
        """Play until so many more jobs have reached the target, and write down their `waits`.

        With a `tagged` job, only that one counts, and the system is emptied after it.
        """
        board, goal = self.board, self.jobs + jobs
        draws = [np.require(part, None, ("A", "W")) for part in board.draws]
        while True:
            if stop is not None and stop.is_set():
                raise CancelledError
            tables = self._times, self._paths, self._stamps, *draws
            plan = board.target, self._horizon, tagged, goal, _STEPS
            arguments: tuple[Any, ...] = (*self._marking, *tables, *plan, waits, self.log)
            outcome = kernel.advance(*arguments)
            if outcome == kernel.DONE:
                return
            if outcome == kernel.NEEDS_SLOTS:
                self._double_slots()
            elif outcome == kernel.NEEDS_STAMPS:
                self._double_stamps()

    def skip_draws(self, jobs: int) -> None:
        """Pass over the random numbers of so many jobs."""
        count = (jobs * (1 + self.nodes["fails"])).astype(np.uint64)
        self.nodes["stream"] += (count * np.uint64(SPLIT_MIX_STEP)).view(np.int64)

    def take_totals(self) -> PlayTotals:
        """The sums since the last call."""
        state, tallies, nodes = self._state, self._tallies, self.nodes
        kernel.restart_clock(
            state, tallies, self._slots, self._due, self._stamps, self.board.target
        )
        counts, self._taken = tallies["count"] - self._taken, tallies["count"].copy()
        sums = tallies["area"], nodes["held"], nodes["surprise"], nodes["weighted"]
        path = self._paths[state["current"][0]].copy()
        jobs, time = np.array(counts[2 * self.board.target], float), np.array(state["elapsed"][0])
        totals = PlayTotals._make([jobs, time, counts.astype(float), *map(np.copy, sums), path])
        for part in (state["elapsed"], *sums):
            part[:] = 0
        self._paths -= path
        return totals

    @property
    def _marking(self) -> tuple[Any, ...]:
        tokens = self._arcs, self._ready
        return (
            self._state,
            self.nodes,
            self._tallies,
            *tokens,
            self._slots,
            self._due,
            self._winners,
        )

    def _double_slots(self) -> None:
        """All the slots are in use; their tree becomes the left half of one twice as wide."""
        size = len(self._slots)
        if 2 * size * max(1, self._paths.shape[1]) > MAX_PATH_ENTRIES:
            raise LimitError(
                f"over {size:,} services and transports run at once, which is past the simulator's "
                "size limit for a network of this many stations"
            )
        self._slots = np.concatenate([self._slots, self._slots])
        self._slots["next"] = np.arange(1, 2 * size + 1)
        self._paths = np.concatenate([self._paths, self._paths])
        due, winners = np.full(4 * size, NEVER), np.zeros(4 * size, np.int64)
        for level in range(size.bit_length()):
            width = 1 << level
            due[2 * width : 3 * width] = self._due[width : 2 * width]
            winners[2 * width : 3 * width] = self._winners[width : 2 * width]
            winners[3 * width : 4 * width] = np.arange(size, 2 * size, size // width)
        due[1], winners[1] = due[2], winners[2]
        self._due, self._winners = due, winners

    def _double_stamps(self) -> None:
        """Job n is at n modulo the length, so two copies side by side keep every job in place."""
        if 2 * self._stamps.size > MAX_JOBS_INSIDE:
            raise LimitError(
                f"over {self._stamps.shape[1]:,} jobs are in the system at once, which is past the "
                "size limit of the simulator for overtaking"
            )
        self._stamps = np.tile(self._stamps, 2)
