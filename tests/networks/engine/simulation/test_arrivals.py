"""Arrivals that are not Poisson, against the GI/M/1 queue, random walks and a plain simulator."""

import numpy as np
import pytest
import scipy.stats

import expansions
import networks
from expansions.cli import main
from maxplus import MaxPlusError, UnstableError
from tests.networks.engine.simulation import plain

EXPONENTIAL = "exponential(mean=1)"


def assert_near(estimate, truth):
    assert estimate.value == pytest.approx(truth, abs=2 * estimate.error)


@pytest.mark.parametrize(
    "gaps",
    [7, "uniform(0, 2)", {0: 0.9, 3: 0.1}, "lognormal(mean=1, sd=2)", np.arange(1, 50)],
    ids=str,
)
def test_a_load_rescales_any_gaps(gaps):
    net = networks.tandem([EXPONENTIAL], arrivals=gaps)
    root = plain.gim1_root(net.arrivals, 0.7)
    run = networks.simulate(net, at="s1", load=0.7, jobs=10**6, seed=1)
    assert_near(run.mean(), root / (1 - root))
    assert_near(run.sf(2), root * np.exp(-2 * (1 - root)))


def test_the_gaps_give_the_default_rate():
    net = networks.tandem([EXPONENTIAL], arrivals="constant(1.25)")
    wait = expansions.waiting_time(net, at="s1", tolerance=0.01, seed=1)
    assert (wait.rate, wait.arrivals) == (0.8, "arrivals every 1.25")
    assert_near(wait.mean(), 1.69273084)
    assert_near(expansions.max_rate(net, 0.25500097, at="s1", tolerance=0.05, seed=1), 0.5)
    with pytest.raises(UnstableError, match=r"rate 1.25 is above"):
        networks.simulate(net.replace(arrivals=0.8))


def test_exponential_gaps_are_poisson():
    net = networks.tandem([{1: 0.5, 2: 0.5}])
    stated = net.replace(arrivals="exponential(mean=2)")
    runs = (
        networks.simulate(net, rate=0.5, jobs=10**4, seed=1),
        networks.simulate(stated, jobs=10**4, seed=1),
    )
    assert runs[0].mean() == runs[1].mean()
    assert runs[0].arrivals == runs[1].arrivals == "Poisson arrivals"
    assert expansions.waiting_time(stated, method="direct").mean().value == pytest.approx(4)


def test_methods_that_need_poisson_arrivals_say_so():
    net = networks.tandem([1], arrivals=2)
    for method in ("direct", "series"):
        with pytest.raises(MaxPlusError, match="Poisson arrivals"):
            expansions.waiting_time(net, method=method).mean()
    for method in ("exact", "monte-carlo"):
        with pytest.raises(MaxPlusError, match="Poisson arrivals"):
            expansions.coefficients(net, terms=2, method=method)
    with pytest.raises(MaxPlusError, match=r"arrivals: bounded.*bounds"):
        expansions.waiting_time(net.replace(arrivals="bounded(1, 2, 3)"))


@pytest.mark.filterwarnings("ignore:.*several servers")
@pytest.mark.parametrize("seed", range(12))
def test_constant_networks_match_the_plain_simulator(seed):
    net, at = plain.random_network(seed)
    means = {name: station.service.rational_mean for name, station in net.stations.items()}
    net = net.replace(services=means, arrivals=1)
    gap = 1.01 * networks.cycle_time(net, at).value or 1
    services = {name: np.full(200, float(mean)) for name, mean in means.items()}
    for step, job in ((gap, None), (gap / 2, 199)):
        wanted = plain.waits(net, at, step * np.arange(200), services)[-1]
        found = networks.simulate(net, at=at, rate=1 / step, job=job).mean()
        assert (found.value, found.note) == (pytest.approx(wanted), "")
        assert found.error < 1e-9


def test_a_late_path_through_several_buffers_is_waited_for():
    """The first 300 jobs leave at once; then three limits in a row pass a long delay on."""
    events = dict.fromkeys(["in", "a", "b", "c", "out"])
    arcs = [("in", "out"), ("in", "a", 0, 305), ("a", "b", 100), ("b", "c", 100), ("c", "out", 100)]
    graph = networks.EventGraph(events, arcs, inputs=["in"], outputs=["out"], arrivals=1)
    assert networks.simulate(graph).mean().value == pytest.approx(5)


def test_jobs_that_never_meet_wait_exactly_nothing():
    net = networks.tandem(["uniform(2, 4)"], arrivals="uniform(4, 5)")
    found = expansions.waiting_time(net, at="s1").mean()
    assert (found.value, found.error, found.note) == (0, 0, "")
    rarely = networks.simulate(net, at="s1", rate=1 / 4.4999, jobs=1000, seed=1).mean()
    assert rarely.value == 0 < rarely.error


@pytest.mark.parametrize(
    ("service", "gaps"), [({0.1: 0.75, 0.3: 0.25}, 0.2), (0.3, {0.2: 0.25, 0.4: 0.75})]
)
def test_ties_between_atoms_survive_rounding(service, gaps):
    """The wait is a tenth of a random walk that rises with chance 1/4 and is held at 0."""
    run = networks.simulate(networks.tandem([service], arrivals=gaps), at="s1", jobs=10**6, seed=1)
    for steps in range(3):
        assert_near(run.sf(steps / 10), 3.0 ** -(steps + 1))
    assert run.ppf(0.6).value == 0


def test_heavy_gaps_take_no_moment_away():
    net = networks.tandem([EXPONENTIAL], arrivals=scipy.stats.pareto(1.3))
    root = plain.gim1_root(net.arrivals, 0.5)
    found = networks.simulate(net, at="s1", load=0.5, jobs=10**6, seed=1).moment(2)
    assert_near(found, 2 * root / (1 - root) ** 2)
    assert not found.note


@pytest.mark.parametrize("command", ["wait", "simulate"])
def test_the_commands_name_the_arrivals(command, tmp_path, capsys):
    path = tmp_path / "line.toml"
    networks.tandem([3, 4], arrivals=4.5).save(path)
    assert main([command, str(path)]) == 0
    assert "arrivals every 4.5" in capsys.readouterr().out
    networks.tandem([3, 4]).save(path)
    assert main([command, str(path), "--load", "0.1", "--tolerance", "0.01"]) == 0
    assert "Poisson arrivals" in capsys.readouterr().out
    assert main([command, str(path)]) == 2
