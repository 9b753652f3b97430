"""The 95% intervals hold the truth about 95% of the time, and are no wider than that needs."""

import math

import numpy as np
import pytest

import networks
from networks._engine.cycle_times import operating_point
from networks._engine.measures import MEAN
from networks._engine.recursion import recursion_of
from networks._engine.simulation import simulate_measure
from tests import DATA

SEEDS = range(150)


def assert_honest(estimates, truth):
    misses = np.array([estimate.value - truth for estimate in estimates])
    errors = np.array([estimate.error for estimate in estimates])
    assert np.mean(np.abs(misses) <= errors) >= 0.9
    assert np.median(errors) < 3 * misses.std()
    assert abs(misses.mean()) < 0.3 * misses.std()


@pytest.mark.filterwarnings("ignore:.*too short")
def test_short_runs_at_load_nine_tenths():
    queue = networks.tandem(["exponential(mean=1)"])
    runs = [networks.simulate(queue, load=0.9, jobs=10**4, seed=seed) for seed in SEEDS]
    assert_honest([run.mean() for run in runs], 10)
    assert_honest([run.sf(20) for run in runs], math.exp(-2))
    assert_honest([run.ppf(0.9) for run in runs[:80]], 10 * math.log(10))


def test_runs_to_a_tolerance_with_controls():
    recursion = recursion_of(networks.load(DATA / "conwip.toml"), None)
    point = operating_point(recursion, rate=0.1897)
    means = [simulate_measure(recursion, point, MEAN, tolerance=0.01, seed=s) for s in SEEDS]
    assert_honest(means, 33.38047568)
