"""A seed gives the same numbers wherever the work runs, in memory that does not grow with it."""

import multiprocessing
import pickle
import threading
import tracemalloc
from concurrent.futures import CancelledError, ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import networks
from networks._engine.recursion import recursion_of
from networks._engine.vector_simulator.block import Block, run_blocks
from networks._engine.vector_simulator.program import compile_program

LINE = networks.tandem(["pert(1, 2, 5)", "discrete({1: 1/2, 4: 1/2})"])


def simulated(executor=None, seed=7):
    return networks.simulate(LINE, load=0.6, tolerance=0.01, seed=seed, executor=executor)


def figures(run):
    return run.jobs, run.warm_up, run.mean(), run.sf(9), run.ppf(0.9)


@pytest.mark.parametrize(
    "pool",
    [
        lambda: ThreadPoolExecutor(1),
        lambda: ThreadPoolExecutor(5),
        lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
    ],
    ids=["one thread", "five threads", "processes"],
)
def test_any_executor_gives_the_same_numbers(pool):
    wanted = simulated()
    with pool() as executor:
        run = simulated(executor)
        assert figures(run) == figures(wanted)
    assert run.moment(2) == wanted.moment(2)
    assert pickle.loads(pickle.dumps(run)).laplace(1) == wanted.laplace(1)


def test_dask_gives_the_same_numbers():
    distributed = pytest.importorskip("distributed")
    wanted = simulated()
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        run = simulated(client.get_executor())
        assert figures(run) == figures(wanted)
    assert run.moment(2) == wanted.moment(2)


def test_callers_on_several_threads():
    with ThreadPoolExecutor(4) as callers:
        runs = list(callers.map(lambda _: figures(simulated()), range(4)))
    assert runs == [figures(simulated())] * 4


def test_a_drawn_seed_repeats_its_run():
    first, second = simulated(seed=None), simulated(seed=None)
    assert first.mean() != second.mean()
    assert simulated(seed=first.seed).mean() == first.mean()


def test_memory_does_not_grow_with_the_run():
    def peak(jobs):
        tracemalloc.start()
        with ThreadPoolExecutor(1) as executor:
            queue = networks.tandem([1])
            networks.simulate(queue, load=0.5, jobs=jobs, seed=1, executor=executor).ppf(0.9)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1000)  # loads the kernels
    assert peak(3 * 10**7) < 1.5 * peak(10**6) < 2e7


def test_running_blocks_stop_when_their_caller_gives_up():
    program = compile_program(recursion_of(LINE, None), 0.1)
    started, stopped = threading.Event(), threading.Event()

    def task(stop, endless):
        if not endless:
            started.wait(60)
            raise KeyboardInterrupt
        started.set()
        with pytest.raises(CancelledError):
            Block(program, 1, (0,), stop).skip(10**9)
        stopped.set()

    with ThreadPoolExecutor(2) as executor, pytest.raises(KeyboardInterrupt):
        list(run_blocks(task, [False, True], executor))
    assert stopped.is_set()
