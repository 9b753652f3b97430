"""The first jobs of a network after an empty start, with their critical path."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from maxplus import LimitError
from networks._engine.recursion import ARRIVAL, Arc
from networks._model.layout import Layout

from .board import lay_out
from .play import Play
from .stations import merged

MAX_VISITS = 20_000


class Visit(NamedTuple):
    station: str
    server: int
    job: int
    start: float
    completion: float
    leaving: float
    is_critical: bool  # on the path that decides when the last of the jobs is finished


def first_visits(network: Layout, rate: float | None, jobs: int, seed: int) -> list[Visit]:
    """Without a `rate`, all the jobs are there from the start."""
    if (count := jobs * len(network.stations)) > MAX_VISITS:
        raise LimitError(f"the chart would have {count:,} bars, past the limit of {MAX_VISITS:,}")
    recursion, serving, leaving, _ = merged(network)
    # The target passes nothing on, so tokens that lead from a twin of it are all that will come.
    supply, fed = recursion.target, [arc.head for arc in recursion.arcs if arc.tail == ARRIVAL]
    arcs = [arc._replace(head=supply + 1) if arc.head == supply else arc for arc in recursion.arcs]
    arcs += [Arc(supply, head, jobs, Fraction()) for head in (ARRIVAL, *fed)]
    limited = replace(
        recursion,
        stations=(*recursion.stations, "target"),
        laws=(*recursion.laws, None),
        arcs=tuple(arcs),
    )
    board = lay_out(limited, rate)
    play = Play(board, seed, (), logged=jobs * len(board.nodes))
    play.run(jobs)
    log = play.log[: play.logged]
    critical, entry = set(), len(log) - 1
    while entry >= 0:
        critical.add(entry)
        entry = int(log["cause"][entry])

    origin = log["start"][log["node"] == fed[0]].min()
    feeder = {link.target: link.source for link in network.links}
    order: dict[str, list[int]] = {}  # in which the jobs leave each station
    visits = []
    for name in sorted(serving, key=serving.__getitem__):
        entries = np.flatnonzero(log["node"] == serving[name])
        starts, ends = log["start"][entries] - origin, log["end"][entries] - origin
        overtakes = serving[name] in recursion.overtaking
        turns = np.argsort(ends, kind="stable") if overtakes else np.arange(jobs)
        leavings = np.empty(jobs)
        leavings[turns] = log["start"][log["node"] == leaving[name]] - origin
        entering = order[feeder[name]] if name in feeder else list(range(jobs))
        order[name] = [entering[turn] for turn in turns]
        free = np.zeros(min(network.stations[name].servers, jobs))
        for turn, job in enumerate(entering):
            server = int(np.argmax(free <= starts[turn]))
            free[server] = leavings[turn]
            times = float(starts[turn]), float(ends[turn]), float(leavings[turn])
            visits.append(Visit(name, server, job, *times, entries[turn] in critical))
    return visits
