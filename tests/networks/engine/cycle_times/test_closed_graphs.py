"""Event graphs in which every path holds a token have a cycle time, and no waits."""

import random

import networkx as nx
import pytest

import expansions
import maxplus
from networks import EventGraph, critical_paths, cycle_time


@pytest.mark.parametrize("seed", range(10))
def test_constant_times_against_the_firing_times(seed):
    draw, names = random.Random(seed), "abcde"
    ends = [*nx.utils.pairwise(names, cyclic=True), *(draw.choices(names, k=2) for _ in range(4))]
    arcs = [(tail, head, draw.randint(1, 3), draw.randint(0, 9)) for tail, head in ends]
    times = {}
    for job in range(2000):
        for tail, head, tokens, delay in arcs:
            later = times.get((tail, job - tokens), 0) + delay
            times[head, job] = max(times.get((head, job), 0), later)
    expected = pytest.approx(times["a", 1999] / 2000, abs=0.02)
    closed = EventGraph(dict.fromkeys(names), arcs)
    assert EventGraph.from_networkx(closed.to_networkx()) == closed
    for graph in closed, EventGraph(closed.events, arcs, inputs=["a"], outputs=["c"]):
        assert cycle_time(graph).value == cycle_time(graph, at="d").value == expected
    assert (
        maxplus.eigenvalue(maxplus.LinearSystem.from_networkx(closed.to_networkx()).a) == expected
    )


@pytest.mark.parametrize(
    ("law", "longer_of_two"),
    [("discrete({1: 0.5, 3: 0.5})", 2.5), ("exponential(mean=1)", 1.5), ("uniform(0, 3)", 2)],
)
def test_two_machines_that_wait_for_each_other(law, longer_of_two):
    graph = EventGraph({"a": law, "b": law}, [(tail, head, 1) for tail in "ab" for head in "ab"])
    found = cycle_time(graph, tolerance=1e-2)
    assert abs(found.value - longer_of_two) <= 2 * found.error + 1e-12 < 0.05


def test_the_slower_of_two_rings_counts_only_downstream_and_waits_are_refused():
    graph = EventGraph({"a": 2, "b": 5}, [("a", "a", 1), ("a", "b", 1), ("b", "b", 1)])
    assert (cycle_time(graph).value, cycle_time(graph, at="a").value) == (5, 2)
    for ask in lambda: expansions.waiting_time(graph, rate=0.1), lambda: critical_paths(graph, 1):
        with pytest.raises(maxplus.ModelError, match="cycle_time needs no such path"):
            ask()
