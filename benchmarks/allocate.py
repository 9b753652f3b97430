"""Buffer allocation beside a greedy search in plain numba that is given the same time."""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
from _timing import print_table

import expansions
import networks

SHORT = networks.load(Path(__file__).parents[1] / "tests" / "data" / "line_lognormal.toml")
_random = np.random.default_rng(30)
LONG = networks.tandem(
    [
        f"lognormal(mean={mean:.2f}, sd={mean * spread:.2f})"
        for mean, spread in _random.uniform((2.7, 0.1), (3.5, 1.0), (30, 2))
    ]
)


@numba.njit(nogil=True)
def cycle_time(services, buffers):
    """Of a line that blocks after service, with a tenth of the jobs as warm-up."""
    jobs, stations = services.shape
    left = np.zeros((128, stations))
    start = 0.0
    for job in range(jobs):
        now, before = left[job & 127], left[(job - 1) & 127]
        ready = 0.0
        for station in range(stations):
            ready = max(ready, before[station]) + services[job, station]
            if station + 1 < stations:
                ready = max(ready, left[(job - buffers[station] - 1) & 127, station + 1])
            now[station] = ready
        if job == jobs // 10:
            start = ready
    return (ready - start) / (jobs - 1 - jobs // 10)


def greedy(line, places, jobs):
    """Add one place at a time where it helps most, on one set of draws and on every core."""
    random = np.random.default_rng(1)
    laws = [station.service for station in line.stations.values()]
    services = np.empty((jobs, len(laws)))
    for station, law in enumerate(laws):
        variance = np.log(law.moment(2) / law.mean**2)
        services[:, station] = random.lognormal(
            np.log(law.mean) - variance / 2, variance**0.5, jobs
        )
    plan, unit = np.zeros(len(laws) - 1, np.int64), np.eye(len(laws) - 1, dtype=np.int64)
    with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:
        for _ in range(places):
            times = pool.map(lambda buffers: cycle_time(services, buffers), plan + unit)
            plan += unit[np.argmin(list(times))]
    return plan.tolist()


def timed(function, *arguments, **options):
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


expansions.allocate(SHORT, buffers=1, tolerance=0.01)
greedy(SHORT, 1, 100)
rows = []
for line, places, pilot in ((SHORT, 20, 200_000), (LONG, 100, 5_000)):
    plan, seconds = timed(expansions.allocate, line, buffers=places, seed=1)
    jobs = int(pilot * seconds / timed(greedy, line, places, pilot)[1])
    sizes, greedy_seconds = timed(greedy, line, places, jobs)
    rival = line.replace(buffers=dict(zip(plan.buffers, sizes, strict=True)))
    theirs = networks.cycle_time(rival, tolerance=3e-4, seed=2)
    rows.append(
        [
            len(line.stations),
            places,
            seconds,
            f"{plan.throughput.value:.5f} ± {plan.throughput.error:.5f}",
            f"{plan.gain.value:.2%}",
            greedy_seconds,
            f"{1 / theirs.value:.5f} ± {theirs.error / theirs.value**2:.5f}",
            sum(abs(a - b) for a, b in zip(sizes, plan.buffers.values(), strict=True)) // 2,
        ]
    )
headings = [
    "stations",
    "places",
    "seconds",
    "throughput",
    "gain",
    "greedy seconds",
    "greedy throughput",
]
print_table([*headings, "places that differ"], rows)
