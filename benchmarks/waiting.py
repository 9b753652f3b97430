"""Direct and automatic answers beside a simulation to 0.1%, and whole bound studies."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
from _timing import best_time, forget_results, print_table

import expansions
import networks

ROOT = Path(__file__).parents[1]
TWO_POINT = [{2: 0.5, 4: 0.5}, {3: 0.5, 5: 0.5}, {1: 0.5, 6: 0.5}, {2: 0.5, 5: 0.5}]
SHORT_OR_LONG = {1: 0.5, 3: 0.5}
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
    "slow chain: two stations, buffer of 11": networks.tandem([SHORT_OR_LONG] * 2, buffers=11),
}
MEASURED = networks.samples(np.random.default_rng(1).gamma(4, size=100_000).round(6))
AUTOMATIC = {
    "one station, a rare long service": networks.tandem([{1: 0.999, 500: 0.001}]),
    "one station, 100,000 measured times": networks.tandem([MEASURED]),
    "two stations, buffer of 10": networks.tandem([SHORT_OR_LONG] * 2, buffers=10),
    "two-point assembly": networks.fork_join(TWO_POINT[:2], join=TWO_POINT[2]),
    "four stations, unlimited buffers": networks.tandem(TWO_POINT),
}


def from_scratch(net, method):
    forget_results()
    return expansions.waiting_time(net, load=0.9, method=method, seed=1).mean()


for method in ("direct", "simulation"):  # compiles
    from_scratch(MODELS["conwip"], method)
for method, models in (("direct", MODELS), ("auto", AUTOMATIC)):
    rows = []
    for name, net in models.items():
        mean = from_scratch(net, method)
        ours = best_time(partial(from_scratch, net, method), repeats=1)
        peer = best_time(partial(from_scratch, net, "simulation"), repeats=1)
        error = f"{mean.error / mean.value:.0e}"
        rows.append([name, mean.method, error, f"{ours:.4f}", f"{peer:.2f}", f"{peer / ours:.1f}"])
    heading = f"mean at load 0.9, {method}"
    print_table([heading, "method", "error", "seconds", "simulation", "ratio"], rows)

DEMO = ["-m", "expansions.cli", "bounds", ROOT / "examples" / "assembly.toml", "--at", "assemble"]
LINE = (
    "import expansions, networks;"
    "laws = [f'uniform({1 + i % 3}, {4 + i % 4})' for i in range(30)];"
    "expansions.bounds(networks.tandem(laws, buffers=%s))"
)
GAP = (
    "import expansions, networks;"
    "expansions.bounds(networks.tandem(['uniform(1, 3)'] * 3, buffers=1), loads=0.9, gap=0.05)"
)
STUDIES = {
    "the demo table": DEMO,
    "the demo table, proven": [*DEMO, "--proven"],
    "a gap of 5% for three stations at load 0.9": ["-c", GAP],
    "4 cells at loads 0.5 and 0.9": [*DEMO, "--cells", "4", "--loads", "0.5,0.9"],
    "30 stations, nine loads": ["-c", LINE.replace("%s", "None")],
    "30 stations with buffers of 2, nine loads": ["-c", LINE.replace("%s", "2")],
    "maxplus --help": ["-m", "expansions.cli", "--help"],
}
run = partial(subprocess.run, check=True, capture_output=True)
rows = [
    [name, f"{best_time(partial(run, [sys.executable, *arguments]), repeats=1):.2f}"]
    for name, arguments in STUDIES.items()
]
print_table(["whole process", "seconds"], rows)
