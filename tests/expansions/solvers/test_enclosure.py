"""Enclosures and proven ranges hold the truth, and series claim nothing."""

import json
import math
import random
from itertools import pairwise

import pytest

import expansions
import maxplus
import networks
from expansions._solvers import proven
from expansions._solvers.direct.chain_law import StationaryChainLaw
from expansions._solvers.proven import ProvenWait
from expansions._solvers.work import Work
from networks._engine import (
    MEAN,
    Cutoff,
    Excess,
    Quantile,
    Transform,
    finite_chain,
    recursion_of,
)
from tests.support import random_network, reference_network

TWO_POINT = {1: 0.5, 3: 0.5}
AMPLE = Work(math.inf)


def overlap(first, second):
    return abs(first.value - second.value) <= first.error + second.error


@pytest.mark.parametrize(
    ("load", "least", "most"),
    [(0.5, 7.399754643, 7.399754644), (0.8, 15.501088, 15.501094), (0.9, 27.3003, 27.3041)],
)
def test_an_infinite_chain_is_enclosed(load, least, most):
    net, at = reference_network("assembly_discrete")
    mean = expansions.waiting_time(net, at=at, load=load).mean()
    assert (mean.basis, mean.note) == ("proven", "")
    assert mean.value - mean.error <= most and least <= mean.value + mean.error
    assert mean.error <= 1e-3 * mean.value


def test_the_lower_chain_may_drop_its_bottleneck():
    """It then ends in a class with a smaller cycle time, long after the waits are decided."""
    recursion = recursion_of(*reference_network("assembly_discrete"))
    chains = (finite_chain(recursion, cutoff=Cutoff(20, raises)) for raises in (False, True))
    low, high = (StationaryChainLaw(chain, 0.225, AMPLE).answer(MEAN, AMPLE) for chain in chains)
    assert (low.value, high.value) == pytest.approx((27.18, 28.74), abs=0.006)


@pytest.mark.parametrize("seed", range(12))
def test_shallow_chains_lie_on_each_side_of_the_direct_solution(seed):
    rng = random.Random(seed)
    while True:
        recursion = recursion_of(*random_network(rng, 3, 1, 1))
        whole = finite_chain(recursion, 2e7)
        if whole and whole.moves.state_count > 8:
            break
    depth = rng.randint(1, 6)
    lower, upper = (finite_chain(recursion, cutoff=Cutoff(depth, up)) for up in (False, True))
    rate = rng.choice([0.1, 0.6, 0.9]) / upper.moves.increments[-1]
    laws = [StationaryChainLaw(chain, rate, AMPLE) for chain in (lower, whole, upper)]
    x = round(1.5 * laws[1].answer(MEAN, AMPLE).value, 1)
    for measure in (MEAN, Excess(3), Excess(0, x), Excess(1, x), Quantile(0.95), Transform(0.2)):
        found = [law.answer(measure, AMPLE) for law in laws]
        ordered = found[::-1] if isinstance(measure, Transform) else found
        for below, above in pairwise(ordered):
            assert below.value - below.error <= above.value + above.error, measure


@pytest.mark.filterwarnings("ignore::maxplus.MaxPlusWarning")
@pytest.mark.parametrize("job", [None, 6])
def test_an_enclosure_holds_every_measure(job):
    line = networks.tandem([TWO_POINT, {0: 0.5, 3: 0.5}], buffers=5)
    direct, enclosed = (
        expansions.waiting_time(line, load=0.5, job=job, method=method)
        for method in ("direct", "enclosure")
    )
    questions = {"moment": 2, "sf": 9, "cdf": 9, "lateness": 9, "ppf": 0.9, "laplace": 0.3}
    for name, argument in questions.items():
        truth, found = (getattr(wait, name)(argument) for wait in (direct, enclosed))
        assert overlap(truth, found) and found.basis == "proven", name
        assert found.error <= 0.01 * found.value


@pytest.mark.parametrize("accuracy", [1e-1, 1e-3])
@pytest.mark.parametrize("load", [0.3, 0.95])
def test_the_error_of_a_rough_solution_is_a_bound(load, accuracy):
    chain = finite_chain(recursion_of(networks.tandem([TWO_POINT] * 2, buffers=6), None))
    rate = load / chain.cycle_time.value
    rough, fine = (StationaryChainLaw(chain, rate, AMPLE, a) for a in (accuracy, 1e-11))
    for measure in (MEAN, Excess(2), Excess(0, 12.5), Excess(1, 12.5), Transform(0.1)):
        found, truth = rough.answer(measure, AMPLE), fine.answer(measure, AMPLE)
        assert 10 * truth.error < abs(found.value - truth.value) <= found.error, measure


def test_a_proven_range_is_one_sided_where_the_upper_chain_is_unstable(monkeypatch):
    monkeypatch.setattr(proven, "_UNASKED_WORK", 3e8)
    recursion = recursion_of(*reference_network("assembly_discrete"))
    found = ProvenWait(recursion, 0.999 / 4, None).range(MEAN)
    assert (found.high, found.basis) == (math.inf, "proven")
    assert 4.25 < found.low < 2200  # the slowest station alone waits 2,123
    with pytest.raises(maxplus.LimitError, match="discrete"):
        ProvenWait(recursion_of(networks.tandem(["uniform(1, 2)"]), None), 0.1, None)


def test_a_buffer_that_fills_after_more_jobs_than_a_series_has_terms():
    """The series gives 6.5625, the wait at the first station alone, to thirteen digits."""
    truth = networks.Estimate(6.5661, 0.0005, "a long simulation")
    line = networks.tandem([TWO_POINT] * 2, buffers=20)
    mean = expansions.waiting_time(line, at="s1", rate=0.42, tolerance=4e-4, seed=2).mean()
    assert overlap(mean, truth) and mean.value - mean.error > 6.5625
    partly_known = networks.tandem(["bounded(1, 2, 3)"] * 2, buffers=20)
    (row,) = expansions.bounds(partly_known, at="s1", rates=0.42, seed=1)
    assert row.upper.value + row.upper.error >= truth.value - truth.error
    rate = expansions.max_rate(line, truth.value, at="s1", tolerance=3e-3, seed=1)
    assert abs(rate.value - 0.42) <= rate.error < 2e-3


def test_a_rare_long_service_behind_a_large_buffer():
    line = networks.tandem([TWO_POINT, {1: 0.99, 100: 0.01}], buffers=50)
    tail = expansions.waiting_time(line, at="s1", rate=0.12, tolerance=0.08, seed=1).sf(11)
    assert overlap(tail, networks.Estimate(2.70e-5, 0.04e-5, "a long simulation"))


def test_no_output_gives_a_series_an_error():
    line = networks.tandem([TWO_POINT] * 2, buffers=0)
    mean = expansions.waiting_time(line, load=0.5, method="series").mean()
    rate = expansions.max_rate(line, mean.value, method="series")
    assert rate.value == pytest.approx(0.5 / networks.cycle_time(line).value)
    for found in (mean, rate, expansions.coefficients(line, 12).pade(load=0.5)):
        assert (found.error, found.basis) == (math.inf, "unchecked")
        assert "± ?" in str(found) and "error is unknown" in str(found)
    table = expansions.sweep(line, loads=[0.5], method="series")
    assert "± ?" in str(table) and r"\pm ?" in table.to_latex()
    assert ",inf," in table.to_csv()
    assert json.loads(table.to_json())["rows"][0]["value_error"] == "inf"


def test_an_early_journal_tells_the_basis_of_its_rows(tmp_path):
    journal, queue = tmp_path / "journal.jsonl", networks.tandem([1])
    methods = [
        "direct, chain of 1 state",
        "simulation",
        "Padé, 44 exact terms, confirmed by simulation",
    ]
    study = {"loads": [0.3, 0.5, 0.7], "journal": journal, "seed": 1}
    expansions.sweep(queue, **study)
    header, *rows = map(json.loads, journal.read_text().splitlines())
    for row, method in zip(sorted(rows, key=lambda row: row["load"]), methods, strict=True):
        row["value"] = {"value": 2.0, "error": 1e-9, "method": method, "note": ""}
    journal.write_text("".join(f"{json.dumps(line)}\n" for line in (header, *rows)))
    found = [row.value for row in expansions.sweep(queue, **study)]
    assert [each.basis for each in found] == ["numerical", "sampled", "unchecked"]
    assert "may be too small" in found[2].note
