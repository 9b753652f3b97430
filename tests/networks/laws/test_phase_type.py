"""The general phase-type law, against the laws that it contains."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

import networks
from maxplus import LimitError, ModelError
from networks import law, queues

SAME = {
    "phase_type([1], [[-3]])": "exponential(rate=3)",
    "phase_type([1, 0, 0], [[-0.5, 0.5, 0], [0, -0.5, 0.5], [0, 0, -0.5]])": "erlang(3, mean=6)",
    "phase_type([0.2, 0.8], [[-0.001, 0], [0, -500]])": "hyperexponential({0.001: 0.2, 500: 0.8})",
    # Equal exit rates make the time exponential, however fast the phases alternate.
    "phase_type([1/3, 2/3], [[-1002, 1000], [7, -9]])": "exponential(rate=2)",
}


@pytest.mark.parametrize("text", SAME)
def test_agrees_with_the_laws_it_contains(text):
    ours, peer = law(text), law(SAME[text])
    u = np.array([0, 1e-14, 0.1, 0.5, 0.77, 1 - 1e-12, 1])
    x = np.array([-1, 0, 1e-9, 0.3, 2.9, 100, 1e5, np.inf])
    close = {"rel": 1e-10, "abs": 0}
    assert ours.ppf(u) == pytest.approx(peer.ppf(u), **close)
    assert ours.cdf(x) == pytest.approx(peer.cdf(x), **close)
    assert ours.sf(x) == pytest.approx(peer.sf(x), **close)
    assert ours._excess(x[1:-1]) == pytest.approx(peer._excess(x[1:-1]), **close)
    assert ours.laplace([0, 0.7, 1e9]) == pytest.approx(peer.laplace([0, 0.7, 1e9]), **close)
    assert ours.rational_mean == peer.rational_mean
    for order in (0.3, 2, 7.5):
        assert ours.moment(order) == pytest.approx(peer.moment(order), **close)
    assert str(ours) == text
    assert pickle.loads(pickle.dumps(ours)) == ours


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("[0.5, 0.4], [[-1, 0], [0, -1]]", "add up to 0.9"),
        ("[1, 0], [[-1, 2], [0, -1]]", "row 1 of the generator adds up to 1"),
        ("[1, 0], [[-1, 1], [1, -1]]", "never ends"),
        ("[1, 0], [[1, 0], [0, 1]]", "must be below 0"),
        ("[1, 0], [[-1, -1], [0, -1]]", "negative"),
        ("[1, 0], [[-1, 1]]", "a row for each"),
        ("[1, 0], [[-1], [-1]]", "has 1 entries"),
        ("1, [[-1]]", "list of numbers"),
        ("[1], [-1]", "list of numbers"),
        ("[1], [[[-1]]]", "finite number"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ModelError, match=message):
        law(f"phase_type({arguments})")


def test_too_many_phases():
    with pytest.raises(LimitError, match="101 phases"):
        law(f"phase_type([1{', 0' * 100}], [])")


def test_which_laws_have_phases():
    assert (
        law("gamma(3, rate=2)")._phases()
        == law("phase_type([1, 0, 0], [[-2, 2, 0], [0, -2, 2], [0, 0, -2]])")._phases()
    )
    assert law("hyperexponential({2: 0.5, 3: 0.5})")._phases().exits == (2, 3)
    for text in ("gamma(2.5, mean=1)", "uniform(1, 2)", "3", "erlang(5000, mean=1)"):
        assert law(text)._phases() is None


def test_works_wherever_a_law_does(tmp_path):
    service = law("phase_type([1, 0], [[-2, 1], [1/2, -1]])")
    assert service.rational_mean == Fraction(4, 3)
    expected = 0.5 * service.moment(2) / (2 * (1 - 0.5 * service.mean))
    net = networks.Network({"a": service})
    for name in ("a.toml", "a.graphml"):
        net.save(tmp_path / name)
        assert networks.load(tmp_path / name) == net
    assert math.isclose(queues.MG1(0.5, service).mean_wait, expected)
    left = queues.MG1(0.5, "phase_type([0.5, 0.5], [[-3, 1], [2, -4]])").remaining_service(1, 3)
    assert left.mean() == pytest.approx(0.5)  # exponential, in disguise
    simulated = networks.simulate(net, at="a", rate=0.5, jobs=200_000, seed=1).mean()
    assert abs(simulated.value - expected) < 2 * simulated.error
    assert networks.convex_order(service.rational_mean, service)
