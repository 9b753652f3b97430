"""How often each method's stated error reaches the truth; docs/accuracy.md explains the tables."""

import argparse
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

# One process runs on each core.
os.environ.update(NUMBA_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

sys.path.append(str(Path(__file__).parents[1]))  # last, so that another install can be judged

from _timing import print_table

from benchmarks.calibration.study import FAMILIES, Result, examine, tallies

WORST_SHOWN = 12


def print_methods(results: list[Result]) -> None:
    rows = []
    for method, tally in tallies(results).items():
        counts = tally.counts
        held = (
            [f"{counts['held'] / tally.judged:.1%}", f"{tally.worst:.2f}"]
            if tally.judged
            else ["", ""]
        )
        verdict = "FAILS" * tally.fails
        rows.append([method, tally.judged, *held, counts["blunt"], counts["warned"], verdict])
    print_table(["Method", "Judged", "Held", "Worst miss", "Too blunt", "Warned", ""], rows)


def print_misses(results: list[Result]) -> None:
    rows = [
        [
            f"{result.score.miss:.3g}",
            result.method,
            f"{result.family} {result.seed}",
            result.question,
            *(f"{each.value:.10g} ± {each.error:.2g}" for each in (result.claim, result.truth)),
        ]
        for result in sorted(results, key=lambda result: -result.score.miss)
        if result.score.verdict == "missed"
    ]
    print_table(["Miss", "Method", "Network", "Question", "Answer", "Truth"], rows[:WORST_SHOWN])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--trials", nargs="+", default=(), help="functions of calibration.trials")
    parser.add_argument("--share", type=float, default=1, help="of each family's networks")
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    networks = [
        (family, options.first_seed + index)
        for family in options.families
        for index in range(max(1, round(options.share * FAMILIES[family].count)))
    ]
    with ProcessPoolExecutor() as pool:
        outcomes = list(
            pool.map(partial(examine, only=options.trials), *zip(*networks, strict=True))
        )
    results = [result for outcome in outcomes for result in outcome.results]
    refused = Counter(trial for outcome in outcomes for trial in outcome.refused)
    print(f"{len(networks):,} networks, {len(results):,} answers; refused: {dict(refused)}\n")
    print_methods(results)
    print_misses(results)
    crashes = [crash for outcome in outcomes for crash in outcome.crashes]
    print(*crashes, sep="\n")
    return bool(crashes) or any(tally.fails for tally in tallies(results).values())


if __name__ == "__main__":
    sys.exit(main())
