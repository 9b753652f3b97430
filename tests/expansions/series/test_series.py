import json
import math
import pickle
from fractions import Fraction

import pytest

import expansions
import maxplus
import networks
from tests import DATA
from tests.support import REFERENCE, reference_network

UPPER = [4.618138, 5.071280, 5.642950, 6.387541, 7.399755, 8.86157, 11.1780, 15.5011, 27.304]


@pytest.fixture(scope="module")
def assembly():
    net, at = reference_network("assembly_discrete")
    return expansions.coefficients(net, terms=35, at=at)


def test_resummation_reaches_every_load(assembly):
    for tenths, truth in enumerate(UPPER, start=1):
        figure = assembly.pade(load=tenths / 10)
        assert figure.value == pytest.approx(truth, rel=1e-3)
        assert (figure.error, figure.basis) == (math.inf, "unchecked")
        assert "not confirmed" in figure.note


def test_a_partial_sum_claims_no_error(assembly):
    figure = assembly.partial_sum(load=0.9, terms=30)
    assert figure.value == pytest.approx(293509, rel=1e-5)
    assert figure.error == math.inf
    assert figure.note == "not a bound"


def test_a_rational_series_is_summed_exactly():
    series = expansions.coefficients(networks.tandem([{1: 0.5, 3: 0.5}]), terms=8, at="s1")
    figure = series.pade(load=0.99)
    assert figure.value == pytest.approx(0.495 * 5 / 0.02, abs=1e-8)


def test_terms_that_have_not_met_the_bottleneck_say_so():
    # For 30 jobs, D_n is that of the first station alone, and all approximants agree on that.
    graph = networks.EventGraph(
        dict.fromkeys(["fast", "slow", "end"]),
        [("fast", "fast", 1, 3.5), ("slow", "slow", 1, 4), ("fast", "end", 0, 15), ("slow", "end")],
        inputs=["fast", "slow"],
        outputs=["end"],
    )
    figure = expansions.coefficients(graph, terms=20).pade(load=0.95)
    truth = expansions.waiting_time(graph, load=0.95).mean()
    assert 1 < abs(figure.value - truth.value) <= figure.error


def test_a_far_tail_is_not_resummed_to_zero():
    net, at = reference_network("line_no_buffers")
    with pytest.raises(maxplus.MaxPlusError, match="vary with the rate"):
        expansions.coefficients(net, terms=8, at=at, tail=60).pade(load=0.9)
    entry = REFERENCE["line_no_buffers"]["stationary"][0]
    figure = expansions.coefficients(net, terms=25, at=at, tail=30).pade(rate=entry["rate"])
    assert abs(figure.value - entry["tail"]["30.0"]) < 1e-5


def test_an_estimated_cycle_time_leaves_the_pole_to_the_approximants():
    net = networks.tandem([{1: 0.5, 3: 0.5}, {0: 0.5, 4: 0.5}], buffers=25)
    series = expansions.coefficients(net, terms=20)
    assert series.cycle_time.method == "simulation"
    figure, run = series.pade(load=0.5), networks.simulate(net, load=0.5, jobs=10**7, seed=1).mean()
    assert abs(figure.value - run.value) <= 0.01 + 2 * run.error < 0.05


def test_sampled_terms_are_not_resummed():
    series = expansions.coefficients(networks.tandem(["uniform(1, 3)"]), 8, samples=4096, seed=1)
    with pytest.raises(maxplus.MaxPlusError, match="exact"):
        series.pade(load=0.5)
    assert series.partial_sum(load=0.5).error == math.inf


def test_saving_and_pickling_lose_nothing(assembly, tmp_path):
    long = expansions.coefficients(networks.tandem([f"1.{'7' * 150}"]), terms=32)
    sampled = expansions.coefficients(networks.tandem(["uniform(1, 3)"]), 3, samples=4096)
    for series in (assembly, long, sampled):
        series.save(tmp_path / "series.json")
        loaded = expansions.Series.load(tmp_path / "series.json")
        assert loaded == series == pickle.loads(pickle.dumps(series))
        assert loaded.cycle_time == series.cycle_time
        assert loaded.partial_sum(load=0.3) == series.partial_sum(load=0.3)
    assert long.values[-1].denominator > 10**4400


def test_a_series_saved_in_format_1_opens():
    series = expansions.Series.load(DATA / "series_format_1.json")
    assert series.values == list(map(Fraction, REFERENCE["conwip"]["mean_coefficients"]))
    entry = REFERENCE["conwip"]["stationary"][0]
    assert series.pade(rate=entry["rate"]).value == pytest.approx(entry["mean"], rel=1e-4)


def test_damaged_files_are_refused(tmp_path):
    saved, path = json.loads((DATA / "series_format_1.json").read_text()), tmp_path / "bad.json"
    changes = [{"format": 2}, {"values": ["1/0"] * 12}, {"errors": []}, {"at": 3}, {"excess": {}}]
    for text in ["", "[]", '{"kind": "maxplus series"}', *(json.dumps(saved | c) for c in changes)]:
        path.write_text(text)
        with pytest.raises(maxplus.MaxPlusError, match=r"bad\.json"):
            expansions.Series.load(path)
