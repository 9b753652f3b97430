"""Simulated answers against closed forms, reference values and Ciw."""

import json
import math
import warnings

import numpy as np
import pytest
import scipy.stats

import networks
from maxplus import LimitError, MaxPlusError, MaxPlusWarning, ModelError, UnstableError
from networks._engine import (
    MEAN,
    Excess,
    Quantile,
    Transform,
    operating_point,
    recursion_of,
    simulate_measure,
)
from networks._engine.simulation.runs import Experiment
from tests import DATA
from tests.networks.engine.simulation.plain import ciw_sojourns

REFERENCE = json.loads((DATA / "networks.json").read_text())
MM1 = networks.tandem(["exponential(mean=1)"])

pytestmark = pytest.mark.filterwarnings("error::maxplus.MaxPlusWarning")


def assert_near(estimate, truth, relative):
    """Within twice the 95% half-width, which must itself be small."""
    assert abs(estimate.value - truth) <= 2 * estimate.error
    assert 0 < estimate.error <= relative * truth


def measured(net, measure, at=None, load=0.8, tolerance=0.003, **options):
    recursion = recursion_of(net, at)
    point = operating_point(recursion, load=load)
    return simulate_measure(recursion, point, measure, tolerance=tolerance, seed=1, **options)


def test_every_question_on_mm1():
    run = networks.simulate(MM1, rate=0.75, jobs=4_000_003, seed=1)  # exponential with mean 4
    assert (run.jobs, run.seed, run.load, run.mean().method) == (4_000_003, 1, 0.75, "simulation")
    assert_near(run.mean(), 4, 0.01)
    assert_near(run.moment(3), 6 * 4**3, 0.06)
    assert_near(run.sf(10), math.exp(-2.5), 0.03)
    assert_near(run.lateness(10), 4 * math.exp(-2.5), 0.05)
    assert_near(run.ppf(0.95), 4 * math.log(20), 0.02)
    assert_near(run.laplace(0.5), 1 / 3, 0.01)


@pytest.mark.parametrize("name", [name for name in REFERENCE if "stationary" in REFERENCE[name]])
def test_reference_networks(name):
    net, entry = networks.load(DATA / f"{name}.toml"), REFERENCE[name]
    for case in entry["stationary"]:
        run = networks.simulate(net, at=entry["at"], rate=case["rate"], jobs=3 * 10**6, seed=2)
        assert_near(run.mean(), case["mean"], 0.03)
        for x, tail in case["tail"].items():
            assert_near(run.sf(float(x)), tail, 0.15)


def test_agrees_with_ciw_on_a_line_with_blocking():
    ranges = [(1, 5), (0, 7), (2, 4)]
    batches = ciw_sojourns(ranges, 0, 0.12, 10_000, seed=1).reshape(20, -1).mean(axis=1)
    services = [f"uniform({low}, {high})" for low, high in ranges]
    blocked, free = (
        networks.simulate(networks.tandem(services, buffers=b), rate=0.12, jobs=10**6, seed=1)
        for b in (0, None)
    )
    allowed = 3 * scipy.stats.sem(batches)
    assert abs(blocked.mean().value - batches.mean()) < allowed
    assert abs(free.mean().value - batches.mean()) > allowed


def test_many_servers():
    net = networks.Network({"pool": {"service": 1, "servers": 100}})
    run = networks.simulate(net, at="pool", load=0.95, jobs=10**7, seed=1)
    assert_near(run.mean(), 0.053446039123, 0.05)


@pytest.mark.parametrize(("job", "truth"), [(0, 4.25), (1, 6.13617169578), (3, 8.18619037133)])
def test_wait_of_one_job(job, truth):
    net = networks.load(DATA / "assembly_discrete.toml")
    run = networks.simulate(net, at="assemble", rate=0.2, job=job, jobs=10**6, seed=1)
    assert (run.job, run.warm_up) == (job, 0)
    assert_near(run.mean(), truth, 0.002)


def test_one_job_at_an_unstable_rate():
    run = networks.simulate(networks.tandem([2]), at="s1", rate=3, job=1, jobs=10**6, seed=1)
    assert_near(run.sf(1), 1 - math.exp(-3), 0.001)  # the wait is (2 − gap)⁺
    assert_near(run.ppf(0.5), 2 - math.log(2) / 3, 0.001)


def test_a_certain_wait_needs_no_long_run():
    run = networks.simulate(MM1, at="s1", rate=1, job=0, tolerance=1e-6)
    assert (run.mean().value, run.mean().error, run.ppf(0.99).error) == (0, 0, 0)


@pytest.mark.parametrize("load", [1e-3, 0.5])
def test_atoms_survive_rounding(load):
    run = networks.simulate(networks.tandem([0.1, 0.2]), load=load, jobs=10**6, seed=1)
    assert_near(run.sf(0.3), load, 0.1)  # although 0.1 + 0.2 > 0.3 in floating point
    assert run.sf(0.3 - 1e-9).value == 1
    assert_near(run.ppf(0.4), 0.3, 1e-8)
    assert run.ppf(0.4).value == pytest.approx(0.3, rel=1e-15)


def test_the_atom_at_zero():
    run = networks.simulate(MM1, at="s1", load=0.3, jobs=10**6, seed=1)
    assert_near(run.sf(0), 0.3, 0.01)
    assert (run.ppf(0.6).value, run.ppf(0.6).error) == (0, 0)
    edge = run.ppf(0.7)
    assert edge.value <= 2 * edge.error < 0.03


def test_a_tail_never_seen_has_an_error():
    run = networks.simulate(MM1, load=0.5, jobs=10**4, seed=1)
    for estimate in (run.sf(40), run.lateness(40)):
        assert estimate.value == 0
        assert 1e-4 < estimate.error < 0.5
        assert "never observed" in estimate.note
    with pytest.warns(MaxPlusWarning, match="too short"):
        assert run.ppf(0.999999).error == math.inf


def test_a_service_too_rare_to_be_seen_counts_in_the_error():
    net = networks.tandem(["discrete({1: 0.9999999, 10000: 0.0000001})"])
    service = net.stations["s1"].service
    with pytest.warns(MaxPlusWarning, match="too short"):
        mean = networks.simulate(net, at="s1", rate=0.5, jobs=10**5, seed=1).mean()
    truth = 0.5 * service.moment(2) / (2 * (1 - 0.5 * service.mean))
    assert mean.value < truth / 5
    assert truth - mean.value <= mean.error < 1.2 * truth


def test_warm_up_follows_the_data():
    def warm_up(stations, load):
        return networks.simulate(
            networks.tandem(["exponential(mean=1)"] * stations), load=load, jobs=1000, seed=1
        ).warm_up

    assert 10 * warm_up(1, 0.3) < warm_up(1, 0.9)
    assert 5 * warm_up(1, 0.5) < warm_up(100, 0.5)


def test_a_tolerance_is_met():
    assert_near(networks.simulate(MM1, load=0.6, tolerance=0.004, seed=1).mean(), 2.5, 0.004)
    assert_near(networks.simulate(networks.tandem([1]), load=0.2, seed=1).mean(), 1.125, 0.001)


def test_a_missed_tolerance_warns(monkeypatch):
    monkeypatch.setattr("networks._engine.wait_laws.simulated._TOLERANCE_WORK", 1e8)
    with pytest.warns(MaxPlusWarning, match="tolerance 1e-06 was not reached"):
        mean = networks.simulate(MM1, load=0.5, tolerance=1e-6, seed=1).mean()
    assert "not reached" in mean.note
    assert_near(mean, 2, 0.01)


def test_a_start_never_forgotten_has_no_interval():
    mean = measured(MM1, MEAN, load=0.9999, max_work=1e8)
    assert mean.error == math.inf
    assert "not forgotten" in mean.note


@pytest.mark.parametrize(
    ("measure", "truth"),
    [
        (MEAN, 5),
        (Excess(2), 50),
        (Excess(0, 5), math.exp(-1)),
        (Transform(1), 1 / 6),
        (Quantile(0.5), 5 * math.log(2)),
    ],
)
def test_one_measure_to_a_tolerance(measure, truth):
    estimate = measured(MM1, measure, tolerance=0.01)
    assert estimate.note == ""
    assert_near(estimate, truth, 0.01)


def test_controls_reach_what_a_plain_run_cannot():
    net = networks.load(DATA / "assembly_discrete.toml")
    mean = measured(net, MEAN, at="assemble", tolerance=0.001, max_work=3e9)
    assert mean.method == "simulation with control variates"
    assert_near(mean, 15.5011, 0.001)


def test_a_queue_that_is_its_own_control_is_still_simulated():
    mean = measured(networks.tandem([1]), MEAN, at="s1")
    assert 1e-6 < abs(mean.value - 2) < 2 * mean.error


def test_moments_that_do_not_exist():
    net = networks.tandem({"slow": scipy.stats.pareto(2.5)})
    with pytest.warns(MaxPlusWarning, match="variance is infinite"):
        run = networks.simulate(net, load=0.3, jobs=10**5, seed=1)
    with pytest.raises(MaxPlusError, match='moment 3 of the service at station "slow"'):
        run.moment(2)


def test_moments_that_exist_for_one_job_or_without_a_queue():
    def moment(model, order, **options):
        with warnings.catch_warnings(action="ignore"):  # that the interval is not reliable
            run = networks.simulate(model, rate=0.1, jobs=1000, seed=1, **options)
            return run.moment(order).value

    net = networks.tandem({"slow": scipy.stats.pareto(2.5)})
    assert 0 < moment(net, 2, job=5) < math.inf
    assert moment(net, 3, at="slow", job=0) == 0
    with pytest.raises(MaxPlusError, match="moment 3"):
        moment(net, 3, at="slow", job=1)
    no_queue = networks.EventGraph({"e": scipy.stats.pareto(2.5)}, [], inputs="e", outputs="e")
    assert 0 < moment(no_queue, 2) < math.inf


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"rate": 0.3}, UnstableError, 'station "mill"'),
        ({}, MaxPlusError, "either rate"),
        ({"load": 0.5, "jobs": 10, "tolerance": 0.1}, MaxPlusError, "not both"),
        ({"load": 0.5, "jobs": 1.5}, MaxPlusError, "jobs must"),
        ({"load": 0.5, "jobs": 10**20}, LimitError, "limit"),
        ({"load": 0.5, "job": 10**9}, LimitError, "too long"),
        ({"load": 0.5, "job": -1}, MaxPlusError, "job must"),
        ({"load": 0.5, "tolerance": 0}, MaxPlusError, "tolerance must"),
        ({"load": 0.5, "seed": "x"}, MaxPlusError, "seed must"),
        ({"load": 0.5, "executor": 4}, MaxPlusError, "executor must"),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        networks.simulate(networks.tandem({"cut": 3, "mill": 4}), **options)


def test_a_law_that_is_not_known_is_refused():
    with pytest.raises(ModelError, match='station "cut"'):
        networks.simulate(networks.tandem({"cut": "bounded(1, 2, 4)"}), load=0.5)


def test_huge_buffers():
    line = networks.tandem(["exponential(mean=1)", "exponential(mean=0.5)"], buffers=10_000)
    assert_near(networks.simulate(line, rate=0.5, jobs=10**6, seed=1).mean(), 2 + 2 / 3, 0.02)
    with pytest.raises(LimitError, match="history"):
        networks.simulate(networks.tandem([1] * 200, buffers=10_000), load=0.5)


def test_numpy_scalars_are_accepted():
    run = networks.simulate(MM1, load=np.float32(0.5), jobs=np.float64(1e4), seed=np.int64(3))
    assert run.mean() == networks.simulate(MM1, load=0.5, jobs=10**4, seed=3).mean()


@pytest.mark.parametrize("measure", [Excess(0, 200.0), Quantile(1 - 1e-13)])
def test_an_event_that_never_comes_up_does_not_use_up_the_work_limit(measure, monkeypatch):
    plan, work = Experiment.plan, []

    def counted(experiment, *arguments):
        batches = plan(experiment, *arguments)
        work.append(experiment.work(batches))
        return batches

    monkeypatch.setattr(Experiment, "plan", counted)
    estimate = measured(MM1, measure, load=0.5, tolerance=0.01, max_work=1e9)
    assert 0 < sum(work) < 1.5e8
    assert estimate.error > estimate.value


def test_the_warm_up_outlasts_a_service_that_its_pilot_runs_miss():
    """One such service delays λs/(1 − ρ) jobs, which is about 200."""
    queue = networks.tandem([{1: 0.9999, 200: 0.0001}])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MaxPlusWarning)
        runs = [networks.simulate(queue, load=0.5, jobs=1000, seed=seed) for seed in range(5)]
    assert min(run.warm_up for run in runs) > 400
