"""Direct solutions beside a simulation to 0.1%, and whole bound studies in new processes."""

import subprocess
import sys
from functools import partial
from pathlib import Path

from _timing import best_time, print_table

import expansions
import networks
from expansions._solvers.direct.periodic import periodic_paths
from networks._engine.cycle_times.slowest import _slowest, _solved
from networks._engine.increments import finite_chain

ROOT = Path(__file__).parents[1]
TWO_POINT = [{2: 0.5, 4: 0.5}, {3: 0.5, 5: 0.5}, {1: 0.5, 6: 0.5}, {2: 0.5, 5: 0.5}]
LONG_TRANSIENT = networks.EventGraph(
    dict.fromkeys(["fast", "slow", "end"]),
    [("fast", "fast", 1, 3.99), ("slow", "slow", 1, 4), ("fast", "end", 0, 3), ("slow", "end")],
    inputs=["fast", "slow"],
    outputs=["end"],
)
MODELS = {
    name: networks.load(ROOT / "tests" / "data" / f"{name}.toml")
    for name in ("conwip_constant", "line_no_buffers", "line_blocking_before", "conwip")
} | {
    "constant, long transient": LONG_TRANSIENT,
    "conwip, 5 cards": networks.conwip(TWO_POINT, cards=5),
}


def direct(net):
    for cached in (finite_chain, periodic_paths, _slowest, _solved):
        cached.cache_clear()
    return expansions.waiting_time(net, load=0.9, method="direct").mean()


rows = []
for name, net in MODELS.items():
    figure = direct(net)
    ours = best_time(partial(direct, net))
    peer = best_time(partial(networks.simulate, net, load=0.9, tolerance=1e-3, seed=1), repeats=1)
    error = f"{figure.error / figure.value:.0e}"
    rows.append([name, figure.method, error, f"{ours:.4f}", f"{peer:.2f}", f"{peer / ours:.1f}"])
print_table(["mean at load 0.9", "method", "error", "seconds", "simulation", "ratio"], rows)

DEMO = ["-m", "expansions.cli", "bounds", ROOT / "examples" / "assembly.toml", "--at", "assemble"]
LINE = (
    "import expansions, networks;"
    "laws = [f'uniform({1 + i % 3}, {4 + i % 4})' for i in range(30)];"
    "expansions.bounds(networks.tandem(laws, buffers=%s))"
)
STUDIES = {
    "the demo table": DEMO,
    "4 cells at loads 0.5 and 0.9": [*DEMO, "--cells", "4", "--loads", "0.5,0.9"],
    "30 stations, nine loads": ["-c", LINE.replace("%s", "None")],
    "30 stations with buffers of 2, nine loads": ["-c", LINE.replace("%s", "2")],
    "maxplus --help": ["-m", "expansions.cli", "--help"],
}
run = partial(subprocess.run, check=True, capture_output=True)
rows = [
    [name, f"{best_time(partial(run, [sys.executable, *arguments]), repeats=2):.2f}"]
    for name, arguments in STUDIES.items()
]
print_table(["whole process", "seconds"], rows)
