"""D_0, …, D_K for many draws of the services, by walking the task graph back from the target."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from expansions._series.jobs import jobs_needed
from maxplus._support import Floats, Integers, kernel
from networks import Law
from networks._engine import Discrete, Recursion

_LANES = 64
_DECIMALS = 10**6
_FEW_ATOMS = 1000
_LARGEST_SCALE = 2**40


@dataclass(frozen=True)
class Draws:
    """The services that follow one random law: their rows, and their Sobol dimensions."""

    law: Law
    rows: slice
    dimensions: Integers
    station: str  # the first to need the law,
    first_term: int  # and the least n whose D_n does


class PathSampler:
    """The tasks that D_0, …, D_(terms−1) depend on, the target's own job first.

    For job m after an empty start, D_n = D_m beyond n = m.
    """

    def __init__(self, recursion: Recursion, terms: int, job: int | None) -> None:
        self.terms = terms
        self.jobs = jobs_needed(terms, job)
        arcs = [arc for arc in recursion.arcs if arc.lag < self.jobs]
        self.arcs = np.array([(arc.tail, arc.head, arc.lag) for arc in reversed(arcs)], np.int64)
        # In units of 1 / scale most atoms and delays are whole, so that 0.1 + 0.2 > 0.3 is false.
        self.scale = _common_denominator(recursion)
        self.delays = np.array([float(arc.delay * self.scale) for arc in reversed(arcs)])
        self.constants = np.zeros(len(recursion.laws))
        self.rows = np.full((self.jobs, len(recursion.laws)), -1)
        needed = np.zeros(self.rows.shape, dtype=bool)
        needed[0, recursion.target] = True
        tasks: dict[Law, list[tuple[int, int, int]]] = defaultdict(list)
        self.dimensions = 0
        for n in range(self.jobs):
            for node in reversed(range(len(recursion.laws))):
                if not needed[n, node]:
                    continue
                for arc in recursion.incoming[node]:
                    if n + arc.lag < self.jobs:
                        needed[n + arc.lag, arc.tail] = True
                law = recursion.laws[node]
                if law is not None and law.low == law.high:
                    self.constants[node] = float(law.low * self.scale)
                elif law is not None:
                    tasks[law].append((n, node, self.dimensions))
                    self.dimensions += 1
        self.draws: list[Draws] = []
        row = 0
        for law, own in tasks.items():
            jobs, nodes, dimensions = np.array(own, np.int64).T.copy()
            self.rows[jobs, nodes] = np.arange(row, row + len(own))
            station = recursion.stations[nodes[0]]
            self.draws.append(
                Draws(law, slice(row, row + len(own)), dimensions, station, int(jobs[0]))
            )
            row += len(own)

    def lengths(self, columns: int, services: Callable[[Draws], Floats | float]) -> Floats:
        """D_n in row n, with one column for each column of the services."""
        times = np.empty((self.dimensions, columns))
        for draws in self.draws:
            times[draws.rows] = services(draws)
        lengths = np.empty((self.terms, columns))
        _walk(self.arcs, self.delays, self.constants, self.rows, times, float(self.scale), lengths)
        lengths[self.jobs :] = lengths[self.jobs - 1]
        return lengths


def _common_denominator(recursion: Recursion) -> int:
    numbers = [arc.delay for arc in recursion.arcs]
    for law in recursion.services.values():
        if isinstance(law, Discrete) and law._atom_count <= _FEW_ATOMS:
            numbers.extend(law.values)
    scale = _DECIMALS
    for denominator in sorted({number.denominator for number in numbers}):
        if math.lcm(scale, denominator) <= _LARGEST_SCALE:
            scale = math.lcm(scale, denominator)
    return scale


@kernel
def _walk(
    arcs: Integers,
    delays: Floats,
    constants: Floats,
    rows: Integers,
    times: Floats,
    scale: float,
    lengths: Floats,
) -> None:
    """`longest[n, v]` is the longest path from event v of job −n to the target of job 0."""
    jobs, nodes = rows.shape
    width = min(_LANES, lengths.shape[1])
    longest = np.empty((jobs, nodes, width))
    before = np.empty(width)
    for first in range(0, lengths.shape[1], width):
        lanes = min(width, lengths.shape[1] - first)
        longest.fill(-np.inf)
        longest[0, nodes - 1].fill(0.0)
        for n in range(jobs):
            node = -1
            for index in range(len(arcs)):
                if arcs[index, 1] != node:
                    node = arcs[index, 1]
                    after = longest[n, node]
                    if rows[n, node] < 0:
                        for lane in range(lanes):
                            before[lane] = after[lane] + constants[node]
                    else:
                        own = times[rows[n, node], first : first + lanes]
                        for lane in range(lanes):
                            time = own[lane] * scale
                            whole = np.rint(time)
                            time = whole if abs(time - whole) <= 5e-16 * time else time
                            before[lane] = after[lane] + time
                if n + arcs[index, 2] < jobs:
                    into, delay = longest[n + arcs[index, 2], arcs[index, 0]], delays[index]
                    for lane in range(lanes):
                        length = before[lane] + delay
                        into[lane] = length if length > into[lane] else into[lane]
            for lane in range(lanes):
                length = longest[n, 0, lane] / scale
                lengths[n, first + lane] = (
                    max(length, lengths[n - 1, first + lane]) if n else length
                )
