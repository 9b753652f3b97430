"""Networks that lie further out than a bounding network, and are easier to solve."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

import networkx as nx

from maxplus._support import counted
from networks._engine import (
    ARRIVAL,
    Arc,
    Discrete,
    Recursion,
    Side,
    discrete_law,
    on_lattice,
    phase_type_above,
    why_not_markov,
)

_CELLS = (1, 2, 4, 8, 16, 32, 64)
_PHASES = (1, 2, 4, 8, 16)
_LAGS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
_LATTICES = 8


class Rung(NamedTuple):
    network: Recursion
    change: str  # how it differs from the bounding network


def ladders(network: Recursion, side: Side) -> list[Iterator[Rung]]:
    """Sequences of networks on that side of `network`, each nearer and dearer than the last."""
    if side != "upper":
        return [_distinct(_fewer_cells(network, side))]
    erlangs = list(_distinct(_erlangs(network)))
    # Enclosures already cope with unlimited buffers between discrete services.
    capped = [] if network.is_discrete else [_fewer_jobs(rung) for rung in erlangs[:3]]
    return list(map(_distinct, [_lattices(network), erlangs, _shorter_lags(network), *capped]))


def _distinct(rungs: Iterable[Rung]) -> Iterator[Rung]:
    return (next(same) for _, same in groupby(rungs, key=lambda rung: rung.network))


def _fewer_cells(network: Recursion, side: Side) -> Iterator[Rung]:
    for cells in _CELLS:
        laws = {each: discrete_law(each, side, cells) or each for each in network.services.values()}
        yield Rung(network.with_laws(laws.__getitem__), f"{counted(cells, 'cell')} a law")


def _lattices(network: Recursion) -> Iterator[Rung]:
    laws = {each for each in network.services.values() if isinstance(each, Discrete)}
    if network.is_discrete and any(each.mean for each in laws):
        coarsest = math.floor(math.log2(max(each.mean for each in laws)))
        for step in (Fraction(2) ** (coarsest - index) for index in range(_LATTICES)):
            spread = {each: on_lattice(each, step) for each in laws}
            change = f"times spread to multiples of {float(step):g}"
            yield Rung(network.with_laws(spread.__getitem__), change)  # type: ignore[arg-type]


def _erlangs(network: Recursion) -> Iterator[Rung]:
    for phases in _PHASES:
        laws = {each: phase_type_above(each, phases) or each for each in network.services.values()}
        change = "exponential times" if phases == 1 else f"Erlang times of up to {phases} phases"
        larger = network.with_laws(laws.__getitem__)
        yield Rung(larger, "" if larger == network else change)


def _shorter_lags(network: Recursion) -> Iterator[Rung]:
    """Waiting for a later job's event is no better, where that event keeps the order of jobs."""
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(arc[:3] for arc in network.arcs)

    def may_shorten(arc: Arc) -> bool:
        near = nx.single_source_dijkstra_path_length(graph, arc.tail, cutoff=1)
        in_order = any(near.get(a.tail, 2) + a.lag == 1 for a in network.incoming[arc.tail])
        return in_order and network.stations[arc.tail] != network.stations[arc.head]

    long = {arc for arc in network.arcs if arc.lag > 1 and may_shorten(arc)}
    for lag in _LAGS:
        arcs = (arc._replace(lag=min(arc.lag, lag)) if arc in long else arc for arc in network.arcs)
        yield Rung(replace(network, arcs=tuple(dict.fromkeys(arcs))), "fewer places or cards")


def _fewer_jobs(rung: Rung) -> Iterator[Rung]:
    """A limit on the jobs inside only delays them, and makes a phase-type network finite."""
    network = rung.network
    inner = nx.DiGraph(arc[:2] for arc in network.arcs if arc.tail and arc.head != network.target)
    if why_not_markov(network) or not inner or nx.is_strongly_connected(inner):
        return
    firsts = {arc.head for arc in network.arcs if arc.tail == ARRIVAL} - {network.target}
    lasts = [arc for arc in network.incoming[network.target] if arc.tail != ARRIVAL]
    for jobs in _LAGS:
        cards = {Arc(a.tail, first, a.lag + jobs, Fraction(0)) for a in lasts for first in firsts}
        arcs = sorted({*network.arcs, *cards}, key=lambda arc: (arc.head, arc))
        change = ", ".join(filter(None, (rung.change, f"at most {jobs} jobs inside")))
        yield Rung(replace(network, arcs=tuple(arcs)), change)
