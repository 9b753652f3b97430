"""The library under several threads at once, after a fork, and on any number of cores."""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import expansions
import maxplus
import networks
from networks import queues
from tests import ROOT


def everything(seed):
    """One result from each kind of work that runs on several cores."""
    matrix = np.random.default_rng(seed).random((300, 300))
    laws = [{1: 0.5, 3 + seed: 0.5}, {0: 0.5, 4: 0.5}]
    smooth = networks.tandem(["uniform(1, 3)", "exponential(mean=2)"])
    return (
        float(maxplus.matmul(matrix, matrix).sum()),
        float(maxplus.star(-matrix).sum()),
        expansions.coefficients(networks.tandem(laws), terms=12).values,
        expansions.coefficients(smooth, terms=3, samples=2**16, seed=seed).values,
        networks.simulate(smooth, load=0.7, jobs=10**6, seed=seed).mean(),
        f"{expansions.waiting_time(networks.tandem(laws, buffers=1), load=0.7).mean():.9g}",
        f"{queues.ForkJoin(1, [2, 3, 4 + seed], [6, 6]).mean_response:.9g}",
    )


def test_several_threads_at_once():
    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(everything, [0, 1, 0, 1]))
    assert together == [everything(0), everything(1)] * 2


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_in_a_process_forked_after_parallel_work():
    expected = everything(0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(everything, [0]).get(timeout=300) == expected


@pytest.mark.parametrize("threads", ["1", "5"])
def test_any_number_of_threads(threads):
    code = "from tests.test_machines import everything; print(ascii(everything(0)))"
    printed = subprocess.check_output(
        [sys.executable, "-c", code],
        cwd=ROOT,
        env=os.environ | {"NUMBA_NUM_THREADS": threads},
        text=True,
    )
    assert printed.strip() == ascii(everything(0))
