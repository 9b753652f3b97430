"""Reports against exact solutions, closed forms, Ciw, the vector simulator and their own laws."""

import dataclasses
import json
import math
import multiprocessing
import pickle
import random
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import networks
from expansions import report
from maxplus import MaxPlusError, MaxPlusWarning, ModelError, UnstableError
from networks import Network, queues
from tests import DATA
from tests.support import random_network

REPORTS = json.loads((DATA / "reports.json").read_text(encoding="utf-8"))
CASES = [
    (name, mode) for name in REPORTS for mode in ("saturated", "open") if mode in REPORTS[name]
]
EXPONENTIAL = "exponential(mean=1)"
with warnings.catch_warnings(action="ignore"):
    IN_ORDER = networks.tandem(
        [EXPONENTIAL, "exponential(mean=2)", EXPONENTIAL], servers=[1, 2, 1], buffers=1
    )


def near(estimate, truth, slack=0.0):
    """Two half-widths are about four standard errors, so a seeded run passes with ease."""
    return abs(estimate.value - truth) <= 2 * estimate.error + slack < math.inf


def totals(found):
    return ["throughput", "wip", "flow_time", *["backlog"] * (found.rate is not None)]


def values(found):
    every = [getattr(found, name) for name in totals(found)]
    every += [share for station in found.stations.values() for share in vars(station).values()]
    every += [link.level for link in found.links.values()]
    return [*every, found.delay_criticality]


def criticalities(found):
    return [station.criticality.value for station in found.stations.values()]


@pytest.mark.parametrize("method", ["auto", "simulation"])
@pytest.mark.parametrize(("name", "mode"), CASES)
def test_reference_reports(name, mode, method):
    known = REPORTS[name][mode]
    net = networks.load(DATA / f"{name}.toml")
    found = report(net, rate=known.get("rate"), method=method, tolerance=0.02, seed=1)
    pairs = [(getattr(found, key), known[key]) for key in totals(found)]
    pairs += [(found.links[tuple(k.split("->"))].level, x) for k, x in known["levels"].items()]
    for station, shares in known["stations"].items():
        both = REPORTS[name]["saturated"]["stations"][station] | shares
        pairs += [(getattr(found.stations[station], key), x) for key, x in both.items()]
    assert all(near(estimate, truth, 1e-7) for estimate, truth in pairs)
    most = 1e-7 if method == "auto" else 0.02
    assert all(estimate.error <= most * (1 + truth) for estimate, truth in pairs)
    assert (found.jobs > 0) == (method == "simulation")
    assert (found.backlog is None) == (mode == "saturated")


def test_the_slowest_mean_is_not_the_bottleneck():
    net = networks.load(DATA / "line_lognormal.toml")
    shares = {name: s.criticality.value for name, s in report(net, seed=1).stations.items()}
    assert sorted(shares, key=shares.get, reverse=True)[:3] == ["mill", "turn", "drill"]
    assert shares["pack"] + shares["wash"] < 0.005
    with pytest.raises(
        UnstableError, match=r'"mill", "turn", "drill" together \(3[78]%, 3.%, ..% of'
    ):
        report(net, rate=0.3)


def test_an_order_every_four_and_a_half_minutes():
    net = networks.load(DATA / "line_lognormal.toml").replace(arrivals=4.5)
    found = report(net, tolerance=0.03, seed=1)
    error = (found.wip.error + found.backlog.error) * 4.5
    assert (found.wip.value + found.backlog.value) * 4.5 == pytest.approx(
        27.25, abs=2 * error + 0.03
    )
    assert found.arrivals == "arrivals every 4.5" and found.arrivals in str(found)
    assert report(net, saturated=True, jobs=10_000, seed=1).rate is None


def test_hopp_and_spearmans_unreliable_machine():
    machine = {"service": "gamma(mean=15, sd=3.35)", "mtbf": 744, "mttr": 248}
    found = report(Network({"m": machine}), rate=2.875 / 60, tolerance=0.15, seed=1)
    assert near(found.backlog, 1667.47 * 2.875 / 60)
    assert near(found.stations["m"].busy, 15 * 2.875 / 60)
    assert near(found.stations["m"].down, 5 * 2.875 / 60)


@pytest.mark.parametrize(
    ("station", "arrivals", "jobs"),
    [
        ("uniform(0, 1.4)", EXPONENTIAL, queues.MG1(1, "uniform(0, 1.4)").mean_jobs),
        (
            "exponential(mean=0.7)",
            "uniform(0, 2)",
            queues.GIM1K("uniform(0, 2)", 1 / 0.7, 80).mean_jobs,
        ),
        (EXPONENTIAL, 1.25, 0.8 * 2.69273084),
        ({"service": "exponential(mean=2)", "servers": 3, "overtaking": True}, EXPONENTIAL, 26 / 9),
    ],
)
def test_single_stations(station, arrivals, jobs):
    net = Network({"m": station}, arrivals=arrivals)
    found = report(net, method="simulation", tolerance=0.02, seed=2)
    assert near(
        found.backlog,
        jobs - found.stations["m"].busy.value * net.stations["m"].servers,
        2 * found.wip.error,
    )


def test_ciw_on_a_line_with_parallel_servers_and_blocking():
    ciw = pytest.importorskip("ciw")
    ranges, servers, rate = [(0.5, 1.3), (0.5, 4.5), (0.2, 3.0)], [1, 3, 2], 0.75
    theirs = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(rate), None, None],
        service_distributions=[ciw.dists.Uniform(*ends) for ends in ranges],
        routing=np.eye(3, k=1).tolist(),
        number_of_servers=servers,
        queue_capacities=[math.inf, 0, 1],
    )
    ciw.seed(1)
    run = ciw.Simulation(theirs)
    run.simulate_until_max_customers(8000, method="Finish")
    line = networks.tandem(
        [f"uniform{x}" for x in ranges], buffers=[0, 1], servers=servers, overtaking=True
    )
    found = report(line, rate=rate, seed=1)
    checks = [
        (1, "time_blocked", found.stations["s1"].blocked.value),
        (2, "time_blocked", 3 * found.stations["s2"].blocked.value),
        (3, "waiting_time", found.links["s2", "s3"].level.value),
        (1, "waiting_time", found.backlog.value),
    ]
    for node, key, jobs in checks:
        times = [getattr(record, key) for record in run.get_all_records() if record.node == node]
        batches = np.reshape(times[:8000], (20, -1)).mean(axis=1)
        assert abs(batches.mean() - jobs / rate) <= 4 * stats.sem(batches) < 0.7 * jobs / rate


@pytest.mark.filterwarnings("ignore:.*arrival order")
@pytest.mark.parametrize("seed", range(9))
def test_laws_and_the_vector_simulator_on_random_networks(seed):
    net, _ = random_network(random.Random(seed), most=4)
    if seed % 3 == 0:
        net = net.replace(overtaking=True, mtbf=30, mttr=2)
    rate = 0.6 / networks.cycle_time(net, tolerance=0.01).value
    found = report(net, rate=rate, tolerance=0.03, seed=seed)
    for name, shares in found.stations.items():
        station = net.stations[name]
        times = shares.busy, shares.down, shares.blocked, shares.idle
        assert sum(map(float, times)) == pytest.approx(1, abs=1e-9)
        assert near(shares.busy, rate * station.service.mean / station.servers)
    assert sum(criticalities(found)) + found.delay_criticality.value == pytest.approx(1, abs=1e-6)
    assert found.wip.value == pytest.approx(rate * found.flow_time.value)
    sojourn = networks.simulate(net, rate=rate, jobs=200_000, seed=seed).mean()
    errors = found.wip.error + found.backlog.error
    assert near(sojourn, (found.wip.value + found.backlog.value) / rate, 2 * errors / rate)


@pytest.mark.parametrize(
    "net",
    [
        IN_ORDER,
        networks.tandem([EXPONENTIAL] * 3, buffers=1, blocking="before"),
        networks.kanban([EXPONENTIAL] * 3, cards=[2, 1, 2], stages=True),
        Network(dict.fromkeys("abcd", EXPONENTIAL), [("a", "c", 1), ("b", "c", 2), ("b", "d", 0)]),
    ],
    ids=["servers in order", "blocking before", "stages", "two firsts and two lasts"],
)
def test_the_two_engines_agree(net):
    exact, simulated = report(net, method="exact"), report(net, jobs=100_000, seed=1)
    assert all(map(near, values(simulated), map(float, values(exact)), [1e-9] * 99))


def test_a_line_holds_its_levels_and_its_occupied_servers():
    net = networks.tandem(
        ["uniform(0, 2)", "uniform(0, 4)", 0.9], servers=[1, 2, 1], overtaking=True, buffers=2
    )
    found = report(net, jobs=50_000, seed=1)
    held = sum(
        net.stations[name].servers * (1 - s.idle.value) for name, s in found.stations.items()
    )
    assert held + sum(x.level.value for x in found.links.values()) == pytest.approx(found.wip.value)
    assert found.wip.value == pytest.approx(found.throughput.value * found.flow_time.value)


def test_criticality_against_finite_differences():
    def line(a=1.0, b=1.0, delay=1.0):
        stations = {"a": {"service": f"uniform(0, {2 * a})", "mtbf": 20 * a, "mttr": 2 * a}}
        return Network(
            stations | {"b": f"uniform({0.5 * b}, {1.5 * b})"}, [("a", "b", 2, "after", delay)]
        )

    found = report(line(), seed=1)
    shares = {name: station.criticality for name, station in found.stations.items()}
    for name, share in (shares | {"delay": found.delay_criticality}).items():
        slow, fast = (
            networks.cycle_time(line(**{name: x}), tolerance=5e-4) for x in (1.05, 1 / 1.05)
        )
        slope = math.log(slow.value / fast.value) / math.log(1.05**2)
        assert share.value > 0.05 and near(share, slope, 0.01)


@pytest.mark.parametrize(
    ("net", "shares", "tied"),
    [
        (networks.tandem([3, 3, 3], buffers=1), [1 / 3] * 3, True),
        (networks.tandem([0.3, 0.1, 0.3]), [0.5, 0, 0.5], True),
        (networks.tandem([3, 3, "exponential(mean=0.1)"], buffers=1), [0.5, 0.5, 0], True),
        (networks.conwip([4, 2, 2], cards=2), [0.75, 0.125, 0.125], True),
        (networks.conwip([3, 4, 2], cards=2), [3 / 9, 4 / 9, 2 / 9], False),
        (networks.conwip([EXPONENTIAL, "uniform(0, 4)"], cards=1, delays=1), [0.25, 0.5], False),
    ],
)
def test_ties_are_shared_evenly_and_told(net, shares, tied):
    found = report(net, seed=1)
    assert criticalities(found) == pytest.approx(shares, abs=1e-4)
    assert ("equally long" in found.stations["s1"].criticality.note) == tied


def test_ties_between_random_times():
    found = report(networks.tandem(["discrete({1: 0.5, 3: 0.5})"] * 2, buffers=1), seed=1)
    share = found.stations["s1"].criticality
    assert near(share, 0.5) and share.error <= 0.01 and "equally long" in share.note


def test_constant_times_fill_a_buffer_slowly():
    found = report(networks.tandem([1, 1.01], buffers=100))
    assert (found.throughput.value, found.throughput.error) == (pytest.approx(1 / 1.01), 0)
    pairs = (found.links["s1", "s2"].level, 100), (found.stations["s1"].blocked, 1 / 101)
    assert all(near(estimate, truth) and estimate.error < 1e-6 for estimate, truth in pairs)


def test_a_long_delay_sends_jobs_in_bursts():
    found = report(Network({"a": 1, "b": 1}, [("a", "b", 300, "after", 1000)]), seed=1)
    assert near(found.stations["b"].busy, 301 / 1001) and near(found.wip, 302)


@pytest.mark.parametrize(
    ("net", "tolerance"),
    [
        (networks.load(DATA / "unreliable.toml"), 0.05),
        (networks.tandem([EXPONENTIAL, "exponential(mean=1.03)"], buffers=30), 0.2),
    ],
    ids=["breakdowns", "a large buffer"],
)
def test_intervals_cover(net, tolerance):
    truths = values(report(net, method="exact"))
    misses = [
        abs(estimate.value - truth.value) / estimate.error
        for seed in range(30)
        for estimate, truth in zip(
            values(report(net, method="simulation", tolerance=tolerance, seed=seed)),
            truths,
            strict=True,
        )
        if estimate.error
    ]
    assert (
        np.mean(np.less_equal(misses, 1)) >= 0.89 and np.median(misses) > 0.15 and max(misses) < 2.5
    )


def test_a_repair_too_rare_for_the_run_is_in_the_error():
    net = Network(
        {"a": {"service": EXPONENTIAL, "mtbf": 1e8, "mttr": 1e7}, "b": 0.1}, [("a", "b", 2)]
    )
    throughput = report(net, jobs=50_000, seed=1).throughput
    assert abs(throughput.value - 1 / 1.1) <= throughput.error < 0.5
    assert "too short" in throughput.note


@pytest.mark.parametrize(
    ("services", "capacity"), [([EXPONENTIAL] * 2, 10_002 / 10_003), ([1, 1.00001], 1 / 1.00001)]
)
def test_a_buffer_that_has_not_filled_claims_no_level(services, capacity):
    with pytest.warns(MaxPlusWarning, match="start was not forgotten"):
        found = report(networks.tandem(services, buffers=10_000), jobs=200_000, seed=1)
    assert math.isinf(found.links["s1", "s2"].level.error) and math.isinf(found.wip.error)
    assert abs(found.throughput.value - capacity) <= found.throughput.error + 1e-15 < 0.05


def test_a_missed_tolerance_is_told(monkeypatch):
    monkeypatch.setattr("expansions._studies.report.study._ASKED_WORK", 1e5)
    with pytest.warns(MaxPlusWarning, match="0.0001 was not reached"):
        found = report(networks.tandem(["uniform(0, 2)"] * 2, buffers=1), tolerance=1e-4)
    assert "not reached" in found.wip.note and "not reached" in str(found)


def test_a_seed_gives_the_same_report_on_any_executor():
    net = networks.load(DATA / "unreliable.toml")
    here = report(net, jobs=10_000, seed=3)
    with ThreadPoolExecutor(3) as pool:
        assert report(net, jobs=10_000, seed=3, executor=pool) == here
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert report(net, jobs=10_000, seed=3, executor=pool) == here
    assert report(net, jobs=10_000, seed=4).wip != here.wip


def test_a_report_is_plain_data():
    found = report(networks.tandem([[1, 2, 3], 2], buffers=1), jobs=10_000, seed=1)
    assert dataclasses.asdict(found)["wip"]["value"] == found.wip.value
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


def test_memory_does_not_grow_with_the_run():
    def peak(jobs):
        tracemalloc.start()
        report(networks.tandem(["uniform(0, 2)"] * 2, buffers=1), jobs=jobs, seed=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    short = peak(100_000)
    assert peak(2_000_000) < short + 200_000


def test_servers_that_keep_the_order_carry_their_caveat():
    with warnings.catch_warnings(action="ignore"):
        found = report(networks.tandem(["uniform(0, 2)"], servers=2), jobs=20_000, seed=1)
    assert near(found.stations["s1"].blocked, 1 - found.throughput.value / 2, 0.01)
    assert found.stations["s1"].blocked.value > 0.1
    assert all("overtaking = true" in estimate.note for estimate in values(found))
    assert str(found).count("overtaking") == 1


@pytest.mark.parametrize(
    ("net", "where"),
    [
        (networks.tandem([1, 1, 2], buffers=[1, None]), 'from "s2" to "s3".*"s3" is slower'),
        (networks.tandem([EXPONENTIAL] * 2), 'from "s1" to "s2".*no faster'),
        (networks.tandem([3, EXPONENTIAL, 3]), 'from "s2" to "s3"'),
        (
            Network({"a": 1, "b": 3, "c": 2}, [("a", "c"), ("b", "c")]),
            'from "a" to "c".*"b" is slower',
        ),
        (Network({"a": 1, "b": 2}), 'after station "a"'),
    ],
)
def test_stock_without_bound_is_refused_with_its_place(net, where):
    with pytest.raises(UnstableError, match=f"grows without bound.*{where}"):
        report(net)
    assert report(net, load=0.3, jobs=10_000, seed=1).wip.value > 0


def test_a_feeder_is_held_back_through_the_station_that_waits_for_the_slowest():
    net = Network({"slow": 3, "fast": 1, "join": 2}, [("slow", "join"), ("fast", "join", 2)])
    found = report(net)
    assert near(found.throughput, 1 / 3, 1e-15) and criticalities(found) == [1, 0, 0]
    assert near(found.links["slow", "join"].level, 0)
    assert near(found.links["fast", "join"].level, 7 / 3)  # the idle server is a third place


def test_unlimited_buffers_after_the_slowest_station_are_bounded():
    found = report(networks.tandem(["exponential(mean=2)", EXPONENTIAL]), seed=1)
    assert near(found.links["s1", "s2"].level, 0.5) and criticalities(found) == [1, 0]


@pytest.mark.parametrize(
    ("net", "options", "error", "message"),
    [
        (networks.tandem([1]), {"rate": 1}, UnstableError, "at the capacity"),
        (networks.tandem([1]), {"rate": 0.5, "load": 0.5}, MaxPlusError, "either rate"),
        (networks.tandem([1]), {"rate": 0.5, "saturated": True}, MaxPlusError, "leave out rate"),
        (networks.tandem([1]), {"jobs": 10**5, "tolerance": 0.1}, MaxPlusError, "not both"),
        (networks.tandem([1]), {"jobs": 5}, MaxPlusError, "at least 10000"),
        (networks.tandem([1]), {"method": "exakt"}, MaxPlusError, 'did you mean "exact"'),
        (networks.tandem([1]), {"method": "exact"}, MaxPlusError, "phase-type.*would simulate"),
        (networks.tandem([0]), {}, MaxPlusError, "takes any time"),
        (networks.tandem(["bounded(1, 2, 3)"]), {}, MaxPlusError, "not a full law"),
        (networks.tandem([stats.pareto(1.5)]), {"load": 0.5}, MaxPlusError, "stock is infinite"),
        (networks.tandem([1]).event_graph(), {}, ModelError, "needs a Network"),
    ],
)
def test_bad_questions(net, options, error, message):
    with pytest.raises(error, match=message):
        report(net, **options)


def test_a_load_gives_no_more_digits_than_the_capacity_has():
    net = networks.tandem(["uniform(0, 2)"] * 2, buffers=0)  # its cycle time is 4/3
    throughput = report(net, load=0.5, jobs=10_000, seed=1).throughput
    assert near(throughput, 0.375) and 0 < throughput.error < 1e-4
    assert report(net, rate=0.375, jobs=10_000, seed=1).throughput.error == 0


def test_the_backlog_under_a_very_light_load():
    backlog = report(networks.tandem([EXPONENTIAL]), rate=1e-9).backlog
    assert near(backlog, 1e-18 / (1 - 1e-9)) and backlog.error < 1e-28


@pytest.mark.parametrize("method", ["exact", "simulation"])
def test_the_tables_fit_the_page_and_still_cover(method):
    found = report(networks.load(DATA / "unreliable.toml"), method=method, seed=1)
    lines = str(found).splitlines()
    assert max(map(len, lines)) <= 100
    for name, station in found.stations.items():
        line = next(line for line in lines if line.startswith(f"{name} "))
        value, error = map(float, line.replace("±", "").split()[1:3])
        assert abs(value - station.busy.value) + station.busy.error <= 1.05 * error < 0.02
