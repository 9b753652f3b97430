"""Sparse products beside python-graphblas, each side on its own matrix type."""

import time

import graphblas
import numpy as np
import scipy.sparse
from _timing import best_time, print_table

import maxplus
from maxplus._support.running.threads import thread_count


def scattered(generator, size, per_row):
    return scipy.sparse.random_array((size, size), density=per_row / size, rng=generator).tocsr()


def banded(generator, size, per_row):
    offsets = range(-(per_row // 2), per_row // 2 + 1)
    bands = [generator.random(size - abs(offset)) for offset in offsets]
    return scipy.sparse.diags_array(bands, offsets=offsets).tocsr()


def compare(a, b):
    """Our time in ms, and GraphBLAS's over ours. Neither side sorts the rows of its result."""
    left = graphblas.io.from_scipy_sparse(a)
    dense = isinstance(b, np.ndarray)
    right = graphblas.Vector.from_dense(b) if dense else graphblas.io.from_scipy_sparse(b)

    def peer():
        return graphblas.semiring.max_plus(left @ right).new()

    ours, theirs = maxplus.matmul(a, b), peer()
    if dense:
        assert np.array_equal(ours, theirs.to_dense(-np.inf))
    else:
        assert graphblas.io.from_scipy_sparse(ours).isequal(theirs)
    del ours, theirs
    times = []
    for _ in range(2):
        time.sleep(0.05)  # OpenMP threads spin for a while after a call
        times.append((best_time(lambda: maxplus.matmul(a, b), 2), best_time(peer, 2)))
    own, other = np.min(times, axis=0)
    return own * 1e3, other / own


def rows(generator):
    for build, size, per_row in [
        (scattered, 2000, 10),
        (scattered, 2000, 100),
        (scattered, 20_000, 20),
        (scattered, 100_000, 10),
        (scattered, 1_000_000, 3),
        (banded, 300_000, 9),
    ]:
        a = build(generator, size, per_row)
        vector = compare(a, generator.random(size))
        yield build.__name__, f"{size:,}", per_row, *compare(a, a), *vector


if __name__ == "__main__":
    graphblas.ss.config["nthreads"] = thread_count()
    headers = ["pattern", "n", "per row", "A ⊗ A, ms", "× GraphBLAS", "A ⊗ x, ms", "× GraphBLAS"]
    print_table(headers, rows(np.random.default_rng(0)))
