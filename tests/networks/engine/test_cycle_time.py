import math
import random

import networkx as nx
import pytest

import maxplus
import networks
from networks._engine.recursion import recursion_of
from networks._engine.simulation.saturation import growth_rate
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
    figure, run = networks.cycle_time(net, at), growth_rate(recursion_of(net, at), tolerance=1e-3)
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
