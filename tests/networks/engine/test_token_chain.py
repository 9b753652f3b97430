"""The token chain against published values, closed forms and an independent chain."""

import json
import math
import warnings
from fractions import Fraction

import pytest

import networks
from maxplus import LimitError, MaxPlusError
from networks._engine import (
    chain_size,
    open_averages,
    recursion_of,
    saturated_averages,
)
from networks._engine.token_chain.saturated import chain_cycle_time
from tests import DATA

REPORTS = json.loads((DATA / "reports.json").read_text())
UNIT = "exponential(rate=1)"


def whole(net):
    return recursion_of(net, None, overtaking=True)


def assert_covers(found, truth, accuracy=1e-9):
    assert abs(found.value - truth) <= found.error + 2e-16 * truth
    assert found.error <= accuracy * truth


def assert_matches(averages, expected):
    def close(found, value):
        assert found.value == pytest.approx(value, abs=1e-7)
        assert found.error < 1e-8

    for key in {"throughput", "wip", "flow_time", "backlog"} & expected.keys():
        close(getattr(averages, key), expected[key])
    for link, level in expected["levels"].items():
        close(averages.levels[tuple(link.split("->"))], level)
    for name, shares in expected["stations"].items():
        close(averages.occupied[name], shares["busy"] + shares["down"])
        for key in {"blocked", "idle", "criticality"} & shares.keys():
            close(getattr(averages, key)[name], shares[key])


@pytest.mark.parametrize("name", REPORTS)
def test_saturated_reports(name):
    net, expected = networks.load(DATA / f"{name}.toml"), REPORTS[name]["saturated"]
    assert_matches(saturated_averages(net), expected)
    assert chain_size(whole(net)) == pytest.approx(expected["states"], rel=0.25)
    assert 1 / chain_cycle_time(whole(net)).value == pytest.approx(expected["throughput"])


@pytest.mark.parametrize("dense", [True, False])
def test_open_report(dense, monkeypatch):
    if not dense:
        monkeypatch.setattr("networks._engine.token_chain.backlog._MAX_INSIDE", 0)
    expected = REPORTS["unreliable"]["open"]
    assert_matches(open_averages(networks.load(DATA / "unreliable.toml"), 0.8), expected)


def test_a_job_with_a_card_is_released():
    net = networks.conwip([UNIT], cards=3)
    averages = open_averages(net, 0.5)  # M/M/1, whose first three jobs are inside
    assert_covers(averages.wip, 0.5 + 0.25 + 0.125)
    assert_covers(averages.backlog, 0.125)
    assert saturated_averages(net).wip.value == pytest.approx(3)


@pytest.mark.parametrize(("stations", "capacity"), [(2, "2/3"), (3, "22/39"), (4, "4024/7817")])
def test_lines_without_buffers(stations, capacity):
    net = networks.tandem([UNIT] * stations, buffers=0)
    assert_covers(chain_cycle_time(whole(net)), float(1 / Fraction(capacity)))


@pytest.mark.parametrize("second", [1, 0.5, 1.001])
def test_a_long_buffer_between_two_stations(second):
    net = networks.tandem([UNIT, f"exponential(rate={second})"], buffers=1000)
    capacity = 1 - 1 / math.fsum(second**jobs for jobs in range(1003))
    assert_covers(chain_cycle_time(whole(net)), 1 / capacity)


def test_a_very_long_buffer():
    """Its level is uniform, and it takes billions of jobs to forget where it was."""
    net = networks.tandem([UNIT] * 2, buffers=99_998)
    assert_covers(networks.cycle_time(net), 100_001 / 100_000)


def test_a_closed_loop_has_its_product_form():
    """Mean value analysis, on a chain that is too large for elimination."""
    means, cards = [1, 0.2, 0.9, 1.1, 0.5], 14
    queues = [0.0] * len(means)
    for jobs in range(1, cards + 1):
        times = [mean * (1 + queue) for mean, queue in zip(means, queues, strict=True)]
        previous, rate = queues, jobs / sum(times)
        queues = [rate * time for time in times]
    net = networks.conwip([f"exponential(mean={mean})" for mean in means], cards=cards)
    averages = saturated_averages(net)
    assert_covers(averages.throughput, rate)
    for station, name in enumerate(net.stations):
        assert_covers(averages.occupied[name], rate * means[station])
        assert_covers(averages.criticality[name], queues[station] - previous[station], 1e-7)


def test_servers_that_keep_the_order():
    """With two of them, both are busy half of the time, and one is for the rest."""
    with warnings.catch_warnings(action="ignore"):
        kept = networks.Network({"a": {"service": UNIT, "servers": 2}})
    assert_covers(chain_cycle_time(whole(kept)), 2 / 3)
    passing = {"service": "hyperexponential({1: 1/2, 1/3: 1/2})", "servers": 40, "overtaking": True}
    assert_covers(chain_cycle_time(whole(networks.Network({"a": passing}))), 2 / 40)


def test_products_of_random_matrices():
    """Each entry of a 2×2 matrix is an event, and its services may end out of order."""
    events, arcs = {"0": None, "1": None}, []
    for tail in "01":
        for head in "01":
            events[tail + head] = UNIT
            arcs += [(tail, tail + head, 1), (tail + head, head)]
    graph = networks.EventGraph(events, arcs, inputs=["0"], outputs=["0"])
    assert_covers(chain_cycle_time(whole(graph)), 407 / 228)


def test_refusals():
    ring = networks.EventGraph({"a": UNIT}, [("a", "a", 2)], inputs=["a"], outputs=["a"])
    assert chain_size(whole(ring)) == math.inf  # even and odd jobs never wait for each other
    with pytest.raises(LimitError, match="size limit"):
        chain_cycle_time(whole(networks.tandem([UNIT] * 30, buffers=5)))
    with pytest.raises(MaxPlusError, match=r"uniform\(1, 2\).*not phase-type"):
        chain_cycle_time(whole(networks.tandem([UNIT, "uniform(1, 2)"], buffers=1)))
    with pytest.raises(MaxPlusError, match="limit every link"):
        saturated_averages(networks.tandem([UNIT, "exponential(rate=2)"]))


def test_a_seeded_simulation_keeps_the_numbers_of_version_0_1():
    net = networks.tandem([UNIT, "erlang(2, mean=0.8)"], buffers=1)
    run = networks.simulate(net, load=0.8, jobs=100_000, seed=1)
    assert run.mean().value == pytest.approx(5.7687162923021775, rel=1e-9)
    assert networks.cycle_time(net).error < 1e-12
