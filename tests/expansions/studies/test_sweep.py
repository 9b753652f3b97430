import json
import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import expansions
import networks
from expansions._solvers import series
from expansions._studies.sweep import dispatch, question
from maxplus import LimitError, MaxPlusError

LINE = networks.tandem(["uniform(1, 3)", "uniform(1, 2)"])
STUDY = {"rates": [0.2, 0.3], "buffers": [0, 1, None], "tolerance": 0.02, "seed": 5}


@pytest.fixture(scope="module")
def whole():
    return expansions.sweep(LINE, **STUDY)


@pytest.fixture
def calls(monkeypatch):
    """The rates that were computed; an exception in `calls.faults` is raised at that call."""

    class Calls(list):
        def __call__(self, *arguments, **options):
            self.append(options["rate"])
            if len(self) in self.faults:
                raise self.faults[len(self)]
            return expansions.waiting_time(*arguments, **options)

    made = Calls()
    made.faults = {}
    monkeypatch.setattr(question, "waiting_time", made)
    return made


def test_a_grid_of_laws_and_loads_gives_pollaczek_khinchine():
    laws = {2: 4, "discrete({1: 1/2, 3: 1/2})": 5}
    result = expansions.sweep(networks.tandem([1]), loads=np.array([0.3, 0.9]), services=list(laws))
    expected = [2 + load / 2 * m2 / (2 - 2 * load) for m2 in laws.values() for load in (0.3, 0.9)]
    assert [row.value.value for row in result] == pytest.approx(expected)
    frame = result.to_pandas()
    assert list(frame.columns[:5]) == ["service", "load", "rate", "value", "value_error"]
    assert list(frame["rate"]) == [0.15, 0.45] * 2


def test_each_key_of_a_mapping_is_an_axis():
    line = networks.tandem([1, 2, 3], blocking="before")
    buffers = {"s2": [0, 1], ("s2", "s3"): [0, "inf"]}
    result = expansions.sweep(line, loads=0.5, buffers=buffers)
    assert result[1].settings == {"buffers[s2]": 0, "buffers[s2->s3]": np.inf}
    assert [0.5 / row.rate for row in result] == pytest.approx([5, 3, 5, 3])


def test_bounds_of_laws_that_are_not_fully_known():
    queue = networks.tandem(["bounded(1, 2, 4)"])
    (row,) = expansions.sweep(queue, loads=0.5, bounds=True)
    assert (row.lower.value, row.upper.value) == pytest.approx((3, 3.5))
    assert row.value is None


def test_coefficients_are_computed_once_for_each_network(monkeypatch):
    plans, exact_terms = [], series.exact_terms
    monkeypatch.setattr(series, "exact_terms", lambda p: plans.append(p) or exact_terms(p))
    laws = [{1: 0.25, 7: 0.75}, {2: 0.25, 7: 0.75}]
    result = expansions.sweep(networks.tandem([1]), services=laws, method="series")
    assert [row.status for row in result] == ["ok"] * 18
    assert len(plans) == 2


def test_a_point_depends_on_the_seed_and_on_nothing_else_in_the_grid(whole):
    alone = STUDY | {"rates": 0.3, "buffers": np.int64(1)}
    assert expansions.sweep(LINE, **alone)[0] == whole[3]
    assert expansions.sweep(LINE, **alone | {"seed": 6})[0].value != whole[3].value


@pytest.mark.parametrize("processes", [False, True])
def test_any_executor_gives_the_same_numbers(whole, processes):
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, mp_context=spawn) if processes else ThreadPoolExecutor(3) as pool:
        assert expansions.sweep(LINE, executor=pool, **STUDY) == whole
        assert expansions.sweep(LINE, executor=pool, **STUDY | {"buffers": 0})[:] == whole[:2]


def test_unstable_and_failed_points_are_marked_and_only_failed_ones_are_retried(calls, tmp_path):
    calls.faults[1] = ZeroDivisionError("by accident")
    study = {"rates": [0.1, 0.2, 0.9], "journal": tmp_path / "journal"}
    result = expansions.sweep(networks.tandem([2]), **study)
    assert [row.status for row in result] == ["failed", "ok", "unstable"]
    assert result[2].load == 1.8
    assert "by accident" in str(result)
    assert "capacity 0.5" in result.to_csv()
    assert expansions.sweep(networks.tandem([2]), **study)[0].value.value == pytest.approx(2.25)
    assert calls[3:] == [0.1]


@pytest.mark.parametrize("torn", [0, 20])
def test_an_interrupted_sweep_resumes_with_its_seed(whole, calls, tmp_path, monkeypatch, torn):
    monkeypatch.setattr(dispatch, "thread_count", lambda: 1)  # so that the calls have an order
    journal = tmp_path / "journal"
    calls.faults[4] = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        expansions.sweep(LINE, journal=journal, **STUDY)
    journal.write_bytes(journal.read_bytes()[: -torn or None])
    assert expansions.sweep(LINE, journal=journal, **STUDY | {"seed": None}) == whole
    assert len(calls) == 4 + 3 + bool(torn)
    header, *rows = map(json.loads, journal.read_text().splitlines())
    assert (header["format"], len(rows)) == (1, 6)


def test_an_infinite_bound_survives_the_journal(tmp_path):
    queue = networks.tandem(["exponential(mean=1)"])
    study = {"loads": 0.3, "bounds": True, "tolerance": 0.05, "journal": tmp_path / "journal"}
    first = expansions.sweep(queue, **study)
    assert first[0].upper.value == np.inf
    assert expansions.sweep(queue, **study) == first


@pytest.mark.parametrize(
    ("change", "word"),
    [
        ({"model": networks.tandem([networks.samples([1, 1, 2])])}, "model"),
        ({"seed": 2}, "seed"),
        ({"at": "s1"}, "target"),
        ({"moment": 2}, "quantity"),
        ({"job": 1}, "job"),
        ({"bounds": True}, "bounds"),
    ],
)
def test_the_journal_of_another_study_is_refused_and_kept(tmp_path, change, word):
    journal = tmp_path / "journal"
    model = networks.tandem([networks.samples([1, 2, 2])])
    study = {"model": model, "loads": 0.5, "seed": 1, "journal": journal}
    expansions.sweep(**study)
    before = journal.read_bytes()
    with pytest.raises(MaxPlusError, match=f"different.* {word}"):
        expansions.sweep(**study | change)
    assert journal.read_bytes() == before


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("load,value\n0.5,3\n", "not the journal"),
        ("notes", "not the journal"),
        ('{"kind": "maxplus sweep", "format": 2}\n', "format 2"),
        ('{"kind": "maxplus sweep", "format": 1, "study": {}}\n[]\n', "line 2"),
    ],
)
def test_other_files_are_left_alone(tmp_path, content, message):
    (tmp_path / "file").write_text(content)
    with pytest.raises(MaxPlusError, match=message):
        expansions.sweep(LINE, journal=tmp_path / "file")
    assert (tmp_path / "file").read_text() == content


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"buffers": {"s22": [1]}}, 'did you mean "s2"'),
        ({"buffers": [1, -1]}, "at least 0"),
        ({"buffers": []}, "at least one"),
        ({"cards": [1]}, "no limits"),
        ({"services": {"s1": ["unifrom(1, 2)"]}}, "uniform"),
        ({"loads": [0.5], "rates": [0.1]}, "not both"),
        ({"loads": [0.5, 0]}, "above 0"),
        ({"cells": 4}, "ask for bounds"),
        ({"method": "fast"}, "not known"),
    ],
)
def test_mistakes_are_refused_before_any_work(calls, options, message):
    with pytest.raises(MaxPlusError, match=message):
        expansions.sweep(LINE, **options)
    assert not calls


def test_a_grid_past_the_limit_is_refused():
    with pytest.raises(LimitError):
        expansions.sweep(LINE, buffers=range(10**12))
    with pytest.raises(LimitError, match="9,000,000 points"):
        expansions.sweep(LINE, buffers=range(1000), servers=range(1, 1001))


def test_simulated_networks_run_side_by_side_with_the_same_numbers(whole, monkeypatch):
    together = threading.Barrier(3, timeout=60)

    def meeting(*arguments, **options):
        together.wait()
        return expansions.waiting_time(*arguments, **options)

    monkeypatch.setattr(dispatch, "thread_count", lambda: 3)
    monkeypatch.setattr(question, "waiting_time", meeting)
    assert expansions.sweep(LINE, **STUDY) == whole


def test_an_interrupt_stops_the_networks_beside_it(calls, monkeypatch):
    monkeypatch.setattr(dispatch, "thread_count", lambda: 2)
    calls.faults[2] = KeyboardInterrupt()
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        expansions.sweep(LINE, rates=[0.2, 0.3], buffers=range(50), tolerance=1e-7)
    for thread in set(threading.enumerate()) - before:
        if thread.name.startswith("ThreadPoolExecutor"):
            thread.join()
    assert len(calls) < 6


@pytest.mark.parametrize("method", ["auto", "simulation"])
def test_throughput_stock_and_flow_time_against_cards(method):
    """Hopp and Spearman's practical worst case: w cards on m equal exponential stations."""
    line = networks.conwip(["exponential(mean=1)"] * 3, cards=1)
    truths = {"throughput": [2 / 4, 5 / 7], "wip": [2, 5], "flow_time": [4, 7]}
    for quantity, wanted in truths.items():
        options = {"method": method, "tolerance": 0.02, "seed": 1}
        found = expansions.sweep(line, quantity=quantity, cards=[2, 5], **options)
        for row, truth in zip(found, wanted, strict=True):
            assert abs(row.value.value - truth) <= 2 * row.value.error + 1e-9
            assert row.rate is None and (row.value.basis == "sampled") == (method == "simulation")
        assert "material always at hand" in str(found)


def test_a_sweep_takes_the_models_arrivals():
    net = networks.tandem([1, 2], arrivals=4)
    (wait,), (flow,) = (expansions.sweep(net, quantity=name) for name in ("wait", "flow_time"))
    assert (wait.rate, wait.value.value, flow.value.value) == pytest.approx((0.25, 3, 3))
    assert expansions.sweep(net, quantity="throughput")[0].value.value == 0.5
    (row,) = expansions.sweep(net, quantity="wip", saturated=True)
    assert row.status == "unstable" and "without bound" in row.message


def test_breakdowns_resume_from_a_journal(tmp_path):
    options = {"quantity": "throughput", "mttr": {"s1": 2}, "journal": tmp_path / "journal"}
    first = expansions.sweep(LINE, mtbf={"s1": [8]}, **options)
    wider = expansions.sweep(LINE, mtbf={"s1": [8, None]}, **options)
    assert wider[0] == first[0] and [row.value.value for row in wider] == [0.4, 0.5]
    assert len(options["journal"].read_text().splitlines()) == 3
    with pytest.raises(MaxPlusError, match="different quantity"):
        expansions.sweep(LINE, mtbf={"s1": [8]}, **options | {"quantity": "wip"})


@pytest.mark.parametrize(
    ("asked", "name"),
    [
        ({"moment": 2}, "Excess(power=2, threshold=0.0)"),
        ({"tail": 3}, "Excess(power=0, threshold=3.0)"),
        ({"quantile": 0.9}, "Quantile(probability=0.9)"),
    ],
)
def test_journals_keep_their_names_for_quantities(asked, name, tmp_path):
    expansions.sweep(networks.tandem([1]), loads=0.5, journal=tmp_path / "journal", **asked)
    header = json.loads((tmp_path / "journal").read_text().splitlines()[0])
    assert header["study"]["quantity"] == name


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quantity": "thruput"}, 'did you mean "throughput"'),
        ({"quantity": "wip", "tail": 3}, "leave out tail"),
        ({"quantity": "backlog"}, "needs a demand"),
        ({"saturated": True}, "a wait needs arrivals"),
        ({"mttr": [1, 2]}, "mtbf"),
        ({"mtbf": [10, -1], "mttr": 1}, "mtbf must be"),
    ],
)
def test_quantities_and_breakdowns_that_make_no_sense(options, message):
    with pytest.raises(MaxPlusError, match=message):
        expansions.sweep(LINE, **options)
