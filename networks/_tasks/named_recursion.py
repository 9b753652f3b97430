"""What the views of the tasks share: their names, their symbols, and which of them matter."""

import json
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from maxplus import Expression, LimitError, symbol
from maxplus._support import escape
from networks._engine.recursion import ARRIVAL, Arc, Recursion, recursion_of
from networks._model.event_graph import EventGraph, Model

MOST_ARCS = 500_000  # in the task graph of jobs −n to 0


class Task(NamedTuple):
    """The service of one job at one station."""

    station: str
    job: int

    def __str__(self) -> str:
        return indexed(self.station, self.job)


def indexed(name: str, job: int | str) -> str:
    """name[job], with quotes round a name that could be misread as part of a formula."""
    return f"{name if name.isidentifier() else json.dumps(name, ensure_ascii=False)}[{job}]"


def service_symbol(station: str, job: int | str) -> Expression:
    return symbol(indexed(station, job), nonnegative=True, latex=f"{_sigma(station)}_{{{job}}}")


@lru_cache(maxsize=4096)
def _sigma(station: str) -> str:
    return rf"\sigma^{{\text{{{escape(station)}}}}}"


def int_if_whole(number: Fraction) -> int | Fraction:
    return int(number) if number.denominator == 1 else number


class NamedRecursion:
    """The recursion for one target, whose nodes are named by event.

    `labels` names each event that has a service: by its station, or by itself if stations have
    several.
    """

    def __init__(self, model: Model, at: str | None) -> None:
        if not isinstance(model, Model) or model.event_graph().overtaking:
            recursion_of(model, at)  # refuses what is no model, and overtaking that matters
        self.events = model.event_graph()
        self.observed = model._target_events(at)
        self.is_network = not isinstance(model, EventGraph)
        unnamed = EventGraph(  # with no stations, the recursion keeps the names of the events
            self.events.events, self.events.arcs, inputs=self.events.inputs, outputs=self.observed
        )
        self.recursion: Recursion = recursion_of(unnamed, None if self.is_network else at)
        self.laws = {name: law for name, law in self.events.events.items() if law is not None}
        self.labels = {name: self.events._station_of(name) for name in self.laws}
        if len(set(self.labels.values())) < len(self.labels):
            self.labels = {name: name for name in self.laws}

    def label(self, node: int) -> str:
        return self.labels[self.recursion.stations[node]]

    def unrolled(self, n: int) -> Iterator[tuple[int, int, list[Arc]]]:
        """(node, job, arcs in) on the paths from an arrival to job 0's target, in order.

        D_n of a network never decreases, so only job −n's arrival starts a path. Elsewhere every
        arrival does, which gives max(D_0, …, D_n).
        """
        recursion = self.recursion
        if (n + 1) * len(recursion.arcs) > MOST_ARCS:
            raise LimitError(
                f"n = {n:,} takes the task graph past the limit of {MOST_ARCS:,} arcs; "
                f"this model allows n up to {MOST_ARCS // len(recursion.arcs) - 1:,}"
            )
        count, jobs = len(recursion.laws), range(-n, 1)
        needed = {(recursion.target, 0)}
        for job in reversed(jobs):
            for node in reversed(range(count)):
                if (node, job) in needed:
                    needed.update((arc.tail, job - arc.lag) for arc in recursion.incoming[node])
        reached = {(ARRIVAL, job) for job in (jobs[:1] if self.is_network else jobs)}
        for job in jobs:
            for node in range(1, count):
                arcs = [a for a in recursion.incoming[node] if (a.tail, job - a.lag) in reached]
                if arcs and (node, job) in needed:
                    reached.add((node, job))
                    yield node, job, arcs
