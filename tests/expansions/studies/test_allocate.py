import itertools
import json
import math
import pickle
import random
import warnings
from concurrent.futures import Executor, Future

import pytest

import expansions
import maxplus
import networks
from expansions._studies.allocate import search, study
from networks._engine import BufferFamily
from tests import DATA
from tests.support import random_network

REPORTS = json.loads((DATA / "reports.json").read_text())
LOGNORMAL = networks.load(DATA / "line_lognormal.toml")
THREE_STAGES = networks.load(DATA / "three_stages.toml")


@pytest.fixture
def simulated(monkeypatch):
    """Makes the search simulate networks whose truth the tests can solve for."""
    monkeypatch.setattr(BufferFamily, "solving_cost", lambda self, plan: math.inf)


def every_split(net, places):
    ends = [(link.source, link.target) for link in net.links]
    splits = itertools.product(range(places + 1), repeat=len(ends))
    return {
        split: 1
        / networks.cycle_time(net.replace(buffers=dict(zip(ends, split, strict=True)))).value
        for split in splits
        if sum(split) == places
    }


def sizes(plan):
    return tuple(plan.buffers.values())


def exponential(rng, _=None):
    return f"exponential(mean={rng.randint(6, 12) / 10})"


@pytest.mark.parametrize("name", ["three_stages", "unreliable"])
def test_reference_allocations(name):
    expected = REPORTS[name]["allocations"]
    plan = expansions.allocate(networks.load(DATA / f"{name}.toml"), buffers=expected["places"])
    assert plan.exhaustive
    assert not plan.runners_up
    assert [link.buffer for link in plan.network.links] == expected["best"][0]["buffers"]
    for found, best in zip([plan, *plan.next_best], expected["best"], strict=False):
        assert list(sizes(found)) == best["buffers"]
        assert found.throughput.value == pytest.approx(best["throughput"], rel=1e-8)
    assert len(plan.next_best) >= 2


@pytest.mark.parametrize("seed", range(4))
def test_random_lines_against_exhaustive_search(seed):
    rng = random.Random(seed)
    laws = [exponential(rng) if seed % 2 else {1: 0.5, rng.randint(2, 4): 0.5} for _ in range(3)]
    line = networks.tandem(laws, blocking=rng.choice(["after", "before"]))
    truth = every_split(line, 3)
    plan = expansions.allocate(line, buffers=3, seed=seed)
    assert plan.throughput.value == pytest.approx(max(truth.values()), rel=1e-9)
    assert plan.gain.value == pytest.approx(plan.throughput.value / truth[sizes(plan.even)] - 1)


def odd_networks():
    laws = ["exponential(mean=1)", "erlang(2, mean=0.8)", "exponential(mean=0.6)"]
    yield networks.tandem(laws, mtbf=[None, 30, None], mttr=[None, 8, None])
    yield networks.tandem(laws, servers=[1, 2, 1], overtaking=True)
    yield networks.kanban(laws, cards=3, stages=True)
    yield networks.conwip(laws, cards=4)
    for seed in (5, 6, 9, 11):  # with forks, joins, cards, servers and both kinds of blocking
        rng = random.Random(seed)
        while len((net := random_network(rng, most=4, law=exponential)[0]).links) < 3:
            pass
        links = [(link.source, link.target, 0, link.blocking) for link in net.links[:4]]
        yield networks.Network(net.stations, links, net.limits)


@pytest.mark.filterwarnings("ignore::maxplus.MaxPlusWarning")
@pytest.mark.parametrize("index", range(8))
def test_simulated_plans_against_solved_ones(index, simulated):
    net = list(odd_networks())[index]
    truth = every_split(net, 2)
    plan = expansions.allocate(net, buffers=2, tolerance=3e-3, seed=index)
    assert truth[sizes(plan)] >= (1 - 3e-3) * max(truth.values())
    for other in (plan.even, *plan.runners_up, *plan.next_best):
        lead = truth[sizes(plan)] / truth[sizes(other)] - 1
        assert abs(other.lead.value - lead) <= 2 * other.lead.error < 0.02


def test_a_climb_finds_what_the_exhaustive_search_does(monkeypatch):
    plan = expansions.allocate(LOGNORMAL, buffers=20, tolerance=2e-3, seed=1)
    assert plan.exhaustive
    assert plan.tried == math.comb(24, 4)
    assert plan.gain.value + plan.gain.error > 0.035
    monkeypatch.setattr(search, "_MOST_LISTED", 0)
    climbed = expansions.allocate(LOGNORMAL, buffers=20, tolerance=2e-3, seed=2)
    assert "not exhaustive" in str(climbed)
    assert climbed.gain.value == pytest.approx(plan.gain.value, abs=3e-3)
    truth = 1 / networks.cycle_time(plan.network, tolerance=1e-3).value
    assert climbed.throughput.value == pytest.approx(truth, abs=2 * climbed.throughput.error)


def test_a_climb_crosses_a_plateau(monkeypatch):
    # Two links each need four places for their delay, so no single place helps.
    monkeypatch.setattr(search, "_MOST_LISTED", 0)
    line = networks.tandem([1] * 9, delays=[0, 4, 0, 0, 0, 0, 4, 0])
    plan = expansions.allocate(line, buffers=8, seed=1)
    assert (sizes(plan), plan.throughput.value) == ((0, 4, 0, 0, 0, 0, 4, 0), 1)


def test_mirror_images_are_runners_up():
    plan = expansions.allocate(networks.tandem(["exponential(mean=1)"] * 3), buffers=3)
    assert [sizes(other) for other in plan.runners_up] == [sizes(plan)[::-1]]
    line = networks.tandem(["uniform(0, 2)"] * 3)
    plan = expansions.allocate(line, buffers=3, tolerance=2e-3, seed=1)
    assert [sizes(other) for other in plan.runners_up] == [sizes(plan)[::-1]]


def test_the_fewest_places_for_a_target():
    plan = expansions.allocate(THREE_STAGES, throughput=5.0)
    assert plan.throughput.value - plan.throughput.error >= 5 > plan.one_fewer.value
    fewer = every_split(THREE_STAGES, plan.places - 1)
    assert plan.one_fewer.value == pytest.approx(max(fewer.values()))
    assert expansions.allocate(THREE_STAGES, throughput=1).places == 0
    assert expansions.allocate(networks.tandem([1, 1], delays=2), throughput=1).places == 2


def test_a_target_within_the_error_is_not_claimed():
    line = networks.tandem(["uniform(0, 2)"] * 2, buffers=1)
    edge = 1 / networks.cycle_time(line).value
    plan = expansions.allocate(line, throughput=edge, tolerance=3e-3, seed=1)
    assert plan.places == 2
    assert "cannot be told from the target" in " ".join(str(plan).split())


@pytest.mark.parametrize(("target", "words"), [(6.5, "is above"), (6, "cannot be told from")])
def test_a_target_past_the_capacity_is_refused(target, words):
    with pytest.raises(maxplus.MaxPlusError, match=rf'{words} the capacity .*, 6 .*station "s1"'):
        expansions.allocate(THREE_STAGES, throughput=target)


@pytest.mark.parametrize(
    ("fixed", "held"),
    [([("s1", "s2")], 0), (("s1", "s2"), 0), ("s2", 0), ({"s2": 3}, 3), ({"s2": None}, None)],
)
def test_fixed_links(fixed, held):
    plan = expansions.allocate(THREE_STAGES, buffers=4, fixed=fixed)
    assert [link.buffer for link in plan.network.links] == [held, 4]
    assert plan.throughput.value == pytest.approx(1 / networks.cycle_time(plan.network).value)


def test_buffers_gain_nothing_behind_a_slower_station():
    line = networks.tandem([3, "uniform(0, 2)", "uniform(0, 1)", "uniform(1, 2)"])
    plan = expansions.allocate(line, buffers=2, fixed=["s2"], tolerance=3e-3, seed=1)
    assert (plan.throughput.value, plan.gain.value, len(plan.runners_up)) == (1 / 3, 0, 2)


class Copying(Executor):
    """Tasks and results cross as bytes, as they do between processes."""

    def submit(self, function, *arguments):
        call, arguments = pickle.loads(pickle.dumps((function, arguments)))
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(call(*arguments))))
        return future


def test_a_seed_gives_the_same_plan_on_any_executor():
    options = {"buffers": 4, "tolerance": 3e-3}
    plan = expansions.allocate(LOGNORMAL, **options)
    assert expansions.allocate(LOGNORMAL, seed=plan.seed, executor=Copying(), **options) == plan


def test_a_caveat_is_carried_and_not_warned_of_again():
    with pytest.warns(maxplus.MaxPlusWarning):
        line = networks.tandem(["exponential(mean=1)"] * 3, servers=2)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert "arrival order" in expansions.allocate(line, buffers=1).throughput.note


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (THREE_STAGES, {}, "give either buffers"),
        (THREE_STAGES, {"buffers": 2, "throughput": 1}, "give either buffers"),
        (THREE_STAGES, {"buffers": -1}, "buffers must be"),
        (THREE_STAGES, {"buffers": 10**6}, "past the limit"),
        (THREE_STAGES, {"throughput": 0}, "throughput must be"),
        (THREE_STAGES, {"buffers": 2, "fixed": ["s2", "s3"]}, "every link is held fixed"),
        (THREE_STAGES, {"buffers": 2, "fixed": [("s1", "s3")]}, "fixed: no link"),
        (THREE_STAGES.event_graph(), {"buffers": 2}, "links of a Network"),
        (networks.tandem([1]), {"buffers": 2}, "no links"),
        (networks.tandem([1, "bounded(1, 2, 4)"]), {"buffers": 2}, 'station "s2".*only a part'),
    ],
)
def test_refusals(model, options, message):
    with pytest.raises(maxplus.MaxPlusError, match=message):
        expansions.allocate(model, **options)


def test_short_runs_do_not_mislead_the_search_for_large_buffers(monkeypatch):
    # Three equal exponential stations lose about 2.8 / places of their capacity.
    monkeypatch.setattr(study, "_SCOUTING_WORK", 2e7)
    line = networks.tandem(["exponential(mean=2)"] * 3)
    scout = study._Study(line, (), 2e-3, 1, None)
    assert scout._seems_to_reach(2000, 0.497)
    assert not scout._seems_to_reach(150, 0.497)


def test_lucky_draws_that_pass_the_unlimited_throughput_do_not_erase_the_gain():
    means = 32 / 33, 64 / 95, 64 / 107
    line = networks.tandem([f"weibull(1, {mean})" for mean in means])  # exponential, but simulated
    plan = expansions.allocate(line, 16, tolerance=0.005, seed=2163437297)
    laws = [f"exponential(mean={mean})" for mean in means]
    chosen, even = (
        networks.cycle_time(networks.tandem(laws, buffers=list(buffers.values()))).value
        for buffers in (plan.buffers, plan.even.buffers)
    )
    assert abs(plan.gain.value - (even / chosen - 1)) <= plan.gain.error <= 0.005
