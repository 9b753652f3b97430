"""Waits and cycle times where jobs overtake."""

import heapq
import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

import expansions
import networks
from expansions.cli import main
from maxplus import MaxPlusError, UnstableError
from networks import Network, queues
from tests import DATA


def parallel(service, servers):
    return {"service": service, "servers": servers, "overtaking": True}


def near(estimate, truth, slack=0.0):
    return abs(estimate.value - truth) <= 2 * estimate.error + slack < math.inf


MM3 = Network({"m": parallel("exponential(mean=2)", 3)})
BRANCHES = Network(
    {"a": parallel("uniform(1, 3)", 2), "b": 0.5, "c": 0.5}, [("a", "c"), ("b", "c")]
)


def test_erlangs_formula_for_means_tails_and_quantiles():
    """Three servers at load 2/3: 4/9 of the jobs wait, for an exponential time of mean 2."""
    wait = networks.simulate(MM3, at="m", rate=1, jobs=400_000, seed=1)
    assert near(wait.mean(), 8 / 9) and wait.mean().error < 0.05
    assert near(wait.moment(2), 32 / 9) and near(wait.lateness(2), 8 / 9 / math.e)
    assert near(wait.sf(0), 4 / 9) and near(wait.sf(2), 4 / 9 / math.e)
    assert near(wait.ppf(0.9), 2 * math.log(40 / 9)) and near(wait.laplace(0.5), 7 / 9)


@pytest.mark.parametrize("method", ["auto", "simulation"])
def test_the_sojourn_time_follows_each_job(method):
    sojourn = expansions.waiting_time(MM3, load=2 / 3, method=method, tolerance=0.01, seed=1)
    assert near(sojourn.mean(), 26 / 9, 1e-9)
    assert near(sojourn.sf(4), queues.MMc(1, 0.5, 3).response.sf(4), 1e-9)


def test_two_stations_in_a_row_have_independent_sojourns():
    line = networks.tandem(
        ["exponential(mean=2)", "exponential(mean=1)"], servers=[3, 2], overtaking=True
    )
    sojourn = networks.simulate(line, rate=1, jobs=300_000, seed=1)
    first, second = queues.MMc(1, 0.5, 3).response, queues.MMc(1, 1, 2).response
    variance = sum(law.moment(2) - law.mean() ** 2 for law in (first, second))
    assert near(sojourn.moment(2), variance + (first.mean() + second.mean()) ** 2)


def test_later_jobs_can_delay_an_early_one():
    def first_sojourn(rng):
        arrivals, free = np.cumsum(rng.exponential(0.5, 60)), [0.0] * 2
        passed = []
        for job, arrival in enumerate(arrivals - arrivals[0]):
            end = max(arrival, free[0]) + rng.uniform(0, 6)
            heapq.heapreplace(free, end)
            passed.append((end, job))
        done = 0.0
        for end, job in sorted(passed):
            done = max(done, end) + 3
            if job == 0:
                return done
        raise AssertionError

    rng = np.random.default_rng(1)
    plain = [first_sojourn(rng) for _ in range(3000)]
    line = Network({"a": parallel("uniform(0, 6)", 2), "b": 3}, [("a", "b")])
    found = networks.simulate(line, rate=2, job=0, jobs=50_000, seed=1).mean()
    assert found.value > 6.5 and near(found, np.mean(plain), 4 * stats.sem(plain))


def test_the_first_cards_need_no_transport():
    stations = {"a": {"service": 1, "stage_cards": 1}, "b": parallel("uniform(0, 2)", 2)}
    net = Network(stations, [("a", "b", None, "after", 10)])
    assert near(networks.simulate(net, rate=1, job=0, jobs=2000, seed=1).mean(), 12)


def test_atoms_stay_sharp():
    net = Network({"m": parallel("discrete({0.1: 0.75, 0.3: 0.25})", 60)})
    sojourn = networks.simulate(net, rate=50, jobs=100_000, seed=1)
    assert near(sojourn.sf(0.1), 0.25) and sojourn.sf(0.3).value == 0
    assert near(sojourn.ppf(0.9), 0.3, 1e-12)


def test_parallel_machines_lose_no_capacity():
    net = Network({"m": parallel("lognormal(mean=4, sd=1.2)", 4)})
    assert (networks.cycle_time(net).value, networks.cycle_time(net).error) == (1, 0)
    with pytest.raises(UnstableError, match='above the capacity 1, set by station "m"'):
        networks.simulate(net, rate=1.01)
    with pytest.warns(UserWarning, match="overtaking = true"):
        in_order = net.replace(overtaking=False)
    with pytest.raises(UnstableError, match=r"loses capacity.*overtaking = true"):
        networks.simulate(in_order, rate=0.95)


def test_cycle_times_with_cards():
    fab = networks.load(DATA / "parallel_conwip.toml")
    assert 1 / networks.cycle_time(fab).value == pytest.approx(0.31021925798, abs=1e-9)
    # With a server for every card, a station is a pure delay, and only its mean matters.
    ample = networks.conwip(["uniform(0, 2)", "uniform(1, 5)"], cards=3, servers=3, overtaking=True)
    gamma = networks.cycle_time(ample, tolerance=2e-3, seed=1)
    assert gamma.basis == "sampled" and near(gamma, 4 / 3) and gamma.error <= 2e-3 * gamma.value


def test_the_largest_rate():
    found = expansions.max_rate(MM3, 26 / 9, method="simulation", tolerance=0.02, seed=1)
    assert near(found, 1) and found.error < 0.2


def test_only_the_mean_is_defined_across_parallel_branches():
    sojourn = networks.simulate(BRANCHES, rate=0.5, jobs=100_000, seed=1)
    found = expansions.report(BRANCHES, rate=0.5, seed=1)
    assert near(sojourn.mean(), (found.wip.value + found.backlog.value) / 0.5, 0.05)
    for question in (
        lambda: sojourn.sf(3),
        sojourn.plot,
        lambda: expansions.waiting_time(BRANCHES, rate=0.5).ppf(0.9),
    ):
        with pytest.raises(MaxPlusError, match=r'not defined.*"a", on one of several parallel'):
            question()
    assert networks.simulate(BRANCHES, at="a", rate=0.5, jobs=50_000, seed=1).sf(0).value > 0


def test_an_undefined_wait_is_refused_before_any_simulation(tmp_path, monkeypatch, capsys):
    net = BRANCHES.replace(buffers=1)  # so that even its cycle time takes a simulation
    net.save(tmp_path / "net.toml")
    monkeypatch.setattr("networks._engine.token_game.play.Play.run", None)
    for question in (
        lambda: networks.simulate(net, load=0.5, job=2),
        lambda: expansions.waiting_time(net, load=0.5, job=2),
        lambda: expansions.max_rate(net, 9, quantile=0.9),
        lambda: expansions.sweep(net, tail=3),
    ):
        with pytest.raises(MaxPlusError, match="not defined"):
            question()
    for words in (["wait", "--tail", "3"], ["simulate", "--plot", str(tmp_path / "tail.png")]):
        assert main([*words, str(tmp_path / "net.toml"), "--load", "0.5"]) == 2
        assert "not defined" in capsys.readouterr().err


def test_events_out_of_order_are_not_mixed_with_overtaking():
    """Event "a" serves the even and the odd jobs apart, which tokens without names cannot show."""
    events = {"a": "uniform(0, 2)", "b": "uniform(0, 1)"}
    arcs = [("a", "b", 0), ("b", "a", 3), ("a", "a", 2), ("b", "b", 2)]
    graph = partial(networks.EventGraph, events, arcs, inputs=["a"], outputs=["b"])
    with pytest.raises(MaxPlusError, match='"a" can finish jobs out of order'):
        networks.cycle_time(graph(overtaking=["b"]))
    with pytest.raises(UnstableError, match=r'set by stations "a", "b" together$'):
        networks.simulate(graph(), rate=5)
