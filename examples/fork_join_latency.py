"""Tail latency of a service that sends each request to all its shards and waits for the slowest.

Usage: python fork_join_latency.py [FOLDER FOR PLOTS]
"""

import sys
from pathlib import Path

import networks

SHARD = "discrete({1: 0.95, 10: 0.05})"  # milliseconds: a cache hit, or a miss
RATE = 0.4  # requests a millisecond

runs = {}
for shards in (1, 4, 16):
    service = networks.fork_join([SHARD] * shards, join=0.2)
    runs[shards] = run = networks.simulate(service, rate=RATE, jobs=10**6, seed=1)
    print(f"{shards} shard{'s' * (shards > 1)}, each at load {run.load:.2f}")
    print(f"  mean               {run.mean()}")
    print(f"  99th percentile    {run.ppf(0.99)}")
    print(f"  share over 30 ms   {run.sf(30)}")

if len(sys.argv) > 1:
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    ax = None
    for run in runs.values():
        ax = run.plot(ax)
    ax.legend(ax.lines, runs.keys(), title="shards")
    ax.set(title="Latency of a fork-join service", xlabel="time x (ms)")
    ax.figure.savefig(folder / "fork-join-latency.png", dpi=110)
