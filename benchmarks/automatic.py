"""The automatic method beside the quickest named method that meets the same tolerance.

The networks are drawn at random. Each answer runs in a forked process, which needs a POSIX system,
so that a named method can be stopped once it is the slower.
"""

import argparse
import math
import multiprocessing
import random
import time
import warnings
from typing import NamedTuple

import numpy as np
from _timing import forget_results, print_table

import expansions
import maxplus
import networks

FORK = multiprocessing.get_context("fork")
TOLERANCES = (None, 1e-2, 3e-4)
NAMED = ("simulation", "direct", "enclosure")
LAWS = {
    "constant": lambda mean: mean,
    "two-point": lambda mean: {mean - 1: 0.5, mean + 1: 0.5},
    "five-point": lambda mean: {mean + step: 0.2 for step in range(-2, 3)},
    "rare long": lambda mean: {mean - 1: 0.99, mean + 99: 0.01},
    "exponential": lambda mean: f"exponential(mean={mean})",
    "Erlang": lambda mean: f"erlang(3, mean={mean})",
}


class Case(NamedTuple):
    name: str
    network: networks.Network
    rate: float
    job: int | None
    quantile: bool


class Outcome(NamedTuple):
    seconds: float
    method: str = ""
    met: bool = False


def drawn(seed: int) -> Case:
    rng = random.Random(seed)
    family, count = rng.choice(list(LAWS)), rng.choice([1, 2, 2, 3, 3, 4, 6, 12])
    laws = [LAWS[family](rng.randint(3, 6)) for _ in range(count)]
    shape, room = rng.choice(["line", "line", "fork-join", "CONWIP"]), rng.choice([0, 1, 3, 10])
    if shape == "CONWIP":
        network = networks.conwip(laws, cards=room + 1)
    elif shape == "fork-join" and count > 2:
        network, room = networks.fork_join(laws[1:], join=laws[0]), None
    else:
        shape, room = "line", rng.choice([room, room, None])
        network = networks.tandem(laws, buffers=room)
    load, job = rng.choice([0.2, 0.5, 0.7, 0.9, 0.9, 0.98]), rng.choice([None] * 5 + [20])
    quantile = rng.random() < 0.25
    name = f"{seed}: {shape} of {count} {family}, room {room}, load {load}, job {job}"
    rate = load / networks.cycle_time(network, tolerance=1e-3).value
    return Case(name + quantile * ", quantile", network, rate, job, quantile)


def answered(case: Case, method: str, tolerance: float | None) -> Outcome:
    options = {"rate": case.rate, "job": case.job, "method": method, "tolerance": tolerance}
    start = time.perf_counter()
    try:
        wait = expansions.waiting_time(case.network, seed=1, **options)
        found = wait.ppf(0.95) if case.quantile else wait.mean()
    except maxplus.MaxPlusError:
        return Outcome(math.inf)
    wanted = tolerance or (1e-2 if case.quantile else 1e-3)
    return Outcome(time.perf_counter() - start, found.method, found.error <= wanted * found.value)


def timed(case: Case, method: str, tolerance: float | None, most: float | None = None) -> Outcome:
    """In a copy of this process, which is stopped after `most` seconds."""
    reader, writer = FORK.Pipe(duplex=False)
    copy = FORK.Process(target=lambda: writer.send(answered(case, method, tolerance)))
    copy.start()
    writer.close()
    outcome = reader.recv() if reader.poll(most) else Outcome(math.inf)
    copy.kill()
    copy.join()
    return outcome


def quickest(case: Case, tolerance: float | None, automatic: Outcome) -> Outcome:
    """The automatic answer itself, where no named method meets the tolerance sooner."""
    best = automatic
    for method in NAMED:
        other = timed(case, method, tolerance, best.seconds)
        if other.met and other.seconds < best.seconds:
            best = other
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--each", action="store_true", help="print every case")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    cases = [drawn(options.first_seed + index) for index in range(options.networks)]
    for case in cases:  # compiles
        answered(case, "auto", None)
    forget_results()
    rows = []
    for tolerance in TOLERANCES:
        ours, peers = [], []
        for case in cases:
            ours.append(timed(case, "auto", tolerance))
            peers.append(quickest(case, tolerance, ours[-1]))
            if options.each:
                pair = (
                    f"{o.seconds:.2f} {o.method}{'' if o.met else ' (missed)'}"
                    for o in (ours[-1], peers[-1])
                )
                print(tolerance, case.name, *pair, sep=" | ", flush=True)
        seconds, least = (np.array([o.seconds for o in side]) for side in (ours, peers))
        extra = seconds - least
        rows.append(
            [
                tolerance or "default",
                f"{sum(o.met for o in ours)} of {len(cases)}",
                seconds.sum() / least.sum(),
                *np.quantile(extra, [0.5, 0.9, 1]),
                float((seconds / least)[seconds > 1].max(initial=1)),
            ]
        )
    headers = ["tolerance", "met", "total time, times the quickest's", "extra seconds: median"]
    print_table([*headers, "90%", "most", "largest ratio among answers over 1 s"], rows)


if __name__ == "__main__":
    main()
