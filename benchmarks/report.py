"""The report beside Ciw, the time of its larger jobs, and how often its intervals cover."""

import json
import math
import os
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count
from pathlib import Path

import ciw
import numpy as np
from _timing import best_time, print_table

import expansions
import networks

ROOT = Path(__file__).parents[1]
CIW_JOBS, OUR_JOBS = 5_000, 4 * 10**6
SEEDS = range(100)
RANGES, SERVERS, BUFFER, RATE = (
    [(2, 4), (3, 5), (3, 18), (2, 5), (2.5, 4.5)],
    [1, 1, 3, 1, 1],
    2,
    0.2,
)
EXPONENTIAL = "exponential(mean=1)"


def run_ciw() -> None:
    line = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(RATE), None, None, None, None],
        service_distributions=[ciw.dists.Uniform(*ends) for ends in RANGES],
        routing=np.eye(5, k=1).tolist(),
        number_of_servers=SERVERS,
        queue_capacities=[math.inf, *[BUFFER] * 4],
    )
    ciw.seed(1)
    ciw.Simulation(line).simulate_until_max_customers(CIW_JOBS, method="Finish")


def beside_ciw() -> None:
    """Only measured jobs count for the report, though its time includes the warm-up."""
    services = [f"uniform{ends}" for ends in RANGES]
    line = networks.tandem(services, servers=SERVERS, overtaking=True, buffers=BUFFER)
    run = partial(expansions.report, line, jobs=OUR_JOBS, seed=1)
    run(rate=RATE, jobs=200_000)
    with ThreadPoolExecutor(1) as one_core:
        speeds = {
            "Ciw": CIW_JOBS / best_time(run_ciw),
            "report at the same rate": OUR_JOBS / best_time(partial(run, rate=RATE)),
            "report, saturated": OUR_JOBS / best_time(run),
            "report, saturated, one core": OUR_JOBS / best_time(partial(run, executor=one_core), 2),
        }
    print_table(
        ["five stations, one with three machines", "jobs a second", "times Ciw"],
        [(name, speed, speed / speeds["Ciw"]) for name, speed in speeds.items()],
    )
    print_table(
        ["jobs", "peak memory, kB"], [(n, peak(partial(run, jobs=n))) for n in (10**5, 10**7)]
    )


def peak(function: Callable[[], object]) -> float:
    tracemalloc.start()
    function()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most / 1e3


def larger_jobs() -> None:
    plant = networks.load(ROOT / "examples/plant.toml")
    line = networks.load(ROOT / "tests/data/line_lognormal.toml")
    laws = [f"lognormal(mean={1 + 0.01 * (k % 7)}, sd=0.6)" for k in range(100)]
    fresh = (line.replace(services={"wash": 2.5 - k / 1000}) for k in count(1))  # nothing cached
    networks.simulate(line, rate=0.2, jobs=10**4)
    cases = {
        "the report of the example plant": partial(expansions.report, plant, seed=1),
        "the cycle time of six lognormal stations, to 1e-3": lambda: networks.cycle_time(
            next(fresh), tolerance=1e-3, seed=1
        ),
        "100,000 waits on that line at a given rate": lambda: networks.simulate(
            next(fresh), rate=0.2, jobs=10**5
        ),
    }
    rows = [(name, best_time(case)) for name, case in cases.items()]
    for places in (2, 5):
        start = time.perf_counter()
        expansions.report(networks.tandem(laws, buffers=places), tolerance=0.01, seed=1)
        rows.append(
            (f"a 1% report of 100 stations, buffers of {places}", time.perf_counter() - start)
        )
    print_table(["job", "seconds"], rows)


def values(found: expansions.Report) -> list[dict]:
    return json.loads(found.to_json())["rows"]


def coverage() -> None:
    unreliable = networks.load(ROOT / "tests/data/unreliable.toml")
    rare = networks.tandem([EXPONENTIAL] * 2, buffers=5, mtbf=[5000, None], mttr=[1000, None])
    cases = {
        "breakdowns and parallel machines": (unreliable, None, 0.02),
        "the same at a demand": (unreliable, 0.8, 0.1),
        "a repair of 1,000 services in 5,000": (rare, None, 0.1),
        "a buffer of 60": (networks.tandem([EXPONENTIAL] * 2, buffers=60), None, 0.1),
    }
    rows = []
    for name, (net, rate, tolerance) in cases.items():
        run = partial(expansions.report, net, rate=rate)
        truths = values(run(method="exact"))
        misses = [
            abs(found["value"] - truth["value"]) / found["value_error"]
            for seed in SEEDS
            for found, truth in zip(
                values(run(method="simulation", tolerance=tolerance, seed=seed)),
                truths,
                strict=True,
            )
            if found["value_error"]
        ]
        rows.append((name, f"{np.mean(np.less_equal(misses, 1)):.1%}", max(misses)))
    print_table([f"95% intervals, {len(SEEDS)} seeds", "covered", "worst miss / error"], rows)


if __name__ == "__main__":
    os.environ["TQDM_DISABLE"] = "1"
    beside_ciw()
    larger_jobs()
    coverage()
