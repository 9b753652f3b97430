"""Poisson arrivals to a network whose buffers or cards keep the inside finite.

The level is the number of jobs that the first service has still to do, and the phase is the rest
of the state. From some level on an arrival only joins the backlog, so the chain is a QBD, and the
stationary law there is x·Rⁿ.

Follow one arriving job, and ignore later ones. A time t later the law of those levels is still
geometric, y·exp(Tt)·Rⁿ, with T = local + R·down. So the job's wait is phase-type, with one phase
for each phase of the QBD and each state of the low levels.
"""

import math
from contextlib import nullcontext
from functools import lru_cache
from typing import NamedTuple

import networkx as nx
import numpy as np

from maxplus import LimitError, MaxPlusError
from maxplus._support import Floats, Integers, one_blas_thread
from networks._engine.estimate import Estimate
from networks._engine.increments.merging import merge_rows
from networks._engine.recursion import Recursion
from networks.queues import QBD

from .chain import TokenChain, capped_chain
from .cut_backlog import CutBacklog, levels_needed
from .long_run import EPSILON
from .markov import MAX_STATES, METHOD, chain_size, has_finite_inside, require_markov, timed_nodes
from .saturated import chain_cycle_time

_MAX_INSIDE, _MAX_LOW_STATES = 2_000, 3_000
_MAX_LISTED = 100_000
_SAFETY = 8
_ALWAYS_DENSE = 1_000  # states inside; up to here, too, a second thread gains little
# In about nanoseconds on two cores: some seventy dense products, or the search and two solves.
_WORK_A_CUBE, _WORK_A_STATE = 3.0, 2e4


def solved_backlog(
    recursion: Recursion, rate: float, max_work: float = math.inf
) -> "Backlog | CutBacklog":
    """By dense blocks where that is affordable: they hold at any load, and far into the tail."""
    recursion.require_poisson("a direct solution")
    require_markov(recursion)
    if not has_finite_inside(recursion):
        raise MaxPlusError("no buffers or cards limit the number of jobs inside the network")
    inside, max_states = chain_size(recursion), int(min(max_work / _WORK_A_STATE, MAX_STATES))
    # The size is an estimate, so a tenth more is tried. Dense blocks are worth twice the work.
    fits = inside <= 1.1 * _MAX_INSIDE and _WORK_A_CUBE * inside**3 <= max_work
    if fits and inside > _ALWAYS_DENSE:
        cut = inside * levels_needed(rate * chain_cycle_time(recursion).value)
        fits = cut > max_states or _WORK_A_CUBE * inside**3 < 2 * _WORK_A_STATE * cut
    levels = _levels_of(recursion) if fits else None
    if levels is None:
        return CutBacklog(recursion, rate, max_states)
    with one_blas_thread() if inside <= _ALWAYS_DENSE else nullcontext():
        return Backlog(levels, rate)


class _Levels(NamedTuple):
    """Lists of states: the low levels, and the next two levels in the same order of phases."""

    chain: TokenChain
    low: Integers
    first: Integers
    second: Integers


class DenseWait(NamedTuple):
    """The chance of no wait and of each first phase, and the rates, to a relative `accuracy`."""

    at_once: float
    initial: Floats
    moves: Floats
    exits: Floats
    accuracy: float


class Backlog:
    """The stationary law at one arrival rate. `accuracy` is the relative error of its means."""

    def __init__(self, levels: _Levels, rate: float) -> None:
        self._levels = levels
        chain, low, first, second = levels
        self.chain = chain
        self._moves, self._arrivals = chain.matrix(chain.moves), chain.matrix(chain.arrivals)
        both = self._moves + rate * self._arrivals
        self._local, self._down = (both[second][:, to].toarray() for to in (second, first))
        up = rate * np.eye(len(first))
        rise, stay = (both[low][:, to].toarray() for to in (first, low))
        process = QBD(
            up,
            _with_diagonal(self._local, rate + self._down.sum(axis=1)),
            self._down,
            boundary_local=_with_diagonal(stay, rise.sum(axis=1)),
            boundary_up=rise,
            boundary_down=both[first][:, low].toarray(),
        )
        self._ratio, self._low_law = process.rate_matrix, process.level(0)
        gap = np.eye(len(first)) - self._ratio
        self._beyond = np.linalg.solve(gap, self._ratio.sum(axis=1))  # Σ Rⁿ·1, from n = 1
        self._above = 1 + self._beyond
        self._high_law = np.linalg.solve(gap.T, process.level(1))
        # The flows up and down between two levels must balance, phase by phase. Whatever they
        # miss counts once for each level that the backlog spans.
        imbalance = np.abs(self._ratio @ self._down.sum(axis=1) / rate - 1).max()
        rounding = EPSILON * (2 + math.sqrt(len(low) + len(first)))
        self.accuracy = _SAFETY * (imbalance + rounding) * self._above.max()

    def mean(self, values: Floats, *, each_level: float = 0) -> Estimate:
        """The mean of a function of the state that grows by `each_level` in the high levels."""
        low, high = values[self._levels.low], values[self._levels.first]
        high = high + each_level * self._beyond
        size = self._low_law @ np.abs(low) + self._high_law @ np.abs(high)
        mean = float(self._low_law @ low + self._high_law @ high)
        return Estimate(mean, self.accuracy * size, METHOD)

    def wait(self) -> DenseWait:
        low, first = self._levels.low, self._levels.first
        waiting = self.chain.is_waiting()
        kept = low[waiting[low]]
        joined = self._low_law @ self._arrivals[low]
        # A phase stands for all the high levels at once, which makes it `_above` times as heavy.
        weights = np.concatenate([np.ones(len(kept)), self._above])
        phases = np.concatenate([kept, first])
        moves = self._moves[phases][:, phases].toarray()
        moves[len(kept) :, len(kept) :] += self._ratio @ self._down
        np.fill_diagonal(moves, 0)
        exits = self._moves[phases] @ ~waiting
        return DenseWait(
            joined[~waiting].sum(),
            joined[phases] * weights,
            moves * weights / weights[:, None],
            exits / weights,
            self.accuracy,
        )


def _with_diagonal(moves: Floats, exits: Floats) -> Floats:
    return moves - np.diag(moves.sum(axis=1) + exits)


@lru_cache(maxsize=4)
def _levels_of(recursion: Recursion) -> _Levels | None:
    """None if the blocks are too large."""
    anchor = min(timed_nodes(recursion))
    inside = sorted({anchor, *nx.descendants(recursion.graph(), anchor)} - {recursion.target})
    cap = 4
    while True:
        try:
            chain = capped_chain(recursion, anchor, cap, _MAX_LISTED)
        except LimitError:
            return None
        states, level = chain.states, -chain.jobs_done(anchor)
        counts = states[:, inside] - states[:, [anchor]]
        phase = merge_rows(np.hstack([counts, states[:, recursion.target :]]))[1]
        before, after = chain.matrix(chain.arrivals).nonzero()
        felt = before[phase[before] != phase[after]]
        lowest = 1 + max(level[felt].max(initial=level[0]), level[~chain.is_waiting()].max())
        order = np.argsort(phase, kind="stable")
        low = np.flatnonzero(level < lowest)
        first, second = (order[level[order] == lowest + step] for step in (0, 1))
        if len(low) > _MAX_LOW_STATES or len(first) > _MAX_INSIDE:
            return None
        if lowest + 2 <= cap and np.array_equal(phase[first], phase[second]):
            return _Levels(chain, low, first, second)
        cap += cap // 2
