"""Bounds from deviations and ageing, under other arrivals and with breakdowns, proven or not."""

import csv
import io
import json
import math
import random

import numpy as np
import pytest
from scipy import stats

import expansions
import maxplus
import networks
from expansions._solvers.enclosure import enclosed_cycle_time
from expansions._studies.bounds.martingale import cycle_time_above, wait_above
from expansions._studies.bounds.one_queue import wait_above_by_moments
from expansions.cli import main
from networks._engine import Excess, Quantile, recursion_of
from networks._engine.vector_simulator.block import Block
from tests import ROOT
from tests.expansions.studies.test_bounds import in_order
from tests.networks.laws.test_partly_known import bounded, random_facts, three_points
from tests.support import random_network

QUEUE = networks.tandem(["bounded(1, 3, 10, sd=1.5)"])


def known_and_fitting(rng):
    """Some knowledge, and a law that fits it."""
    kind = rng.choice(["sd", "sd", "range", "nbue"])
    if kind == "nbue":
        mean = rng.randint(1, 3)
        laws = [f"erlang({rng.randint(1, 3)}, mean={mean})", f"uniform(0, {2 * mean})", mean]
        return f"nbue(mean={mean})", rng.choice(laws)
    facts = random_facts(rng)
    known = bounded(*facts) if kind == "sd" else "bounded({}, {}, {})".format(*facts)
    return known, three_points(rng, *facts)


def two_models(rng):
    """A random network with partly known laws, one that fits it, and a target."""
    net, at = random_network(rng, random_share=0)
    pairs = {name: known_and_fitting(rng) for name in net.stations}
    gaps, repair = (known_and_fitting(rng) if rng.random() < 0.35 else None for _ in range(2))
    models = []
    for index in range(2):
        changes = {"services": {name: pair[index] for name, pair in pairs.items()}}
        changes |= {"arrivals": gaps[index]} if gaps else {}
        changes |= {"mtbf": 9, "repair": repair[index]} if repair else {}
        models.append(net.replace(**changes))
    return *models, at


@pytest.fixture
def no_draws(monkeypatch):
    monkeypatch.setattr(Block, "__init__", lambda *_, **__: pytest.fail("something was simulated"))


def test_the_deviation_narrows_one_queue():
    (row,) = expansions.bounds(QUEUE, at="s1", rates=0.25)
    assert row.lower.value == pytest.approx(4.680804, abs=1e-6)
    assert 6.653322 <= row.upper.value <= 1.001 * 6.653322
    (row,) = expansions.bounds(networks.tandem(["bounded(1, 3, 10)"]), at="s1", rates=0.25)
    assert (row.lower.value, row.upper.value) == pytest.approx((4.5, 11.5))


@pytest.mark.parametrize(("high", "proven"), [(100, False), (10**4, True), (10**9, False)])
def test_a_generous_maximum_costs_little(high, proven, no_draws):
    queue = networks.tandem([f"bounded(1, 3, {high}, sd=1.5)"])
    (row,) = expansions.bounds(queue, at="s1", rates=0.25, proven=proven)
    limit = (9 + 2.25 * (1 + math.log(2 * (high - 3) / 2.25) / 2)) / 2  # Pollaczek and Khinchine
    assert limit <= row.upper.value <= 1.01 * limit


def test_nbue_lies_between_constant_and_exponential_times():
    line = networks.tandem(["nbue(mean=1)", "nbue(mean=2)"], arrivals="nbue(mean=4)")
    (row,) = expansions.bounds(line, seed=1)
    assert (row.rate, row.load, row.simulated) == (0.25, 0.5, None)
    assert row.lower.value == pytest.approx(3)  # nobody waits between even arrivals
    assert abs(row.upper.value - (1 / 0.75 + 1 / 0.25)) <= 2 * row.upper.error + 1e-9


def test_nbue_is_exact_where_the_inside_is_finite(no_draws):
    (row,) = expansions.bounds(networks.conwip(["nbue(mean=1)"] * 2, cards=1), rates=0.25)
    assert (row.lower.value, row.upper.value) == pytest.approx((3, 3.5), rel=1e-9)  # M/G/1


def test_breakdowns_against_pollaczek_khinchine():
    machine = networks.tandem(["bounded(1, 2, 4)"], mtbf=10, mttr=1)
    (row,) = expansions.bounds(machine, at="s1", rates=0.25, seed=1)
    for side, variance in ((row.lower, 0), (row.upper, 2)):
        second = variance * 1.1**2 + 2 * 2 / 10 + 2.2**2
        assert abs(side.value - 0.25 * second / (2 * 0.45)) <= 2 * side.error + 1e-9


@pytest.mark.parametrize("proven", [False, True])
@pytest.mark.parametrize(
    ("service", "repair"), [("uniform(0, 4)", "exponential(mean=1)"), (2, "nbue(mean=1)")]
)
def test_tails_with_breakdowns_where_a_time_is_rounded_down_to_nothing(service, repair, proven):
    line = networks.tandem([service, "uniform(1, 2)"], buffers=1, mtbf=20, repair=repair)
    (row,) = expansions.bounds(line, rates=0.25, tail=6, proven=proven, tolerance=0.05, seed=1)
    fitting = line.replace(repair="exponential(mean=1)")
    truth = networks.simulate(fitting, rate=0.25, jobs=10**5, seed=1).sf(6)
    assert 0 < row.lower.value < truth.value < row.upper.value


@pytest.mark.filterwarnings("ignore::maxplus.MaxPlusWarning")
@pytest.mark.parametrize("seed", range(7))
def test_a_network_that_fits_lies_between(seed):
    rng = random.Random(seed)
    known, fitting, at = two_models(rng)
    asked, ask = rng.choice(
        [
            ({}, lambda wait: wait.mean()),
            ({"moment": 2}, lambda wait: wait.moment(2)),
            ({"tail": 6, "cells": 4}, lambda wait: wait.sf(6)),
            ({"quantile": 0.8, "cells": 4}, lambda wait: wait.ppf(0.8)),
        ]
    )
    options = {"at": at, "job": rng.choice([None, None, 2]), "seed": seed}
    capacity = expansions.throughput_bounds(known, at=at, tolerance=0.01, seed=seed)
    rate = min(capacity.lower.value, 2) / 2
    (row,) = expansions.bounds(known, rates=rate, tolerance=0.05, **options, **asked)
    run = networks.simulate(fitting, rate=row.rate, jobs=200_000, **options)
    assert in_order(row.lower, ask(run), row.upper)
    gamma = networks.cycle_time(fitting, at, tolerance=0.01)
    truth = networks.Estimate(1 / gamma.value, gamma.error / gamma.value**2 + 1e-12, "")
    assert in_order(capacity.lower, truth, capacity.upper)


def test_throughput_of_lines_without_buffers(no_draws):
    ageing = expansions.throughput_bounds(networks.tandem(["nbue(mean=1)"] * 3, buffers=0))
    assert (ageing.lower.value, ageing.upper.value) == pytest.approx((22 / 39, 1))
    uniform = networks.tandem(["uniform(0, 2)"] * 2, buffers=0)  # γ = E[max] = 4/3
    found = expansions.throughput_bounds(uniform, gap=0.01, proven=True)
    assert found.lower.value <= 3 / 4 <= found.upper.value and found.gap <= 0.01


def test_overtaking_is_refused_with_the_reason():
    pool = networks.tandem(["bounded(1, 2, 3)"], servers=2, overtaking=True)
    for study in (expansions.bounds, expansions.throughput_bounds):
        with pytest.raises(maxplus.MaxPlusError, match=r"overtake.*no .*convex-order bounds"):
            study(pool)


def test_the_assembly_table_is_proven(no_draws):
    net = networks.load(ROOT / "examples" / "assembly.toml")
    light, half = expansions.bounds(net, at="assemble", loads=[0.1, 0.5], proven=True)
    assert 4.2222 < light.lower.value <= 4 + 2 / 9 and 5.9999 < half.lower.value <= 6
    assert 7.399754643 <= half.upper.value <= 1.002 * 7.399754643
    assert half.simulated is None and half.upper.error == 0 and not half.upper.note


def test_every_format_rounds_a_proven_side_outwards(no_draws):
    queue = networks.tandem(["bounded(0, 1, 3)"])  # waits of 1/3 and 1 at rate 0.4
    table = expansions.bounds(queue, at="s1", rates=0.4, proven=True)
    rows = [
        json.loads(table.to_json())["rows"][0],
        next(csv.DictReader(io.StringIO(table.to_csv()))),
    ]
    assert [(str(row["lower"]), str(row["upper"])) for row in rows] == [("0.333333", "1.00001")] * 2
    for text in (str(table), table.to_latex(), table._repr_html_()):
        assert "0.333333" in text and "1.00001" in text and "±" not in text


def test_a_proven_load_needs_no_simulated_cycle_time(no_draws):
    line = networks.tandem(["uniform(0, 2)"] * 2, buffers=0)
    table = expansions.bounds(line, loads=[0.5, 0.95], proven=True)
    assert 4 / 3 <= table.cycle_time.value <= 1.002 * 4 / 3
    assert table[0].rate == 0.5 / table.cycle_time.value
    assert table[1].upper.value == math.inf and "unstable" in table[1].upper.note
    with pytest.raises(maxplus.UnstableError, match="capacity, 1 at most"):
        expansions.bounds(line, rates=1.2, proven=True)


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (networks.tandem(["nbue(mean=1)"], arrivals=1.25), 2.69273084),  # D/M/1
        (networks.tandem(["weibull(2, 1)"]), math.pi**0.5 / 2 + 0.4 / (1 - 0.4 * math.pi**0.5)),
        (networks.tandem(["nbue(mean=0.25)", "nbue(mean=0.5)"]), 1 / 3.2 + 1 / 1.2),
        (networks.tandem([1], mtbf=10, mttr=1), 1.1 + 0.8 * 1.41 / 0.24),
    ],
)
def test_a_looser_proof_is_better_than_none(model, truth, no_draws):
    (row,) = expansions.bounds(model, rates=0.8, proven=True)
    assert 0 < row.lower.value <= truth <= row.upper.value < 1.5 * truth
    assert "looser" in row.upper.note


def test_the_first_job_is_proven_under_any_arrivals(no_draws):
    line = networks.tandem(["bounded(1, 2, 9)"] * 2, arrivals={1: 0.9, 41: 0.1})
    (row,) = expansions.bounds(line, job=0, proven=True)
    assert (row.lower.value, row.upper.value) == pytest.approx((4, 4), rel=1e-5)


def test_a_side_that_cannot_be_proven_says_so(no_draws):
    for service in ("lognormal(mean=1, sd=0.2)", stats.lognorm(0.2)):  # no Erlang law lies above
        (row,) = expansions.bounds(networks.tandem([service] * 2), loads=0.6, proven=True)
        assert row.upper.value == math.inf and "no solver can prove" in row.upper.note


def test_a_heavy_tail_is_bounded_by_its_moments(no_draws):
    queue = networks.tandem(["lognormal(mean=1, sd=1)"])
    (row,) = expansions.bounds(queue, rates=0.5, proven=True)
    assert 2 <= row.upper.value <= 2.0001  # Pollaczek and Khinchine


@pytest.mark.parametrize("second", [{1: 0.5, 3: 0.5}, {1: 0.9, 9: 0.1}, 1])
def test_cut_chains_enclose_the_cycle_time(second):
    line = networks.tandem([{1: 0.5, 3: 0.5}, second], buffers=3)
    low, high = enclosed_cycle_time(recursion_of(line, None), 0.05)
    assert low <= networks.cycle_time(line).value <= high <= 1.05 * low


def test_the_closed_form_is_kingmans_for_one_queue():
    queue = recursion_of(networks.tandem(["exponential(mean=1)"]), "s1")
    assert wait_above(queue, 0.5, Excess(0, 8), None) == pytest.approx(math.exp(-4), rel=0.1)
    assert (
        wait_above(queue, 1.5, Excess(1), None) == math.inf > wait_above(queue, 1.5, Excess(1), 9)
    )


@pytest.mark.filterwarnings("ignore::maxplus.MaxPlusWarning")
def test_the_closed_form_holds_whenever_one_job_at_a_time_is_stable():
    line = networks.tandem(["exponential(mean=1)"] * 3, buffers=0, delays=0.5, servers=2)
    assert 4 < wait_above(recursion_of(line, None), 0.2, Excess(1), None) < math.inf


@pytest.mark.filterwarnings("ignore::maxplus.MaxPlusWarning")
@pytest.mark.parametrize("seed", range(5))
def test_the_closed_forms_hold_on_random_networks(seed):
    rng = random.Random(seed)
    _, net, at = two_models(rng)
    recursion, job = recursion_of(net, at), rng.choice([None, None, 3])
    rate = 0.3 / networks.cycle_time(net, tolerance=0.01).value
    run = networks.simulate(net, at=at, rate=rate, job=job, jobs=100_000, seed=seed)
    assert cycle_time_above(recursion) >= run.cycle_time.value - run.cycle_time.error
    for measure in (Excess(1), Excess(2, 4.0), Excess(0, 20.0), Quantile(0.9)):
        found = run._answer(measure)
        least = found.value - 2 * found.error
        assert least <= wait_above(recursion, run.rate, measure, job)
        assert net.arrivals or least <= wait_above_by_moments(recursion, run.rate, measure)


def test_the_command(tmp_path, capsys):
    path = tmp_path / "line.toml"
    networks.tandem(["nbue(mean=1)"] * 2, buffers=0).save(path)
    assert main(["bounds", str(path), "--throughput", "--proven", "--format", "json"]) == 0
    (row,) = json.loads(capsys.readouterr().out)["rows"]
    assert (row["lower"], row["upper"]) == (0.666666, 1)
    assert main(["bounds", str(path), "--throughput", "--load", "0.5"]) == 2
    assert main(["bounds", str(path), "--proven", "--load", "0.5"]) == 0
    assert "Poisson arrivals" in " ".join(capsys.readouterr().out.split())


def test_named_bands_share_a_chart():
    ax = expansions.bounds(networks.tandem(["bounded(1, 3, 10)"])).plot(label="range")
    expansions.bounds(QUEUE).plot(ax, label="deviation")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["range", "deviation"]
    first, second = (band.get_facecolor() for band in ax.collections if band.get_alpha())
    assert not np.array_equal(first, second)
