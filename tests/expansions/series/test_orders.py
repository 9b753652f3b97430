"""The order by stations against the order by jobs, and the planner that chooses between them."""

import json
import math
import random
import re
from fractions import Fraction

import numpy as np
import pytest

import expansions
import maxplus
import networks
from expansions._series.budget import Budget
from expansions._series.exact import exact_terms, orders, plan_series
from networks._engine import MEAN, Excess, Transform, recursion_of
from networks._engine.increments import by_station
from tests import DATA
from tests.support import enumerated_paths, random_law, random_network

LONG_LINES = json.loads((DATA / "long_lines.json").read_text())


def by_stations(model, at, measure, terms, job=None):
    question = orders.WantedTerms(recursion_of(model, at), measure, terms, job)
    law = orders.paths_law(question, question.jobs, Budget())
    return exact_terms(orders.by_station(question, Budget(), law)).values


def by_jobs(model, at, measure, terms, job=None):
    question = orders.WantedTerms(recursion_of(model, at), measure, terms, job)
    return exact_terms(orders.by_job(question, Budget())).values


def random_event_graph(rng):
    names = [f"e{index}" for index in range(rng.randint(2, 5))]
    arcs = {(names[index - 1], name, 0): 0 for index, name in enumerate(names) if index}
    for _ in range(rng.randint(1, 6)):
        tail, head = rng.choice(names), rng.choice(names)
        arcs[tail, head, rng.randint(0 if tail < head else 1, 3)] = rng.choice([0, 0, 1.5])
    return networks.EventGraph(
        {name: rng.choice([None, random_law(rng), random_law(rng)]) for name in names},
        [(*ends, delay) for ends, delay in arcs.items()],
        inputs=sorted({names[0], rng.choice(names)}),
        outputs=[rng.choice(names)],
    )


@pytest.mark.parametrize("name", LONG_LINES)
def test_long_lines(name):
    expected = [Fraction(text) for text in LONG_LINES[name]]
    net = networks.load(DATA / f"{name}.toml")
    assert expansions.coefficients(net, terms=len(expected), method="exact").values == expected


@pytest.mark.parametrize("seed", range(40))
def test_both_orders_agree(seed, monkeypatch):
    monkeypatch.setattr(by_station, "_SHARD_MOVES", 200)  # as if the states were many
    monkeypatch.setattr(orders, "_PART_STATES", 300)
    rng = random.Random(seed)
    model, at = random_network(rng, most=5) if seed % 3 else (random_event_graph(rng), None)
    job = rng.choice([None, None, 0, 2])
    terms = rng.randint(3, 4) if job is None else 6
    x = rng.choice([0, 3.5, 6.3, 8, 11, 1e30])
    for measure in (MEAN, rng.choice([Excess(3), Excess(0, x), Excess(1, x)])):
        case = model, at, measure, terms, job
        assert by_stations(*case) == by_jobs(*case), measure
    if seed % 4 == 0:
        case = model, at, Transform(0.7), terms, job
        expected = [float(value) for value in by_jobs(*case)]
        assert by_stations(*case) == pytest.approx(expected, rel=1e-14, abs=1e-20)


@pytest.mark.parametrize("seed", range(8))
def test_the_order_by_stations_against_enumeration(seed):
    net, at = random_network(random.Random(100 + seed))
    law = enumerated_paths(net, at, 3)
    expected = [
        sum(chance * expansions.q_k(paths[: k + 1], moment=2) for paths, chance in law.items())
        for k in range(3)
    ]
    assert list(by_stations(net, at, Excess(2), 3)) == expected


def test_times_and_probabilities_with_many_digits():
    rare = Fraction(1, 3**50)
    laws = [{1: rare, math.pi: 1 - rare}, {0: 0.123456789012, 40: 0.876543210988}, 2.5]
    case = networks.tandem(laws, buffers=0), None, Excess(2), 3
    assert by_stations(*case) == by_jobs(*case)


def test_many_terms_for_an_early_job_of_a_long_line():
    net = networks.load(DATA / "line_thirty.toml")
    second = expansions.coefficients(net, terms=25, job=1).values
    assert second[:2] == [Fraction(text) for text in LONG_LINES["line_thirty"][:2]]
    run = networks.simulate(net, rate=0.05, job=1, jobs=10**5, seed=1).mean()
    total = sum(value * Fraction(1, 20) ** k for k, value in enumerate(second))
    assert abs(total - run.value) < 2 * run.error < 0.1


@pytest.mark.parametrize("buffers", [None, 1])
@pytest.mark.parametrize("stations", [5, 14])
def test_what_is_said_to_be_within_reach_is(stations, buffers):
    line = networks.tandem([{1: 0.5, 2 + n % 3: 0.5} for n in range(stations)], buffers=buffers)
    recursion, budget = recursion_of(line, None), Budget(memory=1e7, moves=3e5)
    with pytest.raises(maxplus.LimitError, match="30 exact terms would") as refusal:
        plan_series(recursion, MEAN, 30, None, budget)
    reach = int(re.search(r"(\d+) terms are within reach", str(refusal.value))[1])
    assert reach >= 4
    assert plan_series(recursion, MEAN, reach, None, budget).terms == reach


@pytest.mark.parametrize("terms", [3, 4])
def test_a_line_of_measured_times_is_refused_after_small_trials(terms, monkeypatch):
    allowed = []

    def watched(question, jobs, budget):
        allowed.append(budget.moves)
        return orders.paths_law(question, jobs, budget)

    monkeypatch.setattr("expansions._series.exact.plan.paths_law", watched)
    times = np.random.default_rng(1).gamma(3, size=(12, 40)).round(2)
    with pytest.raises(maxplus.LimitError, match="; 2 terms are within reach"):
        expansions.coefficients(networks.tandem(list(times)), terms=terms)
    assert max(allowed) <= Budget().moves / 5
