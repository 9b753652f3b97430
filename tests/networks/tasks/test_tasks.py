import math
import pickle
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import networks
from maxplus import LimitError, MaxPlusError, ModelError, symbol
from networks import EventGraph, Network, critical_paths, state_matrices, task_graph
from tests import ROOT
from tests.support import stations_of

ASSEMBLY = networks.load(ROOT / "examples/assembly.toml")


def random_network(rng):
    names = [f"s{i}" for i in range(rng.randint(1, 4))]
    pairs = [(u, v) for i, u in enumerate(names) for v in names[i + 1 :]]
    links = [
        (*pair, rng.choice([None, 0, 1]), rng.choice(["after", "before"]), rng.choice([0, 0, 1.5]))
        for pair in pairs
        if rng.random() < 0.6
    ]
    links = [(u, v, b, "after" if b is None else rule, d) for u, v, b, rule, d in links]
    limits = [(*pair, rng.randint(1, 3)) for pair in pairs if rng.random() < 0.15]
    stations = {name: {"service": 1, "servers": rng.choice([1, 1, 2])} for name in names}
    return Network(stations, links, limits), rng.choice([None, *names])


def random_event_graph(rng):
    names = [f"e{i}" for i in range(rng.randint(1, 5))]
    arcs = [(rng.choice(names[:i]), names[i]) for i in range(1, len(names))]
    arcs += [
        (rng.choice(names), rng.choice(names), rng.randint(1, 3), rng.choice([0, 2]))
        for _ in range(rng.randint(0, 4))
    ]
    events = {name: rng.choice([None, 1, 1]) for name in names}
    inputs, outputs = [names[0], rng.choice(names)], [names[-1], rng.choice(names)]
    return EventGraph(events, arcs, inputs=inputs, outputs=outputs), rng.choice([None, *names])


def random_case(seed):
    rng = random.Random(seed)
    model, at = (random_event_graph if seed % 3 == 0 else random_network)(rng)
    n, events = rng.randint(0, 4), model.event_graph()
    stations = stations_of(events)
    services = {
        stations[name]: [rng.randint(0, 9) for _ in range(n + 2)]
        for name, law in events.events.items()
        if law is not None
    }
    return model, at, n, services


def targets(model, at):
    if at is None:
        return model.event_graph().outputs
    return [at if isinstance(model, EventGraph) else f"S({at})"]


def forward(model, at, services, arrivals):
    """The target's time for each job, straight from the arcs of the event graph."""
    events, times = model.event_graph(), {}
    stations = stations_of(events)
    for job, arrival in enumerate(arrivals):
        for name in events.order:
            ready = [arrival] if name in events.inputs else [-math.inf]
            ready += [
                times[arc.tail, job - arc.tokens] + arc.delay
                for arc in events.arcs
                if arc.head == name and arc.tokens <= job
            ]
            own = 0 if events.events[name] is None else services[stations[name]][job]
            times[name, job] = max(ready) + own
        yield max(times[name, job] for name in targets(model, at))


def brute_force_paths(model, at, n):
    """Every path back from the target to any arrival, less those that another dominates."""
    events, found = model.event_graph(), set()
    stations = stations_of(events)
    pending = [(name, 0, frozenset(), 0) for name in targets(model, at)]
    while pending:
        name, job, tasks, delay = pending.pop()
        if events.events[name] is not None:
            tasks |= {(stations[name], job)}
        if name in events.inputs:
            found.add((tasks, delay))
        pending += [
            (arc.tail, job - arc.tokens, tasks, delay + arc.delay)
            for arc in events.arcs
            if arc.head == name and job - arc.tokens >= -n
        ]
    return {p for p in found if not any(p != q and p[0] <= q[0] and p[1] <= q[1] for q in found)}


@pytest.mark.parametrize("seed", range(120))
def test_paths_and_graph_agree_with_brute_force(seed):
    model, at, n, services = random_case(seed)
    services = {name: times[:-1] for name, times in services.items()}
    *_, expected = forward(model, at, services, [0] * (n + 1))
    paths = critical_paths(model, n, at)
    assert paths.evaluate(services) == expected
    listed = [(frozenset(path), path.delay) for path in paths.paths]
    assert len(listed) == len(set(listed))
    assert set(listed) == brute_force_paths(model, at, n)

    graph, longest = task_graph(model, n, at), {}
    for node in nx.topological_sort(graph):
        data = graph.nodes[node]
        own = services[data["station"]][data["job"] + n] if data["kind"] == "service" else 0
        before = [longest[tail] + edge["delay"] for tail, edge in graph.pred[node].items()]
        longest[node] = max(before, default=0) + own
    assert longest["target"] == expected
    assert [node for node in graph if not graph.pred[node]] == ["arrival"]
    assert [node for node in graph if not graph.succ[node]] == ["target"]
    assert nx.dag_longest_path_length(graph) == paths.evaluate()


@pytest.mark.parametrize("seed", range(60))
def test_matrices_agree_with_the_forward_recursion(seed):
    model, at, n, services = random_case(seed)
    arrivals = [3 * job + job % 2 for job in range(n + 1)]
    carried = None
    for job, expected in enumerate(forward(model, at, services, arrivals)):
        step = state_matrices(model, job, at, services=services)
        state = step.B * arrivals[job] if carried is None else carried + step.B * arrivals[job]
        assert (step.C @ state)[0, 0] == expected
        carried = step.A @ state

    row = state_matrices(model, 0, at).C
    total = (row @ state_matrices(model, 0, at).B)[0, 0]
    for job in range(-1, -n - 1, -1):
        step = state_matrices(model, job, at)
        row = row @ step.A
        total = total + (row @ step.B)[0, 0]
    assert critical_paths(model, n, at).expression == total


def test_assembly_matrices():
    def service(name):
        return symbol(name, nonnegative=True)

    cut, mill, assemble = (service(f"{name}[n]") for name in ASSEMBLY.stations)
    found = state_matrices(ASSEMBLY, at="assemble")
    assert found.states == ("S(cut)[n]", "S(mill)[n]", "S(assemble)[n]")
    assert found.A.tolist() == [
        [cut, -math.inf, -math.inf],
        [-math.inf, mill, -math.inf],
        [cut * service("cut[n+1]"), mill * service("mill[n+1]"), assemble],
    ]
    assert found.B.tolist() == [[0], [0], [cut + mill]]
    assert found.C.tolist() == [[-math.inf, -math.inf, 0]]


@pytest.mark.parametrize("n", [0, 2, 200])
def test_assembly_paths(n):
    expected = {
        frozenset(
            [(branch, -i) for i in range(j, n + 1)] + [("assemble", -i) for i in range(1, j + 1)]
        )
        for branch in ("cut", "mill")
        for j in range(n + 1)
    }
    paths = critical_paths(ASSEMBLY, n=n, at="assemble").paths
    assert len(paths) == 2 * (n + 1)
    assert set(map(frozenset, paths)) == expected


@pytest.mark.parametrize("buffers", [None, 2])
def test_long_line_is_evaluated_and_shown_without_listing(buffers):
    line = networks.tandem(["uniform(1, 3)"] * 10, buffers=buffers)
    paths = critical_paths(line, 200)
    services = dict(
        zip(line.stations, np.random.default_rng(1).random((10, 2, 3, 201)), strict=True)
    )
    lengths = paths.evaluate(services)
    *_, expected = forward(line, None, {k: v[1, 2] for k, v in services.items()}, [0] * 201)
    assert lengths.shape == (2, 3)
    assert lengths[1, 2] == pytest.approx(expected)
    assert len(str(paths)) < 1500
    assert len(paths._repr_latex_()) < 3500
    with pytest.raises(LimitError, match="100,000 paths"):
        _ = paths.paths


def test_names_stay_text():
    paths = critical_paths(
        Network({"a + b_$": 1, "절단": 1}, [("a + b_$", "절단", None, "after", 0.5)]), 0
    )
    assert str(paths) == 'D_0 = "a + b_$"[0] + 절단[0] + 0.5'
    assert (
        paths.latex() == r"D_{0} = \sigma^{\text{a + b\_\$}}_{0} + \sigma^{\text{절단}}_{0} + 0.5"
    )
    assert str(pickle.loads(pickle.dumps(paths))) == str(paths)


def test_two_services_of_one_station_stay_apart():
    model = EventGraph(
        {"load": 1, "run": 2},
        [("load", "run")],
        inputs=["load"],
        outputs=["run"],
        stations={"load": "press", "run": "press"},
    )
    assert critical_paths(model, 0).evaluate({"load": 5}) == 7


def test_forms_of_services():
    paths = critical_paths(ASSEMBLY, 1, "assemble")
    third = Fraction(1, 3)
    assert paths.evaluate({"cut": third, "mill": 0, "assemble": (third, 9)}) == 2 * third
    by_task = {"cut": 1, "mill": 1, ("assemble", -1): np.array([0, 5])}
    assert paths.evaluate(by_task).tolist() == [2, 6]
    first = critical_paths(ASSEMBLY, 0, "cut")
    assert first.evaluate({"cut": np.ones((4, 1))}).tolist() == [0] * 4
    listed = paths.to_sympy()
    assert listed.subs({s: 1 + s.name.count("assemble") for s in listed.free_symbols}) == 3


@pytest.mark.parametrize(
    ("services", "message"),
    [
        ({"cutt": 1}, 'did you mean "cut"'),
        ({"cut": 1}, "random"),
        ({"cut": [1, 2, 3]}, "last axis"),
        ({"cut": [1, -2]}, "at least 0"),
        ({"cut": math.nan}, "finite"),
        ({"cut": "2"}, "must be a number"),
        ({("cut", 1): 2}, "outside the jobs"),
        ({"cut": np.ones((3, 2)), "mill": np.ones((4, 2))}, "broadcast"),
        ([1, 2], "must map"),
    ],
)
def test_bad_services(services, message):
    with pytest.raises(MaxPlusError, match=message):
        critical_paths(ASSEMBLY, 1).evaluate(services)


@pytest.mark.parametrize("view", [critical_paths, task_graph, state_matrices])
def test_bad_arguments(view):
    with pytest.raises(MaxPlusError, match="whole number"):
        view(ASSEMBLY, 1.5)
    with pytest.raises(ModelError, match="did you mean"):
        view(ASSEMBLY, 1, "asemble")
    with pytest.raises(ModelError, match="expected a Network"):
        view("assembly.toml", 1)
    with pytest.raises(LimitError):
        view(networks.tandem([1, 2], buffers=10_000), 10**9)
