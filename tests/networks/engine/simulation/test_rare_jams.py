"""Intervals where a few long jams, which a short run may not meet, carry much of the value."""

import numpy as np
import pytest

import expansions
import networks


def test_a_buffer_that_absorbs_one_long_service_but_not_two():
    """The first station alone waits 0.21918, and control variates know that almost exactly."""
    line = networks.tandem(
        ["discrete({0: 1/3, 2: 2/3})", "discrete({2: 59/60, 60: 1/60})"], buffers=30, delays=20
    )
    truth = 0.2220  # ± 0.0004, from paired runs with and without the second station
    options = {"at": "s1", "rate": 12 / 89, "method": "simulation", "tolerance": 0.03}
    found = [expansions.waiting_time(line, seed=seed, **options).mean() for seed in range(20)]
    ratios = np.array([abs(mean.value - truth) / mean.error for mean in found])
    assert (ratios > 1).sum() <= 3 and ratios.max() < 2


def test_a_buffer_that_never_fills_adds_no_doubt():
    line = networks.tandem([1, "discrete({1: 999/1000, 1000: 1/1000})"], buffers=10_000)
    mean = networks.simulate(line, at="s1", rate=0.2, jobs=10**6, seed=1).mean()
    assert abs(mean.value - 0.125) < 1.5 * mean.error < 0.003


@pytest.mark.parametrize(("sd", "load", "tolerance"), [(2, 0.7, 0.6), (1, 0.5, 0.2)])
def test_the_second_moment_of_a_lognormal_queue(sd, load, tolerance):
    queue, spread = networks.tandem([f"lognormal(mean=1, sd={sd})"]), 1 + sd**2
    pressure = load / (1 - load)
    truth = (pressure * spread) ** 2 / 2 + pressure * spread**3 / 3  # Takács
    options = {"at": "s1", "load": load, "method": "simulation", "tolerance": tolerance}
    found = [expansions.waiting_time(queue, seed=seed, **options).moment(2) for seed in range(16)]
    ratios = np.array([abs(moment.value - truth) / moment.error for moment in found])
    assert (ratios > 1).sum() <= 3 and ratios.max() < 2
