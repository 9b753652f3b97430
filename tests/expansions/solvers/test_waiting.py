import math
import pickle

import pytest
import scipy.stats

import expansions
import maxplus
import networks
from expansions._solvers import choice
from tests.support import reference_network


def covers(figure, truth):
    return abs(figure.value - truth) <= 2 * figure.error


def test_continuous_laws_are_simulated_to_the_tolerance():
    wait = expansions.waiting_time(
        networks.tandem(["exponential(mean=1)"]), load=0.5, tolerance=3e-3, seed=1
    )
    answers = [
        (wait.mean(), 2),
        (wait.moment(2), 8),
        (wait.sf(3), math.exp(-1.5)),
        (wait.lateness(3), 2 * math.exp(-1.5)),
        (wait.ppf(0.9), 2 * math.log(10)),
        (wait.laplace(1), 1 / 3),
    ]
    for figure, truth in answers:
        assert covers(figure, truth)
        assert 0 < figure.error <= 3e-3 * figure.value
    assert pickle.loads(pickle.dumps(wait)).sf(4) == wait.sf(4)


@pytest.mark.parametrize("method", ["direct", "series", "simulation"])
def test_a_method_can_be_forced(method):
    net, at = reference_network("line_no_buffers")
    figure = expansions.waiting_time(net, at=at, rate=0.0988, method=method, seed=1).mean()
    assert figure.method.startswith({"series": "Padé"}.get(method, method))
    assert abs(figure.value - 13.30730557) <= min(2 * figure.error, 0.02) + 1e-8


def test_a_missed_tolerance_is_stated(monkeypatch):
    monkeypatch.setattr(choice, "LONG", 1e7)
    wait = expansions.waiting_time(networks.tandem(["uniform(0, 2)"]), load=0.5, tolerance=1e-7)
    with pytest.warns(maxplus.MaxPlusWarning, match="tolerance 1e-07 was not reached"):
        assert "not reached" in wait.mean().note


def test_what_does_not_apply_says_what_would():
    net, at = reference_network("assembly_discrete")
    with pytest.raises(maxplus.MaxPlusError, match=r"quantile has no series.*simulation"):
        expansions.waiting_time(net, at=at, load=0.5, method="series").ppf(0.5)
    with pytest.raises(maxplus.UnstableError, match='"mill"'):
        expansions.waiting_time(net, at=at, load=1.01)
    with pytest.raises(maxplus.MaxPlusError, match=r'"s1".*use bounds'):
        expansions.waiting_time(networks.tandem(["bounded(1, 2, 3)"]), load=0.5)
    heavy = expansions.waiting_time(networks.tandem([scipy.stats.pareto(2.5)]), load=0.5)
    with pytest.raises(maxplus.MaxPlusError, match="moment 2 of the stationary wait is infinite"):
        heavy.moment(2)


def test_largest_rate_for_a_mean_and_a_quantile():
    queue = networks.tandem([{1: 0.5, 3: 0.5}])
    figure = expansions.max_rate(queue, 10, at="s1")  # 5λ / (2(1 − 2λ)) = 10
    assert abs(figure.value - 4 / 9) <= figure.error < 1e-8
    net, at = reference_network("conwip")
    figure = expansions.max_rate(net, 30, at=at, quantile=0.95)
    assert expansions.waiting_time(net, at=at, rate=figure.value).sf(30).value == pytest.approx(
        0.05
    )


def test_largest_rate_on_an_atom_of_the_wait():
    # Nine jobs in ten start at once for as long as the load is at most 0.1.
    figure = expansions.max_rate(networks.tandem([2]), 0, at="s1", quantile=0.9)
    assert figure.value == pytest.approx(0.05, rel=1e-8)
    assert figure.error < 1e-8


@pytest.mark.parametrize(("quantile", "truth"), [(None, 0.8), (0.9, 1 - math.log(10) / 5)])
def test_largest_rate_by_simulation(quantile, truth):
    queue = networks.tandem(["exponential(mean=1)"])
    figure = expansions.max_rate(queue, 5, quantile=quantile, tolerance=0.01, seed=1)
    assert abs(figure.value - truth) <= figure.error < 0.02


def test_a_target_that_no_rate_meets():
    with pytest.raises(maxplus.MaxPlusError, match="even in an empty system"):
        expansions.max_rate(networks.tandem([2, 3]), 4)
