"""The simulator beside Ciw, the time of its larger jobs, and how often its intervals cover."""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import ciw
import numpy as np
from _timing import best_time, print_table

import networks
from networks._engine import MEAN, operating_point, recursion_of, simulate_measure

DATA = Path(__file__).parents[1] / "tests" / "data"
RANGES = [(2, 4), (3, 5), (1, 6), (2, 5), (2.5, 4.5)]
RATE = 0.17
CIW_JOBS, OUR_JOBS = 10_000, 2 * 10**8
SEEDS = range(400)


def run_ciw() -> None:
    line = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(RATE), None, None, None, None],
        service_distributions=[ciw.dists.Uniform(low, high) for low, high in RANGES],
        routing=np.eye(5, k=1).tolist(),
        number_of_servers=[1] * 5,
        queue_capacities=[math.inf, 2, 2, 2, 2],
    )
    ciw.seed(1)
    ciw.Simulation(line).simulate_until_max_customers(CIW_JOBS, method="Finish")


def beside_ciw() -> None:
    line = networks.tandem([f"uniform({low}, {high})" for low, high in RANGES], buffers=2)
    run = partial(networks.simulate, line, rate=RATE, jobs=OUR_JOBS, seed=1)
    print(f"Five uniform stations, buffers of 2, rate {RATE}: mean sojourn {run().mean()}\n")
    with ThreadPoolExecutor(1) as one_core:
        speeds = {
            "Ciw": CIW_JOBS / best_time(run_ciw),
            "maxplus, one core": OUR_JOBS / best_time(partial(run, executor=one_core)),
            "maxplus, all cores": OUR_JOBS / best_time(run),
        }
    print_table(
        ["simulator", "jobs a second", "times Ciw"],
        [(name, speed, speed / speeds["Ciw"]) for name, speed in speeds.items()],
    )


def mean_to(
    tolerance: float, model: networks.Network, at: str | None, seed: int, **point: float
) -> networks.Estimate:
    recursion = recursion_of(model, at)
    where = operating_point(recursion, **point)
    return simulate_measure(recursion, where, MEAN, tolerance=tolerance, seed=seed)


def nine_loads() -> None:
    def table(model: networks.Network, at: str | None) -> None:
        for tenths in range(1, 10):
            mean_to(1e-3, model, at, seed=1, load=tenths / 10)

    two_point = [f"discrete({{{1 + k % 3}: 0.5, {6 - k % 2}: 0.5}})" for k in range(30)]
    cases = {
        "two-point assembly": (networks.load(DATA / "assembly_discrete.toml"), "assemble"),
        "30 two-point stations": (networks.tandem(two_point), None),
        "30 two-point stations, buffers of 2": (networks.tandem(two_point, buffers=2), None),
    }
    print_table(
        ["means to 0.1% at nine loads, given the cycle time", "seconds"],
        [(name, best_time(partial(table, *case), 2)) for name, case in cases.items()],
    )


def coverage() -> None:
    def row(name: str, estimates: list[networks.Estimate], truth: float) -> tuple[str, str]:
        covered = np.mean([abs(found.value - truth) <= found.error for found in estimates])
        return name, f"{covered:.1%}"

    rows = []
    queue = networks.tandem(["exponential(mean=1)"])
    for power in (4, 6):
        runs = [networks.simulate(queue, load=0.9, jobs=10**power, seed=seed) for seed in SEEDS]
        name = f"M/M/1, 10^{power} jobs"
        rows.append(row(f"{name}, mean", [run.mean() for run in runs], 10))
        rows.append(row(f"{name}, P(W > 30)", [run.sf(30) for run in runs], math.exp(-3)))
        if power == 4:
            quantiles = [run.ppf(0.95) for run in runs]
            rows.append(row(f"{name}, 95th percentile", quantiles, 10 * math.log(20)))
    conwip = networks.load(DATA / "conwip.toml")
    means = [mean_to(0.01, conwip, None, seed, rate=0.1897) for seed in SEEDS]
    rows.append(row("CONWIP, mean to 1% with control variates", means, 33.38047568))
    print_table([f"95% intervals at load 0.9, {len(SEEDS)} seeds", "covered"], rows)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*too short")  # a doubted interval counts like any other
    beside_ciw()
    nine_loads()
    coverage()
