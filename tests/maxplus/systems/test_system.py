import math
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from maxplus import LinearSystem, Matrix, MaxPlusError, ModelError, eigenvalue
from tests.maxplus import reference
from tests.maxplus.reference import E, fractions, grids, huge, quick, small, sparse


def systems(numbers=small):
    return st.tuples(grids(3, 3, numbers), grids(3, 2, numbers), grids(2, 3, numbers))


times = grids(6, 2, st.integers(0, 20))


def outputs(system, inputs):
    return system.simulate(inputs).outputs


@quick
@given(st.one_of(systems(), systems(fractions), systems(huge)), times, grids(3, 1))
def test_simulation_follows_the_recursion(matrices, inputs, state):
    a, b, c = matrices
    run = LinearSystem(a, b, c).simulate(inputs, initial=state)
    for k, row in enumerate(inputs):
        state = list(
            map(max, reference.product(a, state), reference.product(b, [[u] for u in row]))
        )
        assert run.states[k].tolist() == [x for (x,) in state]
        assert run.outputs[k].tolist() == [y for (y,) in reference.product(c, state)]


@quick
@given(systems(), systems(), times, st.integers(1, 3), st.booleans())
def test_compositions(first, second, inputs, tokens, as_sparse):
    one, two = (LinearSystem(*map(sparse if as_sparse else Matrix, x)) for x in (first, second))
    alone = outputs(one, inputs)
    assert (outputs(one.series(two), inputs) == outputs(two, alone)).all()
    assert (outputs(one.parallel(two), inputs) == np.maximum(alone, outputs(two, inputs))).all()
    gain = [[1, E], [0, 2]]
    ways = [
        (None, lambda y: y),
        (two, lambda y: outputs(two, y)),
        (gain, lambda y: y @ Matrix(gain).T),
    ]
    for through, back in ways:
        closed = outputs(one.feedback(through, tokens=tokens), inputs)
        returned = np.vstack([np.full((tokens, 2), E), np.asarray(back(closed))[:-tokens]])
        assert (closed == outputs(one, np.maximum(inputs, returned))).all()


@quick
@given(
    st.one_of(systems(), systems(fractions)), st.lists(st.integers(0, 30), min_size=8, max_size=8)
)
def test_latest_inputs_meet_the_dates_and_cannot_be_later(matrices, dates):
    system, due = LinearSystem(*matrices), np.reshape(dates, (4, 2))
    latest = system.latest_inputs(due)
    assert (outputs(system, latest) <= due).all()
    for place in np.argwhere(latest != math.inf):
        later = latest.astype(object)
        later[tuple(place)] += Fraction(1, 64)
        assert (outputs(system, later) > due).any()


def test_latest_inputs_in_floats_and_from_a_late_start():
    generator = np.random.default_rng(0)
    for _ in range(20):
        system = LinearSystem(generator.random((3, 3)), generator.random(3), generator.random(3))
        due = np.cumsum(generator.random((50, 1)) * 2, axis=0)
        margin = due - outputs(system, system.latest_inputs(due))
        assert 0 <= margin.min() < 1e-12
    with pytest.raises(MaxPlusError, match=r"due\[1, 0\] = 5: the initial state alone gives 6"):
        LinearSystem([[3]], [3], [0]).latest_inputs([4, 5], initial=[0])


@quick
@given(st.one_of(systems(), systems(fractions)))
def test_event_graph_round_trip(matrices):
    system = LinearSystem(*matrices)
    again = LinearSystem.from_networkx(system.to_networkx())
    assert (again.a, again.b, again.c) == (system.a, system.b, system.c)


@pytest.mark.parametrize("most_tokens", [3, 600])
def test_event_graphs_fire_as_their_edges_say(most_tokens):
    draw = random.Random(0)
    for _ in range(40):
        size, graph = draw.randint(1, 5), nx.MultiDiGraph()
        graph.add_nodes_from(draw.sample(range(size), size))
        for _ in range(draw.randint(0, 8)):
            tail, head = draw.randrange(size), draw.randrange(size)
            tokens = max(draw.choice([0, 0, 1, 2, most_tokens]), int(tail >= head))
            graph.add_edge(tail, head, delay=draw.randint(0, 9), tokens=tokens)
        source, sinks = draw.randrange(size), [draw.randrange(size), size - 1]
        arrivals, fired = sorted(draw.randint(0, 40) for _ in range(most_tokens + 8)), {}
        for job, arrival in enumerate(arrivals):
            for event in range(size):
                waits = [
                    fired.get((tail, job - data["tokens"]), E) + data["delay"]
                    for tail, _, data in graph.in_edges(event, data=True)
                ]
                fired[event, job] = max([arrival if event == source else E, *waits])
        system = LinearSystem.from_networkx(graph, inputs=[source], outputs=sinks)
        expected = [[fired[sink, job] for sink in sinks] for job in range(len(arrivals))]
        assert outputs(system, arrivals).tolist() == expected


def test_step_response_of_a_line_with_cards():
    machines = [LinearSystem([[time]], [time], [0]) for time in (2, 3, 2.5)]
    line = machines[0].series(machines[1]).series(machines[2]).feedback(tokens=2)
    response = line.step_response()
    assert (response.rate, response.period) == (Fraction(15, 4), 2)
    assert eigenvalue(line.a) == 3.75
    assert [response[n] for n in range(20)] == outputs(line, [0] * 20).ravel().tolist()


def test_refusals():
    machine, wide = LinearSystem([[1]], [1], [0]), LinearSystem([[1]], [[1, 1]], [0])
    for call in (
        lambda: LinearSystem([[1]], [1, 2], [0]),
        lambda: machine.series(wide),
        lambda: machine.parallel(wide),
        lambda: wide.feedback(),
        lambda: wide.simulate([1, 2, 3]),
        lambda: machine.simulate([1], initial=[0, 0]),
        lambda: machine.step_response(output=1),
    ):
        with pytest.raises(MaxPlusError):
            call()
    with pytest.raises(ModelError, match='"a" → "b" → "a" holds no token'):
        LinearSystem.from_networkx(nx.DiGraph([("a", "b"), ("b", "a")]))
    with pytest.raises(ModelError, match='did you mean "tokens"'):
        LinearSystem.from_networkx(nx.DiGraph([("a", "a", {"token": 1})]))
