"""Models at the edges: rare or huge services, no circuits, slow chains, loads next to 1."""

import math
import re
from fractions import Fraction

import pytest
import scipy.stats

import expansions
import maxplus
import networks
from expansions._solvers import choice
from networks import Estimate

TWO_POINT = {1: 0.5, 3: 0.5}


def holds(figure, truth):
    return abs(figure.value - truth) <= figure.error


def without_circuits():
    """A job waits for the one two places earlier, so W is at most 3 + 5 + 3."""
    events = {"a": TWO_POINT, "b": TWO_POINT}
    return networks.EventGraph(events, [("a", "b", 2, 5)], inputs=["a", "b"], outputs=["b"])


def test_the_tail_of_a_bounded_wait_is_not_exponential():
    stationary = expansions.waiting_time(without_circuits(), rate=0.5)
    third_job = expansions.waiting_time(without_circuits(), rate=0.5, job=2)
    for x in (4, 8, 10.5, 11, 90):
        assert stationary.sf(x).value == pytest.approx(third_job.sf(x).value, rel=1e-9, abs=0)
    assert stationary.ppf(0.9).value == pytest.approx(third_job.ppf(0.9).value, rel=1e-9)
    assert stationary.lateness(6).value == pytest.approx(third_job.lateness(6).value, rel=1e-9)


def test_the_tail_within_reach_of_a_rare_long_service():
    queue = networks.tandem([{1: 0.999, 100: 0.001}])
    wait = expansions.waiting_time(queue, at="s1", rate=1e-7)
    # In light traffic a job waits only for the rest of a service that it finds.
    assert wait.sf(80).value == pytest.approx(1e-7 * 0.001 * 20, rel=1e-5)
    assert wait.ppf(1 - 1e-9).value == pytest.approx(90, rel=1e-5)


def test_a_quantile_where_the_tail_levels_off_at_its_probability():
    events = {"a": 4, "b": {0: 0.9, 20: 0.1}, "end": None}
    arcs = [("a", "end", 1), ("b", "end")]
    graph = networks.EventGraph(events, arcs, inputs=["a", "b"], outputs=["end"])
    figure = expansions.waiting_time(graph, rate=0.1).ppf(0.9)
    assert figure.value == pytest.approx(4)
    assert figure.error < 1e-8


def test_a_high_moment_in_a_small_unit_of_time():
    def moment(unit):
        queue = networks.tandem([{unit: 0.5, 3 * unit: 0.5}])
        return expansions.waiting_time(queue, load=0.3, method="direct").moment(20).value

    assert moment(10**6) == pytest.approx(moment(1) * 1e120, rel=1e-9)
    with pytest.raises(maxplus.LimitError, match="unit of time"):
        moment(10**16)


def test_transform_terms_past_the_range_of_floats_are_refused():
    queue = networks.tandem([10**40])
    with pytest.raises(maxplus.LimitError, match="unit of time"):
        expansions.coefficients(queue, 10, laplace=1e-40)


def test_a_chain_that_mixes_slowly():
    """Each long service moves the buffer by one place, so a share 1/7 of them is felt twice."""
    rare = Fraction(1, 10**7)
    line = networks.tandem([{2: 1 - rare, 3: rare}] * 2, buffers=3)
    gamma = networks.cycle_time(line)
    assert gamma.method.startswith("exact")
    assert (gamma.value - 2) / 1e-7 == pytest.approx(8 / 7, rel=1e-5)
    mean = expansions.waiting_time(line, rate=0.25, method="direct").mean()
    assert mean.value == pytest.approx(5, abs=1e-5)  # as with constant services


def test_a_series_cannot_tell_a_late_job_from_the_stationary_wait():
    series = expansions.coefficients(networks.tandem([TWO_POINT]), 20, job=25)
    with pytest.raises(maxplus.MaxPlusError, match="at least 50 terms"):
        series.pade(load=0.9)


def test_resummation_in_a_large_unit_of_time():
    service = Fraction(7, 10**14)
    series = expansions.coefficients(networks.tandem([service]), 10)
    assert series.pade(load=0.5).value == pytest.approx(1.5 * 7e-14, rel=1e-9, abs=0)


def test_a_simulation_cut_short_is_no_upper_bound(monkeypatch):
    short = Estimate(100.0, math.inf, "simulation", "the empty start was not forgotten")
    monkeypatch.setattr(choice.Choice, "answer", lambda *_: short)
    line = networks.tandem(["uniform(0, 2)", "uniform(0, 1)"])
    (row,) = expansions.bounds(line, loads=[0.99999], simulate=False)
    assert row.upper.value == math.inf
    assert "not forgotten" in row.upper.note


def test_the_largest_rate_where_there_is_none_to_find(monkeypatch):
    with pytest.raises(maxplus.UnstableError, match="every rate"):
        expansions.max_rate(networks.tandem([scipy.stats.pareto(0.5)]), 10)
    with pytest.raises(maxplus.MaxPlusError, match="cycle time is 0"):
        expansions.max_rate(without_circuits(), 5)
    monkeypatch.setattr(choice, "BRIEF", 1e7)
    with pytest.raises(maxplus.LimitError, match="beyond the reach"):
        expansions.max_rate(networks.tandem(["uniform(0, 1)"]), 50, quantile=1 - 1e-12, seed=1)


def test_the_largest_rate_when_heavy_loads_cannot_be_simulated(monkeypatch):
    monkeypatch.setattr(choice, "BRIEF", 1e7)
    figure = expansions.max_rate(
        networks.tandem(["exponential(mean=1)"]), 1e6, method="simulation", seed=1
    )
    assert holds(figure, 1 - 1e-6)
    assert figure.error < 0.2


def test_the_terms_said_to_be_within_reach_of_a_wide_network_are():
    net = networks.fork_join([{1: 0.5, 2 + branch: 0.5} for branch in range(30)])
    with pytest.raises(maxplus.LimitError, match="within reach") as refusal:
        expansions.coefficients(net, 10, memory=2e7)
    terms = int(re.search(r"(\d+) terms? (?:is|are) within", str(refusal.value))[1])
    assert len(expansions.coefficients(net, terms, memory=2e7).values) == terms


def test_constant_services_far_out_and_behind_a_long_delay():
    wait = expansions.waiting_time(networks.tandem([1]), load=0.5)
    assert wait.sf(1e300).value == wait.lateness(1e13).value == 0
    line = networks.tandem([1, 1], delays=10**12)
    assert holds(expansions.waiting_time(line, load=0.5).mean(), 10**12 + 2.5)


def test_a_chain_next_to_saturation():
    """(1 − load) times the mean wait tends to a limit, which it nears in proportion to 1 − load."""
    line = networks.tandem([TWO_POINT] * 2, buffers=4)
    means = {gap: expansions.waiting_time(line, load=1 - gap).mean() for gap in (1e-2, 1e-3, 1e-4)}
    far, near, nearer = (gap * mean.value for gap, mean in means.items())
    assert (far - near) / (near - nearer) == pytest.approx(10, rel=0.05)
    assert means[1e-4].error < 2e-5 * means[1e-4].value


def test_a_service_as_long_as_hundreds_of_gaps():
    wait = expansions.waiting_time(networks.tandem([{1: 0.999, 500: 0.001}]), at="s1", rate=0.2)
    assert holds(wait.mean(), 0.2 * 250.999 / (2 * (1 - 0.2 * 1.499)))
    assert wait.mean().error < 1e-8
