"""The fork-join queue against its targets, and the QBD solver beside most-queue's."""

import resource
import sys
from functools import partial

import numpy as np
from _timing import best_time, print_table

from networks import queues
from networks.queues._fork_join.chain import blocks

TABLE_1 = [(0.1, 10), (0.2, 10), (0.2, 15), (0.3, 10), (0.3, 15), (0.4, 10), (0.4, 15), (0.4, 20)]


def fork_join(load, channels, capacity=None):
    queue = queues.ForkJoin(1, [1 / load] * channels, capacity)
    return queue.mean_jobs, queue.mean_wait, queue.blocking_probability


def peak_megabytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def time_models():
    fork_join(0.4, 3, 10)
    jobs = {
        "Yang and Chae's Table 1": lambda: [fork_join(load, 3, size) for load, size in TABLE_1],
        "4 channels of capacity 15, load 0.4": lambda: fork_join(0.4, 4, 15),
        "4 channels of capacity 15, load 0.9": lambda: fork_join(0.9, 4, 15),
        "3 channels without capacities, load 0.8": lambda: fork_join(0.8, 3),
    }
    rows = [(name, best_time(job, 2), peak_megabytes()) for name, job in jobs.items()]
    print_table(["fork-join", "seconds", "peak MB of the process"], rows)


def dense_blocks(size, load):
    up, local, down = np.random.default_rng(size).random((3, size, size))
    up *= load * down.sum(axis=1, keepdims=True) / up.sum(axis=1, keepdims=True)
    return up, local - np.diag((up + local + down).sum(axis=1)), down


def time_qbd():
    try:
        from most_queue.theory.matrix.qbd import QBDSolver
    except ImportError:
        print("most-queue is not installed, so the QBD comparison is skipped")
        return

    def ours(up, local, down):
        return queues.QBD(up, local, down).level(0)

    def theirs(up, local, down):
        solver = QBDSolver(up, local, down, local + down, up, down)
        solver.solve()
        return solver.pi0

    cases = {
        "dense, load 0.9": [dense_blocks(size, 0.9) for size in (4, 16, 64, 400)],
        "fork-join, load 0.4": [blocks(1, [2.5] * 3, [size] * 2) for size in (5, 10, 20)],
        "fork-join, load 0.9": [blocks(0.9, [1] * 3, [20] * 2)],
    }
    rows = []
    for name, listed in cases.items():
        for matrices in listed:
            phases = len(matrices[0])
            np.testing.assert_allclose(ours(*matrices), theirs(*matrices), atol=1e-10)
            repeats = max(3, 2000 // phases)
            mine, peer = (best_time(partial(solve, *matrices), repeats) for solve in (ours, theirs))
            rows.append((name, phases, 1e3 * mine, 1e3 * peer, peer / mine))
    print_table(["QBD blocks", "phases", "ms", "most-queue ms", "times faster"], rows)


if __name__ == "__main__":
    time_models()
    time_qbd()
