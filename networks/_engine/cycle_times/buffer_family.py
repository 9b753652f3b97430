"""Networks that differ only in the sizes of some buffers. A plan is a row of those sizes.

A buffer is the lag of one arc, so all plans share a recursion's nodes and parts. They are simulated
on the same draws, and their differences are then known far better than their cycle times.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from threading import Event

import numpy as np
from numpy.typing import ArrayLike

from maxplus._support import Floats, Integers
from networks._engine.increments.finite import finite_chain
from networks._engine.recursion import Recursion
from networks._engine.sampling.rare_services import moment
from networks._engine.sampling.samplers import service_samplers
from networks._engine.token_chain.markov import chain_size, why_not_markov
from networks._engine.token_game.saturated import departure_gaps
from networks._engine.vector_simulator.block import run_blocks
from networks._engine.vector_simulator.lanes import LANES
from networks._engine.vector_simulator.program import Program, compile_program
from networks._engine.vector_simulator.replay import replayed_cycle_times

from .parts import contenders, parts_of

Ends = tuple[str, str]
Run = Callable[[Event | None], Floats]

# Work, in about nanoseconds of one core.
_ARC = 1.7  # followed in all the lanes
_DRAW = 200.0  # of one service in all the lanes
_TOKEN_GAME_SERVICE = 40.0 * LANES
_SOLVING = 1e7  # setting up any exact solution
_MARKOV_STATE = 7e3
_DISCRETE_MOVE = 1e3
_TASK = 2e8  # enough to hide the cost of sending it, and short enough to show progress

_FEWEST_SHARING = 64  # plans in a task, so that its draws cost less than its replays
_TASK_ROWS = 2**18  # of event times: 32 MB
_WARM_UP_SHARE = 0.25
_MARK = 900_000  # a buffer unlike any number of cards or servers


@dataclass(frozen=True)
class _Template:
    """A recursion whose arcs `at` these positions belong to these `links`, with `_MARK` places."""

    recursion: Recursion
    at: list[int]
    links: list[int]

    @classmethod
    def of(cls, marked: Recursion, larger: Recursion, links: Sequence[Ends]) -> "_Template":
        index = {ends: position for position, ends in enumerate(links)}
        at = [position for position, arc in enumerate(marked.arcs) if arc != larger.arcs[position]]
        names, arcs = marked.stations, marked.arcs
        return cls(marked, at, [index[names[arcs[i].head], names[arcs[i].tail]] for i in at])

    def lags(self, plans: Integers) -> Integers:
        lags = np.tile([arc.lag for arc in self.recursion.arcs], (len(plans), 1))
        lags[:, self.at] += plans[:, self.links] - _MARK
        return lags

    def filled(self, plan: ArrayLike) -> Recursion:
        lags = self.lags(np.array([plan]))[0].tolist()
        arcs = (arc._replace(lag=lag) for arc, lag in zip(self.recursion.arcs, lags, strict=True))
        return replace(self.recursion, arcs=tuple(arcs))

    @cached_property
    def costs(self) -> tuple[float, float]:
        """Of one job in all the lanes: for each plan, and for each task."""
        if self.recursion.overtaking:
            return _TOKEN_GAME_SERVICE * len(self.recursion.services), 0.0
        draws = sum(map(len, service_samplers(self.recursion).values()))
        return _ARC * len(self.recursion.arcs), _DRAW * draws

    def runs(self, plans: Integers, seeds: list[int], jobs: int) -> Iterator[tuple[slice, Run]]:
        """Tasks for every batch of plans and every seed."""
        warm_up = math.ceil(_WARM_UP_SHARE * jobs)
        size = max(int(_TASK / (self.costs[0] * (jobs + warm_up))), 1)
        program = None
        if not self.recursion.overtaking:
            program = compile_program(self.filled(plans.max(axis=0)), math.inf)
            size = min(max(size, _FEWEST_SHARING), max(_TASK_ROWS // program.row_count, 1))
        size = math.ceil(len(plans) / math.ceil(len(plans) / size))
        for batch in (slice(first, first + size) for first in range(0, len(plans), size)):
            for seed in seeds:
                yield batch, partial(self._run, program, plans[batch], seed, jobs)

    def _run(
        self, program: Program | None, plans: Integers, seed: int, jobs: int, stop: Event | None
    ) -> Floats:
        """Without a `program`, by the token game."""
        run = seed, math.ceil(_WARM_UP_SHARE * jobs), jobs
        if program is None:
            return np.array([departure_gaps(self.filled(plan), LANES, *run) for plan in plans])
        lags = self.lags(plans)
        return replayed_cycle_times(program, lags[:, lags[0] > 0], *run, stop)


class BufferFamily:
    """`recursion_with` gives the network's recursion when the `links` have certain sizes."""

    def __init__(
        self, links: Sequence[Ends], recursion_with: Callable[[Mapping[Ends, int]], Recursion]
    ) -> None:
        self.links = tuple(links)
        marked, larger = (recursion_with(dict.fromkeys(links, _MARK + more)) for more in (0, 1))
        self._whole = _Template.of(marked, larger, links)
        pairs = zip(parts_of(marked), parts_of(larger), strict=True)
        parts = (_Template.of(one.recursion, other.recursion, links) for one, other in pairs)
        self._parts = [part for part in parts if part.at]

    def recursion(self, plan: ArrayLike) -> Recursion:
        return self._whole.filled(plan)

    @cached_property
    def rarity(self) -> float:
        """About how many jobs it takes to meet one of the long services that cause the variance.

        That is the kurtosis, which is 1/p for a long service of chance p.
        """
        laws = {law for part in self._parts for law in part.recursion.services.values()}
        raw = np.array([[moment(law, order) for order in (1, 2, 3, 4)] for law in laws])
        if not np.isfinite(raw).all():
            return math.inf
        mean, second, third, fourth = raw.T
        central = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
        variance = (second - mean**2).max()
        return float(central.max() / variance**2) if variance > 1e-6 * second.max() else 1.0

    def sampling_cost(self, plans: int) -> float:
        """Of one job for each seed."""
        costs = (part.costs for part in self._parts)
        tasks = max(plans / _FEWEST_SHARING, 1)
        return (1 + _WARM_UP_SHARE) * sum(own * plans + shared * tasks for own, shared in costs)

    def solving_cost(self, plan: ArrayLike) -> float:
        """Of the exact cycle time; infinite where there is none."""
        cost = _SOLVING
        for part in contenders(self.recursion(plan)):
            recursion = part.recursion.nameless()
            if part.is_exact:
                continue
            if not why_not_markov(recursion):
                cost += _MARKOV_STATE * chain_size(recursion)
            elif not recursion.overtaking and (chain := finite_chain(recursion)):
                cost += _SOLVING + _DISCRETE_MOVE * chain.moves.chances.nnz
            else:
                return math.inf
        return cost

    def samples(
        self,
        plans: Integers,
        seeds: list[int],
        jobs: int,
        executor: Executor | None,
        advance: Callable[[float], object],
    ) -> Floats:
        """The cycle time of each plan's slowest part with one of the links, in 16 runs a seed.

        The runs are independent, and each has the same services under all plans. `advance` is told
        the work done.
        """
        runs = [
            (number, *run)
            for number, part in enumerate(self._parts)
            for run in part.runs(plans, [seed + number for seed in seeds], jobs)
        ]
        found = np.empty((len(self._parts), len(plans), len(seeds), LANES))
        results = run_blocks(_call, [run for *_, run in runs], executor)
        for index, ((number, batch, _), result) in enumerate(zip(runs, results, strict=True)):
            found[number, batch, index % len(seeds)] = result
            advance(self.sampling_cost(len(plans)) * len(seeds) * jobs / len(runs))
        by_part = found.reshape(len(self._parts), len(plans), -1)
        return np.asarray(by_part[by_part.mean(axis=2).argmax(axis=0), np.arange(len(plans))])


def _call(stop: Event | None, run: Run) -> Floats:
    return run(stop)
