import random
from fractions import Fraction

import pytest

from maxplus import LimitError, MaxPlusError, ModelError, step_response


def respond(arcs, source, target, **options):
    return step_response(*zip(*arcs, strict=True), source=source, target=target, **options)


def direct(arcs, size, steps):
    """D_n by the plain recursion, from node 0 to the last; token-free arcs must ascend."""
    rows = []
    for n in range(steps):
        rows.append({0: 0})
        for tail, head, weight, tokens in sorted(arcs, key=lambda arc: arc[1]):
            if tokens <= n and tail in rows[n - tokens]:
                value = rows[n - tokens][tail] + weight
                rows[n][head] = max(rows[n].get(head, value), value)
    return [row[size - 1] for row in rows]


@pytest.mark.parametrize("unit", [Fraction(1, 2), Fraction(10**30 + 1, 7)])
def test_random_graphs_follow_the_recursion_with_least_period_and_transient(unit):
    generator = random.Random(1)
    periods = set()
    for _ in range(100):
        size = generator.randint(1, 6)
        arcs = [(0, size - 1, unit, 0)] if size > 1 else [(0, 0, unit, 3)]
        for _ in range(generator.randint(0, 10)):
            tail, head = generator.randrange(size), generator.randrange(size)
            tokens = generator.choice([0, 0, 1, 2, 3, 5, 70])
            arcs.append((tail, head, generator.randint(0, 12) * unit, max(tokens, tail >= head)))
        response = respond(arcs, 0, size - 1)
        start, period, rate = response.transient, response.period, response.rate
        expected = direct(arcs, size, 2 * (start + period) + 150)
        assert [response[n] for n in range(len(expected))] == expected
        assert len(response.values) == start + period
        if start:
            assert expected[start - 1 + period] != expected[start - 1] + period * rate
        for shorter in range(1, period):
            stretch = range(start, start + period)
            assert any(expected[n + shorter] != expected[n] + shorter * rate for n in stretch)
        periods.add(period)
    assert len(periods) > 3


@pytest.mark.parametrize("servers", [100, 10_000])
def test_many_servers(servers):
    response = respond([(0, 1, Fraction(1), 0), (1, 0, 0, servers), (0, 0, 0, 1)], 0, 0)
    assert (response.transient, response.period) == (0, servers)
    assert response.rate == Fraction(1, servers)
    assert set(response.values) == {0}


def two_branches(gap):
    """D_n = max(10 + n, n (1 + gap))."""
    return [
        (0, 1, 10, 0),
        (1, 1, 1, 1),
        (1, 3, 0, 0),
        (0, 2, 0, 0),
        (2, 2, 1 + gap, 1),
        (2, 3, 0, 0),
    ]


def test_long_transient_and_its_limit():
    assert respond(two_branches(Fraction(1, 1000)), 0, 3).transient == 10_000
    with pytest.raises(LimitError, match="9,000 steps"):
        respond(two_branches(Fraction(1, 1000)), 0, 3, max_steps=9000)
    with pytest.raises(LimitError):
        respond(two_branches(Fraction(1, 10**9)), 0, 3)


def test_a_nearly_critical_cycle_that_never_wins_costs_nothing():
    response = respond(two_branches(-Fraction(1, 10**12)), 0, 3, max_steps=1)
    assert response.values == (10,)


def test_a_late_jump_is_not_missed():
    response = respond([(0, 1, 1, 0), (0, 1, 5, 10_000)], 0, 1)
    assert (response.transient, response.period, response.rate) == (10_000, 1, 0)


def test_long_line_with_large_buffers():
    services = [Fraction(10 + station % 7, 3) for station in range(500)]
    arcs = []
    for station, service in enumerate(services):
        start, done = 2 * station, 2 * station + 1
        arcs += [(start, done, service, 0), (done, start, 0, 1)]
        if station:
            arcs += [(start - 1, start, 0, 0), (done, start - 1, 0, 10_000)]
    response = respond(arcs, 0, 999)
    assert (response.values, response.rate) == ((sum(services),), max(services))


def test_refusals():
    with pytest.raises(MaxPlusError, match="no path without tokens"):
        respond([(0, 1, 1, 1)], 0, 1)
    with pytest.raises(ModelError, match="deadlock"):
        respond([(0, 1, 1, 0), (1, 0, 1, 0)], 0, 1)
