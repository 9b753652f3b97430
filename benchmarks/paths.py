"""Critical paths beside networkx; sampled coefficients beside plain draws and exact values."""

import json
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
from _timing import best_time, print_table

import networks
from expansions import p_k
from expansions._series.monte_carlo.estimate import SampledCoefficients, sampled_coefficients
from networks._engine.measures import MEAN
from networks._engine.recursion import recursion_of

ROOT = Path(__file__).parents[1]
SAMPLES = 2**20
TERMS = 8
SEEDS = 200


def sampled(
    net: networks.Network, at: str | None, terms: int, samples: int, seed: int = 1
) -> SampledCoefficients:
    recursion = recursion_of(net, at)
    return sampled_coefficients(recursion, MEAN, terms=terms, samples=samples, seed=seed)


def evaluation(buffers: int | None) -> list[object]:
    line = networks.tandem(["uniform(1, 3)"] * 10, buffers=buffers)
    times = np.random.default_rng(1).uniform(1, 3, (10, 1000, 201))
    services = dict(zip(line.stations, times, strict=True))
    paths, graph = networks.critical_paths(line, 200), networks.task_graph(line, 200)
    ours = best_time(lambda: paths.evaluate(services))
    peer = 1000 * best_time(lambda: nx.dag_longest_path_length(graph))
    build = best_time(lambda: networks.critical_paths(line, 200))
    return [buffers or "unlimited", build, ours, peer / ours]


def variance_gain(path: str, at: str) -> list[object]:
    net, generator = networks.load(ROOT / path), np.random.default_rng(1)
    draws = {
        name: station.service.ppf(generator.random((2**17, TERMS)))
        for name, station in net.stations.items()
    }
    lengths = np.transpose(
        [
            networks.critical_paths(net, n, at).evaluate(
                {s: x[:, -1 - n :] for s, x in draws.items()}
            )
            for n in range(TERMS)
        ]
    )
    errors = sampled(net, at, TERMS, SAMPLES).errors
    plain = [1.96 * p_k(lengths[:, : k + 1]).std() / SAMPLES**0.5 for k in range(TERMS)]
    return [Path(path).stem, *((a / b) ** 2 for a, b in zip(plain, errors, strict=True))]


def coverage(name: str, net: networks.Network, at: str | None, exact: list[float]) -> list[object]:
    runs = [sampled(net, at, len(exact), 2**13, seed) for seed in range(SEEDS)]
    covered = np.array([np.abs(np.subtract(run.values, exact)) <= run.errors for run in runs])[
        :, 1:
    ]
    marked = np.array([run.noise for run in runs])[:, 1:]
    unmarked = 100 * covered[~marked].mean() if not marked.all() else "-"
    return [name, len(exact), 100 * covered.mean(), 100 * marked.mean(), unmarked]


def coverages() -> list[list[object]]:
    rows = []
    for name, known in json.loads((ROOT / "tests/data/networks.json").read_text()).items():
        exact = [float(Fraction(value)) for value in known["mean_coefficients"][:12]]
        rows.append(
            coverage(name, networks.load(ROOT / f"tests/data/{name}.toml"), known["at"], exact)
        )
    for service in ("exponential(mean=1)", "lognormal(mean=1, sd=1)", "lognormal(mean=1, sd=3)"):
        exact = [0, *[networks.law(service).moment(2) / 2] * 5]  # Pollaczek-Khinchine, at mean 1
        rows.append(coverage(service, networks.tandem([service]), "s1", exact))
    return rows


if __name__ == "__main__":
    print("D_200 of a ten-station line, on 1,000 sets of services")
    print_table(
        ["buffers", "build, s", "evaluate, s", "times networkx"], map(evaluation, (None, 2))
    )
    print(f"Variance of independent draws over ours, at {SAMPLES:,} samples")
    models = [("examples/assembly.toml", "assemble"), ("tests/data/line_five.toml", "s5")]
    print_table(["model", *(f"λ^{k}" for k in range(TERMS))], [variance_gain(*m) for m in models])
    print(f"95% intervals from λ^1 on, over {SEEDS} seeds")
    print_table(["model", "terms", "covered, %", "marked, %", "unmarked covered, %"], coverages())
