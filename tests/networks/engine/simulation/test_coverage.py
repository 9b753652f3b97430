"""The 95% intervals hold the truth about 95% of the time, and are no wider than that needs."""

import math

import numpy as np
import pytest

import expansions
import networks
from maxplus import MaxPlusWarning
from tests import DATA
from tests.networks.engine.simulation import plain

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
    line = networks.load(DATA / "conwip.toml")
    options = {"rate": 0.1897, "method": "simulation", "tolerance": 0.01}
    means = [expansions.waiting_time(line, **options, seed=seed).mean() for seed in SEEDS]
    assert_honest(means, 33.38047568)


@pytest.mark.filterwarnings("ignore:.*too short")
def test_short_runs_with_rare_long_repairs():
    """Hopp and Spearman's machine, whose queue takes thousands of jobs to forget a repair."""
    machine = networks.tandem(["lognormal(mean=15, sd=3.35)"], mtbf=744, mttr=248)
    runs = [
        networks.simulate(machine, at="s1", rate=2.875 / 60, jobs=32, seed=s) for s in range(40)
    ]
    assert np.mean([abs(run.mean().value - 1667.47) <= run.mean().error for run in runs]) >= 0.85
    means = [run.mean().value for run in runs]
    assert np.mean(means) == pytest.approx(1667.47, abs=3 * np.std(means) / math.sqrt(len(means)))


def test_a_repair_too_rare_to_be_met_is_in_the_error():
    machine = networks.tandem([1], mtbf=1e7, repair=2000)
    with pytest.warns(MaxPlusWarning, match="too short"):
        found = networks.simulate(machine, at="s1", rate=0.5, jobs=10**5, seed=1).mean()
    assert found.value < 0.6 < 0.7 < found.value + found.error  # Pollaczek-Khinchine gives 0.7003


@pytest.mark.filterwarnings("ignore:.*too short")
def test_short_runs_with_bursts_of_arrivals():
    queue = networks.tandem(["exponential(mean=1)"], arrivals={0: 0.99, 1: 0.01})
    root = plain.gim1_root(queue.arrivals, 0.3)
    runs = [networks.simulate(queue, at="s1", load=0.3, jobs=10**4, seed=seed) for seed in SEEDS]
    assert_honest([run.mean() for run in runs], root / (1 - root))
