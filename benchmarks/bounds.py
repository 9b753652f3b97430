"""Bound studies in new processes, beside the commands nearest to them."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from _timing import best_time, print_table

import networks

ASSEMBLY = Path(__file__).parents[1] / "examples" / "assembly.toml"


def command(*arguments):
    words = [sys.executable, "-m", "expansions.cli", *arguments, "--seed", "1"]
    return best_time(partial(subprocess.run, words, check=True, capture_output=True), repeats=1)


with tempfile.TemporaryDirectory() as folder:
    line = Path(folder) / "line.toml"
    networks.tandem(["uniform(1, 3)"] * 3, buffers=1).save(line)
    demo, heavy = ["bounds", ASSEMBLY, "--at", "assemble"], [line, "--load", "0.9"]
    pairs = {
        "the demo table, proven": ([*demo, "--proven"], "the same, not proven", demo),
        "three uniform stations, gap 5% at load 0.9": (
            ["bounds", *heavy, "--gap", "0.05"],
            "one simulation",
            ["simulate", *heavy],
        ),
    }
    rows = []
    for name, (ours, peer_name, peer) in pairs.items():
        times = command(*ours), command(*peer)
        rows.append([name, times[0], peer_name, times[1], times[0] / times[1]])
print_table(["whole process", "seconds", "beside", "seconds", "ratio"], rows)
