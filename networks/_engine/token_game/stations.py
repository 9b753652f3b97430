"""A network's time-average marking, read as shares, levels and work in process."""

import math
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from maxplus._support import Floats, progress
from networks._engine.averages import Averages, Shares, watched
from networks._engine.estimate import Estimate, exactly
from networks._engine.recursion import ARRIVAL, OperatingPoint, Recursion
from networks._model.elements import Link
from networks._model.layout import Layout

from .board import Board, lay_out
from .long_run import Stage, stages
from .saturated import criticality_of, cycle_time_of, is_sharp

_ZERO = exactly(0)
_RELEASED, _ARRIVED = -1, 2 * ARRIVAL + 1  # tallies


class Merged(NamedTuple):
    """A network's events, with each station's start and completion as one node in `serving`."""

    recursion: Recursion
    serving: dict[str, int]
    leaving: dict[str, int]
    releases: list[int]


class SimulatedAverages(NamedTuple):
    averages: Averages
    jobs: int
    warm_up: int
    is_settled: bool
    is_precise: bool


def merged(network: Layout) -> Merged:
    """Tokens cannot pass each other, so the arcs that only keep the order go too."""
    recursion, node, releases = watched(network)
    starting, serving, leaving = (
        {name: node[f"{event}({name})"] for name in network.stations} for event in "SCL"
    )
    moved = dict(zip(starting.values(), serving.values(), strict=True))
    arcs = tuple(
        arc._replace(head=moved.get(arc.head, arc.head))
        for arc in recursion.arcs
        if arc.tail not in moved and arc.tail != arc.head
    )
    releases = [moved.get(release, release) for release in releases]
    return Merged(replace(recursion, arcs=arcs), serving, leaving, releases)


def simulated_averages(
    network: Layout,
    point: OperatingPoint | None,
    criticality: Shares | None,
    *,
    tolerance: float,
    max_work: float,
    jobs: int | None,
    seed: int,
    executor: Executor | None,
) -> SimulatedAverages:
    """Run `jobs` jobs, or else until the `tolerance` is met. Without a `point`, jobs never run out.

    The stock must stay bounded. `criticality` is given if it is known, as it must be at a rate.
    """
    rate, load = (point.rate, point.load) if point else (None, 0.0)
    watch = merged(network)
    board = lay_out(watch.recursion, rate, releases=watch.releases)
    reader = _Reader(network, watch, board, rate, load)
    weights = {owner: share.value for owner, share in (criticality or {}).items()}
    most = jobs or max_work / board.timed
    with progress("simulating", 1 if jobs else None) as advance:
        done = 0.0
        for stage in stages(board, seed=seed, most_jobs=most, executor=executor, weights=weights):
            advance(stage.share_of_limit - done)
            done = stage.share_of_limit
            if done < 1 and (jobs or not stage.is_settled or stage.is_too_short):
                continue
            averages = reader.averages(stage)
            shares = criticality or criticality_of(stage)
            precise = _is_precise(averages, tolerance)
            if precise and (criticality or is_sharp(stage, shares, tolerance)):
                break
    averages = replace(averages, criticality=shares)
    return SimulatedAverages(averages, stage.jobs, stage.warm_up, stage.is_settled, precise)


def _is_precise(found: Averages, tolerance: float) -> bool:
    """The levels of a long line wander slowly, and each is a small part of the work in process."""
    shares = *found.occupied.values(), *found.blocked.values(), *found.idle.values()
    stocks = *found.levels.values(), found.backlog or _ZERO
    totals = found.throughput, found.wip, found.flow_time
    return (
        all(share.error <= tolerance for share in shares)
        and all(
            stock.error <= tolerance * max(1 + stock.value, found.wip.value / 10)
            for stock in stocks
        )
        and all(total.error <= tolerance * total.value for total in totals)
    )


@dataclass(frozen=True)
class _Reader:
    network: Layout
    watch: Merged
    board: Board
    rate: float | None
    load: float

    def averages(self, stage: Stage) -> Averages:
        occupied, blocked, idle = self._shares(stage)
        areas, links = stage.totals.areas, self.network.links
        serving, leaving = self.watch.serving, self.watch.leaving
        stocks = [areas[2 * leaving[x.source]] - areas[2 * serving[x.target]] for x in links]
        stocks += [areas[_RELEASED], areas[_ARRIVED] - areas[_RELEASED]]
        doubts = self._unseen_stocks(stage)
        *levels, wip, backlog = map(stage.judged, stage.time_averages(np.array(stocks), doubts))
        if self.rate is None:
            gamma = cycle_time_of(stage)
            throughput = replace(gamma, value=1 / gamma.value, error=gamma.error / gamma.value**2)
            doubt = (doubts[-2] + wip.value * stage.unseen) * gamma.value
            times = stage.ratios(areas[_RELEASED][None], stage.totals.jobs, doubt)
            flow_time = stage.judged(times[0])
        else:
            throughput = exactly(self.rate)
            flow_time = replace(wip, value=wip.value / self.rate, error=wip.error / self.rate)
        by_link = {
            (link.source, link.target): _ZERO if self._is_always_empty(link) else level
            for link, level in zip(links, levels, strict=True)
        }
        waiting = None if self.rate is None else backlog
        return Averages(throughput, wip, flow_time, occupied, blocked, idle, by_link, waiting)

    def _shares(self, stage: Stage) -> Iterable[dict[str, Estimate]]:
        stations, totals = self.network.stations, stage.totals
        serving, leaving = (np.array(list(nodes.values())) for nodes in self.watch[1:3])
        started, completed, left = totals.areas[[2 * serving, 2 * serving + 1, 2 * leaving], :]
        completed = completed + totals.held[serving]
        servers = np.array([[station.servers] for station in stations.values()])
        areas = started - completed, completed - left, servers * totals.time - (started - left)
        per_server = np.concatenate([area / servers for area in areas])
        found = map(stage.judged, stage.time_averages(per_server, stage.unseen))
        occupied, blocked, idle = (
            dict(zip(stations, islice(found, len(stations)), strict=True)) for _ in areas
        )
        for name, station in stations.items():
            keeps_waiting = station._can_finish_out_of_order and not station.overtaking
            if self._in_degrees[self.watch.leaving[name]] == 1 and not keeps_waiting:
                blocked[name] = _ZERO
            if self._in_degrees[self.watch.serving[name]] == 1:
                idle[name] = _ZERO
        return occupied, blocked, idle

    @cached_property
    def _in_degrees(self) -> Counter[int]:
        return Counter(self.board.arcs["head"].tolist())

    def _is_always_empty(self, link: Link) -> bool:
        """A job leaves only for a free server, which waits for nothing else."""
        direct = link.buffer == 0 and not link.delay
        plain = self.network.stations[link.target].stage_cards is None
        return direct and plain and self._in_degrees[self.watch.serving[link.target]] == 2

    def _unseen_stocks(self, stage: Stage) -> Floats:
        """What services too rare for the run would add to the levels, the wip and the backlog.

        A stop of s cycle times piles up s jobs, for s / (1 − load) cycle times, if there is room.
        """
        stations = self.network.stations
        unlimited = stage.unseen_square / (1 - self.load) / 2
        firsts = len(self.watch.releases)
        outputs = self.network.event_graph().outputs
        cards = [
            limit.cards
            for limit in self.network.limits
            if firsts == 1
            and outputs == (f"L({limit.target})",)
            and all(link.target != limit.source for link in self.network.links)
        ]
        rooms = [
            math.inf if link.buffer is None else link.buffer + stations[link.target].servers
            for link in self.network.links
        ]
        rooms.append(sum(rooms) + sum(station.servers for station in stations.values()))
        limited = np.array([*np.minimum(rooms, min(cards, default=math.inf)), math.inf])
        with np.errstate(invalid="ignore"):
            return np.fmin(limited * stage.unseen, unlimited)
