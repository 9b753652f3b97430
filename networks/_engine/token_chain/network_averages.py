"""The averages of a report, from the token chain of every event of a network."""

from collections.abc import Callable
from dataclasses import replace

import networkx as nx
import numpy as np

from maxplus import MaxPlusError
from maxplus._support import Floats
from networks._engine.averages import Averages, watched
from networks._engine.estimate import Estimate
from networks._model.layout import Layout

from .chain import TokenChain
from .markov import MAX_STATES, METHOD, require_markov, timed_nodes
from .saturated import SaturatedChain


def saturated_averages(network: Layout, max_states: int = MAX_STATES) -> Averages:
    """When material never runs out."""
    events = _Events(network)
    solved = SaturatedChain(events.recursion, max_states)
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
    """The events of a network, and the averages that their counts give."""

    def __init__(self, network: Layout) -> None:
        self._network = network
        self.recursion, self._node, self._releases = watched(network)
        loops = nx.DiGraph(arc[:2] for arc in network.event_graph().arcs)
        require_markov(self.recursion)
        if not timed_nodes(self.recursion) or not nx.is_strongly_connected(loops):
            raise MaxPlusError("an exact report needs buffers or cards that limit every link")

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
