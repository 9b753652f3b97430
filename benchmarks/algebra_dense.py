"""Dense products beside tropical-gemm and OpenBLAS, and the star beside one product."""

import time
from functools import partial

import numpy as np
import tropical_gemm
from _timing import best_time, print_table
from threadpoolctl import threadpool_limits

import maxplus
from maxplus._support.running.threads import thread_count

SIZES = {
    np.float64: [16, 17, 33, 64, 100, 150, 256, 500, 1000, 1023, 1537, 2000],
    np.float32: [16, 17, 33, 64, 100, 256, 1000, 2000],
}
PEERS = {np.float64: tropical_gemm.maxplus_matmul_f64, np.float32: tropical_gemm.maxplus_matmul}
ROUNDS = 8


def seconds_per_call(functions, size):
    """Take turns, so that a slow spell of the machine falls on all alike."""
    calls = max(1, min(1000, 10**8 // size**3))

    def repeat(function):
        for _ in range(calls):
            function()

    best = np.full(len(functions), np.inf)
    for _ in range(ROUNDS):
        for index, function in enumerate(functions):
            best[index] = min(best[index], best_time(partial(repeat, function), 2) / calls)
        time.sleep(0.15)  # OpenBLAS keeps its threads spinning for a while after a call
    return best


def products(generator):
    for dtype, sizes in SIZES.items():
        for size in sizes:
            a, b = generator.random((2, size, size), dtype)
            assert np.array_equal(maxplus.matmul(a, b).ravel(), PEERS[dtype](a, b))
            functions = [partial(f, a, b) for f in (maxplus.matmul, PEERS[dtype], np.matmul)]
            ours, peer, blas = seconds_per_call(functions, size)
            yield dtype.__name__, size, size**3 / ours / 1e9, peer / ours, blas / ours


def closures(generator):
    for size in (500, 1000, 2000):
        a = -generator.random((size, size))
        maxplus.star(a)
        functions = [partial(maxplus.star, a), partial(maxplus.matmul, a, a)]
        star, product = seconds_per_call(functions, size)
        yield size, star * 1e3, star / product


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    print(f"{thread_count()} threads\n")
    with threadpool_limits(thread_count()):
        headers = ["type", "n", "10⁹ add-max/s", "× tropical-gemm", "× OpenBLAS gemm"]
        print_table(headers, products(generator))
    print_table(["n", "star, ms", "star / product"], closures(generator))
