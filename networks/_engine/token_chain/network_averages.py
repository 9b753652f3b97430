"""The averages of a report, from the token chain of every event of a network."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import numpy as np

from maxplus import MaxPlusError
from maxplus._support import Floats
from networks._engine.averages import Averages
from networks._engine.estimate import Estimate
from networks._engine.recursion import ARRIVAL, Arc, Recursion
from networks._model.layout import Layout

from .chain import TokenChain
from .markov import MAX_STATES, METHOD, require_markov, timed_nodes
from .saturated import Saturated


def saturated_averages(network: Layout, max_states: int = MAX_STATES) -> Averages:
    """When material never runs out."""
    events = _Events(network)
    solved = Saturated(events.recursion, max_states)
    averages = events.averages(solved.chain, solved.mean, solved.throughput)
    shares: dict[str | None, Estimate] = dict.fromkeys(network.stations, Estimate(0, 0, METHOD))
    shares |= {events.recursion.stations[node]: s for node, s in solved.criticality.items()}
    return replace(averages, criticality=shares)


def open_averages(network: Layout, rate: float) -> Averages:
    """With Poisson arrivals at a stable rate."""
    from .backlog import solved_backlog

    events = _Events(network)
    solved = solved_backlog(events.recursion, rate)
    averages = events.averages(solved.chain, solved.mean, Estimate(rate, 0, METHOD, basis="exact"))
    return replace(averages, backlog=solved.mean(-events.released(solved.chain), each_level=1))


class _Events:
    """A recursion that keeps every event, and has one more for taking the first cards."""

    def __init__(self, network: Layout) -> None:
        self._network, graph = network, network.event_graph()
        self._node = node = {name: number for number, name in enumerate(graph.order, start=1)}
        arcs = [Arc(node[tail], node[head], lag, delay) for tail, head, lag, delay in graph.arcs]
        loops = nx.DiGraph(arc[:2] for arc in arcs)
        stations = ["arrival", *map(graph._station_of, graph.order)]
        self._releases = []
        for entry in graph.inputs:
            name = graph._station_of(entry)
            arcs.append(_arc(ARRIVAL, node[entry]))
            cards = [limit for limit in network.limits if limit.source == name]
            self._releases.append(len(stations) if cards else node[entry])
            if cards:
                arcs.append(_arc(ARRIVAL, len(stations)))
                arcs += [_arc(node[f"L({c.target})"], len(stations), c.cards) for c in cards]
                stations.append(name)
        arcs += [_arc(node[name], len(stations)) for name in graph.outputs]
        laws = [None, *(graph.events[name] for name in graph.order)]
        self.recursion = Recursion(
            (*stations, "target"),
            (*laws, *[None] * (len(stations) + 1 - len(laws))),
            tuple(sorted(arcs, key=lambda arc: arc.head)),
            graph.arrivals,
            frozenset(node[name] for name in graph.overtaking),
        )
        require_markov(self.recursion)
        if not timed_nodes(self.recursion) or not nx.is_strongly_connected(loops):
            raise MaxPlusError("the chain is finite only if buffers or cards limit every link")

    def released(self, chain: TokenChain) -> Floats:
        return np.max([chain.jobs_done(node) for node in self._releases], axis=0).astype(float)

    def averages(
        self, chain: TokenChain, mean: Callable[[Floats], Estimate], throughput: Estimate
    ) -> Averages:
        def done(event: str) -> Floats:
            return chain.jobs_done(self._node[event]).astype(float)

        occupied, blocked, idle = {}, {}, {}
        for name, station in self._network.stations.items():
            started, completed, left = (done(f"{event}({name})") for event in "SCL")
            occupied[name] = mean((started - completed) / station.servers)
            blocked[name] = mean((completed - left) / station.servers)
            idle[name] = mean(1 - (started - left) / station.servers)
        levels = {
            (link.source, link.target): mean(done(f"L({link.source})") - done(f"S({link.target})"))
            for link in self._network.links
        }
        finished = np.min([done(name) for name in self._network.event_graph().outputs], axis=0)
        wip = mean(self.released(chain) - finished)
        time = wip.value / throughput.value
        flow_time = Estimate(time, (wip.error + time * throughput.error) / throughput.value, METHOD)
        return Averages(throughput, wip, flow_time, occupied, blocked, idle, levels)


def _arc(tail: int, head: int, lag: int = 0) -> Arc:
    return Arc(tail, head, lag, Fraction(0))
