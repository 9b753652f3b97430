"""Networks and event graphs: their meaning, their refusals and their copies."""

import math
import pickle
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maxplus import LimitError, MaxPlusWarning, ModelError
from networks import (
    EventGraph,
    Network,
    conwip,
    critical_paths,
    fork_join,
    kanban,
    load,
    tandem,
)
from tests import ROOT
from tests.support import stations_of


def event_times(model, arrivals, services):
    """Every event of every job, straight from the arcs."""
    graph, times = model.event_graph(), {}
    stations = stations_of(graph)
    for job, arrival in enumerate(arrivals):
        for event in graph.order:
            ready = [
                times.get((arc.tail, job - arc.tokens), -math.inf) + arc.delay
                for arc in graph.arcs
                if arc.head == event
            ]
            service = services[stations[event]][job] if graph.events[event] else 0
            times[event, job] = max(ready + [arrival] * (event in graph.inputs)) + service
    return times


def clocked_starts(network, arrivals, services):
    """The same system as a shop floor that counts jobs at each tick of a whole-number clock."""
    started = {name: [] for name in network.stations}
    left = {name: [] for name in network.stations}

    def has_room(link, job):
        if link.buffer is None:
            return True
        return job - len(left[link.target]) < link.buffer + network.stations[link.target].servers

    def move(name, now):
        out = [link for link in network.links if link.source == name]
        job = len(left[name])
        finished = job < len(started[name]) and started[name][job] + services[name][job] <= now
        if finished and all(has_room(x, job) for x in out if x.blocking == "after"):
            left[name].append(now)
            return True
        job = len(started[name])
        if (
            job < len(arrivals)
            and arrivals[job] <= now
            and job - len(left[name]) < network.stations[name].servers
            and all(has_room(x, job) for x in out if x.blocking == "before")
            and all(job - len(left[x.target]) < x.cards for x in network.limits if x.source == name)
            and all(
                job < len(left[x.source]) and left[x.source][job] + x.delay <= now
                for x in network.links
                if x.target == name
            )
        ):
            started[name].append(now)
            return True
        return False

    for now in range(400):
        while any(move(name, now) for name in network.stations):
            pass
    return started, left


@st.composite
def networks(draw):
    size = draw(st.integers(1, 4))
    pairs = [(u, v) for u in range(size) for v in range(u, size)]
    options = st.tuples(
        st.sampled_from([None, 0, 1, 2]), st.sampled_from(["after", "before"]), st.integers(0, 2)
    )
    return Network(
        {name: {"service": 1, "servers": draw(st.integers(1, 3))} for name in range(size)},
        [(u, v, *draw(options)) for u, v in pairs if u < v and draw(st.booleans())],
        [
            (*pair, draw(st.integers(1, 4)))
            for pair in draw(st.sets(st.sampled_from(pairs), max_size=1))
        ],
    )


@settings(derandomize=True, deadline=None, max_examples=120)
@given(networks(), st.integers(0, 1000))
def test_event_graph_matches_a_clocked_shop_floor(network, seed):
    random = np.random.default_rng(seed)
    arrivals = np.cumsum(random.integers(0, 3, size=10)).tolist()
    services = {name: random.integers(0, 7, size=10).tolist() for name in network.stations}
    times = event_times(network, arrivals, services)
    for event, expected in zip("SL", clocked_starts(network, arrivals, services), strict=True):
        for name in network.stations:
            assert [times[f"{event}({name})", job] for job in range(10)] == expected[name]


@settings(derandomize=True, deadline=None, max_examples=30)
@given(networks())
def test_copies_are_equal(network):
    graph = network.event_graph()
    assert graph is network.event_graph()
    for copy in (pickle.loads(pickle.dumps(network)), Network.from_networkx(network.to_networkx())):
        assert copy == network
        assert hash(copy) == hash(network)
    assert (
        EventGraph.from_networkx(graph.to_networkx()) == graph == pickle.loads(pickle.dumps(graph))
    )
    assert network != network.replace(services=2)


def test_targets():
    network = Network({1: 1, 2: 2, 3: 3}, [(1, 2), (1, 3)])
    assert network.event_graph().outputs == ("L(2)", "L(3)")
    assert [critical_paths(network, 0, at=at).evaluate() for at in (None, 2, "2")] == [4, 1, 1]
    with pytest.raises(ModelError, match='did you mean "assemble"'):
        critical_paths(load(ROOT / "examples/assembly.toml"), 0, at="asemble")


def test_a_link_is_no_card_limit():
    line = conwip([1, 2], cards=2)
    with pytest.raises(ModelError, match="number of cards is missing"):
        Network(line.stations, limits=line.links)
    with pytest.raises(ModelError, match="cards belong to a limit"):
        Network(line.stations, line.limits)


def test_network_is_immutable():
    network = tandem([1, 2])
    with pytest.raises(TypeError):
        network.stations["s3"] = network.stations["s1"]
    with pytest.raises(AttributeError):
        network.links = ()
    with pytest.raises(TypeError):
        network.event_graph().events["C(s1)"] = None


def test_from_networkx():
    graph = nx.DiGraph(name="cell", limits=[{"from": 0, "to": 1, "cards": "3"}])
    graph.add_node(0, Service="uniform(1, 2)", pos=(0, 0))
    graph.add_node(1, service=2, servers=np.int64(2))
    graph.add_edge(0, 1, buffer=1.0, weight=1)
    assert Network.from_networkx(graph) == conwip(
        {"0": "uniform(1, 2)", "1": 2}, 3, buffers=1, servers=[1, 2]
    )
    assert graph.edges[0, 1] == {"buffer": 1.0, "weight": 1}
    graph.graph["limit"] = []
    with pytest.raises(ModelError, match='did you mean "limits"'):
        Network.from_networkx(graph)


def test_several_servers_with_random_service_warn():
    with pytest.warns(MaxPlusWarning, match="not M/G/c") as caught:
        tandem(["uniform(1, 2)"], servers=2)
    assert caught[0].filename == __file__


AB = {"a": 1, "b": 1}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Network({}), "at least one"),
        (lambda: Network({1: 1, "1": 1}), "twice"),
        (lambda: Network({"a\x1b[2J": 1}), "control character"),
        (lambda: Network({"a": {"servers": 2}}), 'station "a": no service'),
        (lambda: Network({"a": {"service": 1, "server": 2}}), 'did you mean "servers"'),
        (lambda: Network({"a": {"service": 1, "priority": 2}}), "arrival order"),
        (lambda: Network({"cut": 1}, [("cutt", "cut")]), 'link from "cutt": no such.*"cut"'),
        (lambda: Network(AB, [("a", "b"), ("a", "b", 1)]), "duplicate link"),
        (lambda: Network(AB, [("a", "b"), ("b", "a")]), 'loop "a" → "b" → "a"'),
        (lambda: Network(AB, [("b", "b")]), 'loop "b" → "b"'),
        (lambda: Network(AB, [{"from": "a", "to": "b", "probability": 1}]), "every link"),
        (lambda: Network(AB, [("a", "b", -1)]), 'link from "a" to "b": buffer'),
        (lambda: Network(AB, [("a", "b", 1.5)]), "whole"),
        (lambda: Network(AB, [("a", "b", True)]), "number"),
        (lambda: Network(AB, [("a", "b", 1, "befor")]), 'did you mean "before"'),
        (lambda: Network(AB, [("a", "b", 1, "after", -1)]), "negative"),
        (lambda: Network(AB, [("a", "b")], [("b", "a", 2)]), "reversed"),
        (lambda: Network(AB, [("a", "b")], [("a", "b", 0)]), "deadlock"),
        (lambda: Network(AB, [("a", "b")], [("a", "b")]), "cards is missing"),
        (lambda: Network.from_networkx(nx.path_graph(2)), "undirected"),
        (lambda: Network.from_networkx(nx.DiGraph([(0, 1)])), 'station "0": no service'),
        (lambda: tandem("uniform(1, 2)"), "a service for each"),
        (lambda: tandem([1, 2, 3], buffers=[1, 2, 3]), "list of 2"),
        (lambda: kanban([1], 2), "two stations"),
        (lambda: fork_join([[1, 2], 3]), "ambiguous"),
        (lambda: fork_join([1, 2], buffers=1), "there are none"),
        (lambda: fork_join({"join": 1}, join=2), "twice"),
        (lambda: tandem([1, 2]).replace(cards=2), "no limits"),
        (lambda: tandem([1, 2]).replace(buffers={("s2", "s1"): 1}), "no link"),
        (lambda: tandem([1, 2]).replace(services=[3, 4]), "mapping"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(ModelError, match=message):
        build()


@pytest.mark.parametrize(
    "build",
    [
        lambda: tandem([1] * 10_001),
        lambda: tandem([1, 1], buffers=10**6 + 1),
        lambda: tandem([1], servers=10**12),
        lambda: conwip([1, 1], 10**12),
        lambda: EventGraph({"a": 1}, [("a", "a", 10**12)], inputs="a", outputs="a"),
    ],
)
def test_limits(build):
    with pytest.raises(LimitError, match="past the limit"):
        build()


def test_a_long_line_has_a_small_event_graph():
    graph = tandem(["uniform(1, 2)"] * 1000, buffers=10_000).event_graph()
    assert (len(graph.events), len(graph.arcs)) == (3000, 3000 + 2 * 999)


def test_names_stay_text_in_html():
    page = tandem({"<b>$x$": 1, "절단 & co": 2})._repr_html_()
    assert "<b>" not in page
    assert "$x$" not in page
    assert "절단 &amp; co" in page


def test_direct_event_graph_follows_lindley():
    queue = EventGraph(
        {"done": 3, "start": None},
        [("start", "done"), ("done", "start", 1, 0.5)],
        inputs=["start"],
        outputs=["done"],
    )
    times = event_times(queue, [0, 1, 10], {"done": [3, 3, 3]})
    assert [times["start", job] for job in range(3)] == [0, Fraction(7, 2), 10]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"arcs": [("a", "b"), ("b", "a")]}, 'deadlock: the cycle "a" → "b" → "a"'),
        ({"arcs": [("a", "b"), ("b", "b")]}, 'deadlock: the cycle "b" → "b"'),
        ({"arcs": []}, 'event "b": no path'),
        ({"arcs": [("a", "bb")]}, 'did you mean "b"'),
        ({"arcs": [("a", "b", -1)]}, "tokens"),
        ({"arcs": [("a", "b", math.inf)]}, "tokens"),
        ({"arcs": [("a", "b", 0, -1)]}, "negative"),
        ({"arcs": ["ab"]}, "expected"),
        ({"arcs": None}, "list"),
        ({"outputs": []}, "at least one"),
        ({"events": ["a", "b"]}, "map names"),
        ({"events": {"a": None, "b": "uniform(2, 1)"}}, 'event "b": low'),
        ({"stations": {"c": "x"}}, "no event"),
    ],
)
def test_event_graph_refusals(change, message):
    valid = {"events": AB, "arcs": [("a", "b")], "inputs": ["a"], "outputs": ["b"]}
    with pytest.raises(ModelError, match=message):
        EventGraph(**valid | change)


def test_links_may_be_listed_as_networkx_lists_edges():
    assert Network({"s1": 1, "s2": 2}, [("s1", "s2", {"buffer": 3})]) == tandem([1, 2], buffers=3)
