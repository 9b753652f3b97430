import math
import random

import networkx as nx
import pytest

import maxplus
import networks
from networks._engine import recursion_of
from networks._engine.cycle_times.parts import parts_of
from networks._engine.simulation.saturation import growth_rate
from tests import DATA
from tests.support import last_wait, random_network, reference_network


def test_only_stations_before_the_target_count():
    net = networks.tandem(["uniform(1, 3)", "exponential(mean=5)", 9])
    figures = [networks.cycle_time(net, at) for at in ("s1", "s2", "s3")]
    assert [(figure.value, figure.error) for figure in figures] == [(2, 0), (5, 0), (9, 0)]


def test_one_card_adds_the_means():
    figure = networks.cycle_time(networks.conwip(["exponential(mean=2)", "uniform(0, 1)"], cards=1))
    assert figure.value == pytest.approx(2.5, abs=figure.error + 1e-15)


@pytest.mark.parametrize(("stations", "capacity"), [(2, 2 / 3), (3, 22 / 39), (4, 4024 / 7817)])
def test_exponential_lines_without_buffers(stations, capacity):
    figure = networks.cycle_time(networks.tandem(["exponential(mean=1)"] * stations, buffers=0))
    assert abs(figure.value - 1 / capacity) <= figure.error + 1e-15 < 1e-9


@pytest.mark.parametrize("seed", range(15))
def test_constant_networks_against_a_long_run(seed):
    net, at = random_network(random.Random(seed), most=4, random_share=0)
    services = {name: station.service.low for name, station in net.stations.items()}
    slope = (last_wait(net, at, [services] * 160) - last_wait(net, at, [services] * 100)) / 60
    assert networks.cycle_time(net, at).value == float(slope)


@pytest.mark.parametrize("seed", range(10))
def test_random_networks_against_saturated_simulation(seed):
    net, at = random_network(random.Random(seed), most=4)
    figure = networks.cycle_time(net, at)
    runs = [growth_rate(part.recursion, tolerance=1e-3) for part in parts_of(recursion_of(net, at))]
    run = max(runs, key=float)
    assert abs(figure.value - run.value) <= figure.error + 2 * run.error + 1e-9


def test_bounded_laws_give_the_worst_case():
    bounded = networks.tandem(
        ["bounded(2, 3, 4)", "bounded(3, 4, 5)", "bounded(1, 3.5, 6)"], buffers=0
    )
    figure = networks.cycle_time(bounded)
    assert figure.value == pytest.approx(
        networks.cycle_time(reference_network("line_no_buffers")[0]).value
    )
    assert "largest" in figure.note


def test_instability_names_the_bottleneck():
    net, at = reference_network("assembly_discrete")
    with pytest.raises(maxplus.UnstableError, match=r'0.3 is above the capacity 0.25.*"mill"'):
        networks.simulate(net, at=at, rate=0.3)
    with pytest.raises(maxplus.UnstableError, match=r'stations "s2", "s1", "s3" together'):
        networks.simulate(reference_network("conwip_constant")[0], load=1)
    with pytest.raises(maxplus.UnstableError, match="is at the capacity"):
        networks.simulate(networks.tandem([49]), rate=1 / 49)


@pytest.mark.parametrize("point", [{}, {"rate": 1, "load": 0.5}, {"rate": -1}, {"load": math.nan}])
def test_bad_rates(point):
    with pytest.raises(maxplus.MaxPlusError, match=r"rate|load"):
        networks.simulate(networks.tandem([1]), **point)


def test_a_bare_graph_is_not_a_model():
    with pytest.raises(maxplus.ModelError, match="from_networkx"):
        networks.cycle_time(nx.DiGraph())


def test_a_law_that_cannot_be_drawn_is_refused_with_its_station():
    stations = {"mill": {"service": "uniform(1, 2)", "mtbf": 1e-5, "repair": 1e-6}, "pack": 1.5}
    with pytest.raises(maxplus.LimitError, match=r'station "mill": .* failures in each job'):
        networks.cycle_time(networks.Network(stations, [("mill", "pack", 1)]))


def test_a_tolerance_and_a_seed():
    line = networks.load(DATA / "line_lognormal.toml")
    first, again, other = (networks.cycle_time(line, tolerance=2e-3, seed=s) for s in (1, 1, 2))
    assert first == again != other
    assert all(abs(x.value - 3.9446) <= 2 * x.error <= 4e-3 * x.value for x in (first, other))
    with pytest.raises(maxplus.MaxPlusError, match="tolerance"):
        networks.cycle_time(line, tolerance=0)


def test_a_rate_takes_the_digits_that_it_needs():
    line = networks.tandem(["uniform(0, 2)", "uniform(0.5, 1.5)"], buffers=0)
    gamma = networks.cycle_time(line)
    light, heavy = (
        networks.simulate(line, rate=load / gamma.value, job=job, jobs=10**4)
        for load, job in ((0.3, None), (3, 0))
    )
    assert light.cycle_time == heavy.cycle_time and light.cycle_time.error > 2 * gamma.error
    with pytest.raises(maxplus.UnstableError, match="is above"):
        networks.simulate(line, rate=1.0003 / gamma.value)
