import math
import random
import re
from fractions import Fraction

import numba
import pytest
import sympy

import expansions
import maxplus
import networks
from tests.support import REFERENCE, enumerated_paths, random_network, reference_network


def enumerated(net, at, terms, job=None, **quantity):
    law = enumerated_paths(net, at, terms, job)
    return [
        sum(chance * expansions.q_k(paths[: k + 1], **quantity) for paths, chance in law.items())
        for k in range(terms)
    ]


@pytest.mark.parametrize("name", REFERENCE)
@pytest.mark.parametrize(("moment", "key"), [(1, "mean"), (2, "second_moment")])
def test_reference_coefficients(name, moment, key):
    net, at = reference_network(name)
    expected = [Fraction(text) for text in REFERENCE[name][f"{key}_coefficients"]]
    series = expansions.coefficients(net, terms=len(expected), at=at, moment=moment, method="exact")
    assert series.values == expected
    assert not any(series.errors)


@pytest.mark.parametrize(
    "atoms",
    [
        {1: Fraction(1, 3), 2.5: Fraction(1, 6), 7: Fraction(1, 2)},
        {0: Fraction(9, 10), 1000: Fraction(1, 10)},
        {math.pi: Fraction(1, 2), 1e-7 / 3: Fraction(1, 2)},  # too many digits for int64
    ],
)
def test_pollaczek_khinchine(atoms):
    first, second = (sum(Fraction(str(v)) ** r * p for v, p in atoms.items()) for r in (1, 2))
    series = expansions.coefficients(networks.tandem([atoms]), terms=25, at="s1")
    assert series.values == [0, *(second / 2 * first**k for k in range(24))]


@pytest.mark.parametrize("seed", range(20))
def test_random_networks_against_enumeration(seed):
    rng = random.Random(seed)
    net, at = random_network(rng)
    draws = math.prod(station.service._atom_count for station in net.stations.values())
    terms = {1: 9, 2: 7, 4: 4, 8: 3}[draws]
    job = rng.choice([None, None, 0, 1, 2])
    x = rng.choice([0, 2, 3.5, 5, 6.3, 8, 11])
    for quantity in ({}, {"moment": 3}, {"tail": x}, {"lateness": x}):
        series = expansions.coefficients(net, terms=terms, at=at, job=job, **quantity)
        assert series.values == enumerated(net, at, terms, job, **quantity), quantity


@pytest.mark.parametrize("seed", range(6))
def test_transform_against_enumeration(seed):
    net, at = random_network(random.Random(seed), most=2)
    series = expansions.coefficients(net, terms=4, at=at, laplace=0.7)
    assert series.values == pytest.approx([float(v) for v in enumerated(net, at, 4, laplace=0.7)])


@pytest.mark.parametrize("theta", ["0.001", "0.5", "20"])
def test_transform_keeps_its_digits_at_high_order(theta):
    series = expansions.coefficients(networks.tandem([2]), terms=20, at="s1", laplace=float(theta))
    theta = sympy.Rational(theta)
    ratio = (1 - sympy.exp(-2 * theta)) / theta  # M/D/1: (1 − 2λ) / (1 − λ·ratio)
    expected = [1.0, *(float((ratio ** (k - 1) * (ratio - 2)).evalf(40)) for k in range(1, 20))]
    assert series.values == pytest.approx(expected, rel=1e-14)


def test_a_second_moment_at_thirty_terms_follows_takacs():
    # E[W²] = 2·E[W]² + λ·E[S³] / (3(1 − ρ)), with E[S] = 2, E[S²] = 5 and E[S³] = 14.
    series = expansions.coefficients(networks.tandem([{1: 0.5, 3: 0.5}]), 30, at="s1", moment=2)
    squares = [Fraction(25, 2) * (k - 1) * Fraction(2) ** (k - 2) for k in range(1, 30)]
    assert series.values[1:] == [s + Fraction(14, 3) * 2**k for k, s in enumerate(squares)]


def test_an_event_graph_whose_paths_are_not_monotone():
    # Two servers that take turns: a job waits only for the one two places before it.
    graph = networks.EventGraph(
        {"start": None, "done": 3},
        [("start", "done"), ("done", "start", 2)],
        inputs=["start"],
        outputs=["done"],
    )
    paths = [3 * (n // 2 + 1) for n in range(8)]
    expected = [expansions.p_k(paths[: k + 1]) for k in range(8)]
    assert expansions.coefficients(graph, terms=8).values == expected


def test_a_buffer_beyond_the_horizon_costs_nothing():
    laws = [{1: 0.5, 3: 0.5}, {0: 0.5, 4: 0.5}]
    roomy = expansions.coefficients(networks.tandem(laws, buffers=10_000), terms=8)
    assert roomy.values == expansions.coefficients(networks.tandem(laws), terms=8).values


def test_one_thread_gives_the_same(monkeypatch):
    net, at = reference_network("conwip")
    both = expansions.coefficients(net, terms=15, at=at).values
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    assert expansions.coefficients(net, terms=15, at=at).values == both


def test_the_terms_said_to_be_within_reach_are():
    net, at = reference_network("line_five")
    with pytest.raises(maxplus.LimitError, match="memory budget") as refusal:
        expansions.coefficients(net, terms=40, at=at, memory=2e7)
    reach = int(re.search(r"(\d+) terms are within reach", str(refusal.value))[1])
    assert reach >= 6
    assert len(expansions.coefficients(net, terms=reach, at=at, memory=2e7).values) == reach


def test_refusals_say_what_would_work():
    net = networks.tandem([1, "uniform(1, 2)"])
    with pytest.raises(maxplus.MaxPlusError, match=r'station "s2".*not discrete.*Monte Carlo'):
        expansions.coefficients(net, method="exact")
    with pytest.raises(maxplus.MaxPlusError, match="monte-carlo"):
        expansions.coefficients(networks.tandem([1]), method="exact", function=math.sqrt)
    with pytest.raises(maxplus.MaxPlusError, match='did you mean "monte-carlo"'):
        expansions.coefficients(net, method="montecarlo")
    with pytest.raises(maxplus.MaxPlusError, match="terms must be"):
        expansions.coefficients(net, terms=0)
    with pytest.raises(maxplus.LimitError):
        expansions.coefficients(net, terms=10**6)
    # The continuous station comes after the target, so it does not matter.
    assert expansions.coefficients(net, terms=2, at="s1").values == [0, Fraction(1, 2)]
