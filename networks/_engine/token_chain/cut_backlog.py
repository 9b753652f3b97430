"""Poisson arrivals to an inside too large for dense blocks: the backlog is cut off instead.

Its law falls geometrically. So the levels below the cut show how much lies beyond it, and the cut
moves up until that is negligible.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from maxplus import UnstableError
from maxplus._support import Floats
from networks._engine.estimate import Estimate
from networks._engine.recursion import Recursion

from .chain import capped_chain, too_large
from .long_run import SAFETY, LongRun
from .markov import MAX_STATES, chain_size, timed_nodes
from .saturated import chain_cycle_time

_AIM, _ENOUGH = 1e-13, 1e-11  # the chance of the levels that are cut off
_FEWEST_LEVELS = 16


class SparseWait(NamedTuple):
    """`doubt` is the error of `initial`, and `missing` the chance of the waits cut off."""

    at_once: float
    initial: Floats
    doubt: Floats
    moves: sparse.csr_array
    exits: Floats
    missing: float


def levels_needed(decay: float) -> int:
    """If each level is `decay` times as likely as the one below."""
    if decay >= 1:
        return MAX_STATES
    return max(math.ceil(math.log(_AIM * (1 - decay)) / math.log(decay)), _FEWEST_LEVELS)


class CutBacklog:
    """The stationary law at one arrival rate."""

    def __init__(self, recursion: Recursion, rate: float, max_states: int = MAX_STATES) -> None:
        inside = chain_size(recursion)
        gamma = chain_cycle_time(recursion, max_states // _FEWEST_LEVELS).value
        if rate * gamma >= 1:
            raise UnstableError(
                f"unstable: rate {rate:.6g} is not below the capacity {1 / gamma:.6g}"
            )
        anchor, cap = min(timed_nodes(recursion)), levels_needed(rate * gamma)
        while True:
            if inside * cap > max_states:
                raise too_large(max_states)
            self.chain = chain = capped_chain(recursion, anchor, cap, max_states)
            self._moves, self._arrivals = chain.matrix(chain.moves), chain.matrix(chain.arrivals)
            self._run = LongRun(chain, self._moves + rate * self._arrivals)
            law, doubt = self._run.law
            level = np.maximum(-chain.jobs_done(anchor), 0)
            # The highest levels are too unlikely to be resolved, and feel the cut.
            chances, noise = np.bincount(level, law), np.bincount(level, doubt)
            last = min(np.flatnonzero(chances > 100 * noise + _AIM).max(), 3 * cap // 4)
            first = 2 * last // 3
            decay = (chances[last] / chances[first]) ** (1 / (last - first)) if last else _AIM
            if decay < 1:
                beyond = chances[last] * decay ** (cap - last) + min(chances[cap], _AIM)
                self._missing = SAFETY * (beyond + max(chances[cap] - noise[cap], 0)) / (1 - decay)
                if self._missing <= _ENOUGH:
                    break
            cap = max(levels_needed(decay) if decay < 1 else 2 * cap, cap + cap // 4)
        top = level == cap - 1
        self._doubt = doubt + self._missing * (law + top / top.sum())

    def mean(self, values: Floats, *, each_level: float = 0) -> Estimate:
        """The mean of a function of the state; every level is listed, so `each_level` is unused."""
        found = self._run.mean(values)
        return Estimate(found.value, found.error + self._missing * np.ptp(values), found.method)

    def wait(self) -> SparseWait:
        waiting = self.chain.is_waiting()
        joined, doubt = (side @ self._arrivals for side in (self._run.law[0], self._doubt))
        moves = self._moves[np.flatnonzero(waiting)]
        return SparseWait(
            joined[~waiting].sum(),
            joined[waiting],
            doubt[waiting],
            moves[:, np.flatnonzero(waiting)],
            moves @ ~waiting,
            self._missing,
        )
