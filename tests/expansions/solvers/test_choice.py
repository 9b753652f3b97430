"""Which solver answers, and why the others do not."""

import math

import numpy as np
import pytest

import expansions
import maxplus
import networks
from expansions._series.pade import Resummation
from expansions._solvers import choice
from expansions._solvers.solver import Solver
from expansions._solvers.work import Work
from networks import Estimate
from networks._engine.cycle_times import slowest

TWO_POINT = {1: 0.5, 3: 0.5}
QUEUE = networks.tandem(["uniform(0, 2)"])  # its mean sojourn at load 0.5 is 5/3
JACKSON = networks.tandem(["exponential(mean=1)"] * 2)  # and this one's is 4


def with_solver(monkeypatch, cost, **options):
    class Added(Solver):
        method = "direct"
        obstacle = staticmethod(lambda recursion, job: "")

        def cost(self, measure, tolerance):
            return cost

        def answer(self, measure, tolerance, work):
            return Estimate(5 / 3, 0, "formula", basis="exact")

    monkeypatch.setattr(choice, "SOLVERS", (Added, *choice.SOLVERS))
    return expansions.waiting_time(QUEUE, load=0.5, seed=1, **options).mean()


@pytest.mark.parametrize(
    ("cost", "tolerance", "basis"),
    [
        (2e8, None, "exact"),
        (2e8, 5e-4, "exact"),
        (2e8, 0.01, "sampled"),  # whoever asks for so little does not wait for more
        (1e6, 0.01, "exact"),
        (2e9, None, "sampled"),
        (2e9, 1e-6, "exact"),  # simulation would cost more still
    ],
)
def test_a_new_solver_answers_if_it_is_worth_its_cost(monkeypatch, cost, tolerance, basis):
    assert with_solver(monkeypatch, cost, tolerance=tolerance).basis == basis


@pytest.mark.parametrize(("value", "confirmed"), [(4, True), (4.01, False)])
def test_a_series_gets_its_error_from_a_simulation(monkeypatch, value, confirmed):
    series = Estimate(value, math.inf, "Padé", basis="unchecked")
    monkeypatch.setattr(Resummation, "at", lambda *_: series)
    mean = expansions.waiting_time(JACKSON, load=0.5, seed=1).mean()
    assert (mean.value == value) == confirmed
    assert abs(mean.value - 4) <= mean.error and 1e-4 < mean.error < 1e-3 * mean.value
    assert (mean.basis, mean.note) == ("sampled", "")


@pytest.mark.parametrize("options", [{"load": 0.99}, {"load": 0.5, "tolerance": 0.02}])
def test_a_series_is_left_out_where_confirming_it_would_be_most_of_the_work(options):
    automatic, simulated = (
        expansions.waiting_time(JACKSON, seed=1, method=method, **options).mean()
        for method in ("auto", "simulation")
    )
    assert automatic == simulated


def test_a_series_at_a_rate_needs_only_a_rough_cycle_time(monkeypatch):
    tolerances, simulated = [], slowest._simulated
    monkeypatch.setattr(
        slowest, "_simulated", lambda *given: tolerances.append(given[1]) or simulated(*given)
    )
    line = networks.tandem(["exponential(mean=1.25)"] * 9, buffers=9)
    expansions.waiting_time(line, rate=0.01, seed=1).mean()
    assert tolerances == [1e-3]


def test_many_distinct_times_are_simulated():
    times = np.random.default_rng(1).gamma(4, size=20_000)
    mean = expansions.waiting_time(
        networks.tandem([networks.samples(times)]), rate=0.2, seed=1
    ).mean()
    truth = times.mean() + 0.1 * np.mean(times**2) / (1 - 0.2 * times.mean())
    assert mean.basis == "sampled" and abs(mean.value - truth) <= 2 * mean.error


def test_moments_with_a_rare_long_service_have_a_closed_form():
    service = {1: 0.999, 500: 0.001}
    wait = expansions.waiting_time(networks.tandem([service]), load=0.9)
    response = networks.queues.MG1(wait.rate, service).response
    for order in (1, 3):
        found = wait.moment(order)
        assert found.basis == "proven" and found.error < 1e-11 * found.value
        assert found.value == pytest.approx(response.moment(order), rel=1e-11)


def test_a_slowly_mixing_chain_is_solved_within_the_usual_work():
    line = networks.tandem([TWO_POINT] * 2, buffers=10)
    mean = expansions.waiting_time(line, load=0.9).mean()
    run = networks.simulate(line, load=0.9, jobs=10**7, seed=1).mean()
    assert mean.basis == "proven" and mean.error < 1e-9 * mean.value
    assert abs(mean.value - run.value) <= 2 * run.error


def test_what_was_computed_before_does_not_change_the_choice():
    line = networks.tandem([{1: 0.5, 2: 0.3, 4: 0.2}] * 2, buffers=6)

    def mean(**options):
        return expansions.waiting_time(line, rate=0.1, seed=1, **options).mean()

    first = mean()
    assert overlaps(mean(method="enclosure", tolerance=0.01), first)
    assert mean() == first


def overlaps(first, second):
    return abs(first.value - second.value) <= first.error + second.error


@pytest.mark.parametrize("method", ["direct", "enclosure", "series"])
@pytest.mark.parametrize(
    ("station", "arrivals", "need"),
    [
        ({"service": 1}, "constant(2)", "Poisson arrivals"),
        ({"service": TWO_POINT, "servers": 2, "overtaking": True}, None, "no overtaking"),
        ({"service": "uniform(1, 2)"}, None, "discrete services"),
    ],
)
def test_a_method_says_what_it_needs(method, station, arrivals, need):
    net = networks.Network({"desk": station}, arrivals=arrivals)
    with pytest.raises(maxplus.MaxPlusError, match=f"{method}.* needs .*{need}.*simulation"):
        expansions.waiting_time(net, load=0.5, method=method)


def test_a_load_is_no_better_than_a_simulated_cycle_time():
    line = networks.tandem([TWO_POINT] * 2, buffers=20)
    at_load = expansions.waiting_time(line, load=0.05)
    at_rate = expansions.waiting_time(line, rate=at_load.rate)
    assert "simulated cycle time" in at_load.mean().note
    assert not at_rate.mean().note


def test_the_basis_is_no_part_of_equality():
    assert networks.cycle_time(networks.tandem([3])) == Estimate(3, 0, "exact")
    with pytest.raises(maxplus.MaxPlusError, match="basis"):
        Estimate(1, 0, "guess", basis="hoped")


def test_a_tail_that_simulation_never_sees_is_enclosed_to_the_tolerance():
    found = expansions.waiting_time(networks.tandem([TWO_POINT] * 2), rate=0.35, seed=1).sf(70)
    # A buffer of 10 is so rarely full that it adds about 0.2% to this tail.
    nearly = networks.tandem([TWO_POINT] * 2, buffers=10)
    above = expansions.waiting_time(nearly, rate=0.35, method="direct").sf(70)
    assert (found.basis, found.note) == ("proven", "")
    assert 0.99 * above.value < found.value < above.value + found.error


def test_an_enclosure_that_shows_no_sign_of_closing_gets_little_of_the_work(monkeypatch):
    spent, spend = [], Work.spend
    monkeypatch.setattr(Work, "spend", lambda *given: spend(*given) or spent.append(given[1]))
    line = networks.tandem([TWO_POINT] * 3)
    assert expansions.waiting_time(line, load=0.995, seed=1).mean().basis == "sampled"
    assert 0 < sum(spent) < choice.LONG / 2
