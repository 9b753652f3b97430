"""The maximum cycle ratio of a million nodes and three million arcs, beside Boost Graph.

Our time includes checking the arcs and building the graph; Boost's does not. Boost is skipped
where g++ or its headers (Debian's libboost-graph-dev) are absent.
"""

import subprocess
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from _timing import best_time, print_table

import maxplus

SIDE = 1000
PATIENCE = 45  # seconds that Boost is given for one graph


def ends(shape, generator):
    """A ring through all nodes, and two more arcs for each."""
    size = SIDE**2
    nodes = np.arange(size)
    if shape == "random":
        tails, heads = generator.integers(size, size=(2, 2 * size))
    else:
        tails, heads = np.tile(nodes, 2), np.r_[nodes + SIDE, nodes - SIDE] % size
    return np.r_[nodes, tails], np.r_[(nodes + 1) % size, heads]


def build_peer(folder):
    source, program = Path(__file__).with_suffix(".cpp"), folder / "peer"
    command = ["g++", "-O3", "-march=native", "-DNDEBUG", source, "-o", program]
    try:
        subprocess.run(command, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return program


def rows(folder):
    generator, peer = np.random.default_rng(0), build_peer(folder)
    for shape in ("random", "torus"):
        tails, heads = ends(shape, generator)
        arcs = (
            tails,
            heads,
            100 * generator.random(len(tails)),
            generator.integers(1, 5, len(tails)),
        )
        tracemalloc.start()
        ratio = maxplus.max_cycle_ratio(*arcs).ratio
        memory = tracemalloc.get_traced_memory()[1] / len(tails)
        tracemalloc.stop()
        seconds = best_time(partial(maxplus.max_cycle_ratio, *arcs), 2)
        beside = ["skipped"] * 2
        if peer:
            np.column_stack(arcs).tofile(folder / "arcs")
            try:
                printed = subprocess.check_output([peer, folder / "arcs"], timeout=PATIENCE)
                other, other_seconds = map(float, printed.split())
                beside = [f"{other:.9f}", other_seconds / seconds]
            except subprocess.TimeoutExpired:
                beside = ["stopped", f"over {PATIENCE / seconds:.0f}"]
        yield shape, seconds, memory, f"{ratio:.9f}", *beside


if __name__ == "__main__":
    maxplus.max_cycle_ratio([0], [0], [1.0])
    with tempfile.TemporaryDirectory() as folder:
        headers = ["graph", "seconds", "bytes per arc", "ratio", "Boost's ratio", "× Boost"]
        print_table(headers, rows(Path(folder)))
