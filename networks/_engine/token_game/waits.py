"""Each job's wait where jobs overtake, behind the same face as the vector simulator's blocks."""

from collections.abc import Iterator
from threading import Event

import numpy as np

from maxplus._support import Floats
from networks._engine.moments import overtaking_on_the_way
from networks._engine.recursion import Recursion
from networks._engine.vector_simulator.lanes import LANES

from .board import Board, lay_out
from .play import Play

_CHUNK_JOBS = 4096


class GameBlock:
    """`LANES` replications that start empty. Their waits come in the order in which they end."""

    def __init__(
        self, board: Board, seed: int, stream: tuple[int, ...], stop: Event | None
    ) -> None:
        self._origin = board, seed, stream, stop
        self._plays = [Play(board, seed, (*stream, lane)) for lane in range(LANES)]
        self._timed, self._stop = np.flatnonzero(board.nodes["law"] >= 0), stop
        self.controls = np.zeros((board.control_count, LANES))  # each has a mean of 0
        self.job = 0

    def emptied(self) -> "GameBlock":
        """A twin that forgets the jobs so far, and will see the same arrivals and services."""
        twin = GameBlock(*self._origin)
        for play in twin._plays:
            play.skip_draws(self.job)
        return twin

    def waits(self, jobs: int, period: int = 0) -> Iterator[Floats]:
        """With a `period`, only the wait of the last job of each history of that many."""
        count = jobs // max(1, period)
        for done in range(0, count, _CHUNK_JOBS):
            waits = np.empty((LANES, min(_CHUNK_JOBS, count - done)))
            for lane, play in enumerate(self._plays):
                play.run(waits.shape[1], self._stop, waits[lane], period - 1)
                totals = play.take_totals()
                luck = np.column_stack([totals.weighted, totals.surprises])
                self.controls[:, lane] += luck[self._timed].ravel()
            self.job += waits.shape[1]
            yield np.ascontiguousarray(waits.T)

    def skip(self, jobs: int) -> None:
        for _ in self.waits(jobs):
            pass


def board_for_waits(recursion: Recursion, rate: float) -> Board:
    """Where jobs cannot be followed, the n-th to finish counts as the n-th to arrive."""
    passed, on_branches = overtaking_on_the_way(recursion)
    return lay_out(recursion, rate, passes=[] if on_branches else passed)
