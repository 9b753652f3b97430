import numpy as np
import pytest

from maxplus import MaxPlusError, lyapunov_exponent
from tests.maxplus.reference import E


def exponential(generator, count):
    return generator.exponential(size=(count, 2, 2))


def coin(generator, count):
    return generator.integers(2, size=(count, 2, 2))


def tied_classes(generator, count):
    """Two random walks of mean 1, one far ahead of the other."""
    return exponential(generator, count) + np.array([[0, E], [1e6, 0]])


@pytest.mark.parametrize(
    ("sample", "truth"), [(exponential, 407 / 228), (coin, 6 / 7), (tied_classes, 1)]
)
def test_intervals_cover_known_exponents(sample, truth):
    found = [lyapunov_exponent(sample, steps=20_000, seed=seed) for seed in range(60)]
    assert sum(low <= truth <= high for low, high in (x.interval for x in found)) >= 53
    assert np.mean([x.error for x in found]) < 4 * np.std([x.value for x in found])


def test_a_list_of_matrices():
    found = lyapunov_exponent([[[0]], [[10]]], probabilities=[0.9, 0.1], seed=1)
    assert abs(found.value - 1) < 2 * found.error < 0.02
    assert found == lyapunov_exponent([[[0]], [[10]]], probabilities=[0.9, 0.1], seed=1)
    periodic = lyapunov_exponent([[[E, 7], [0, E]]], steps=10_000, seed=1)
    assert abs(periodic.value - 3.5) <= 2 * periodic.error < 0.01


def test_rare_entries_join_classes_and_products_can_die_out():
    stay, swap = [[1, E], [E, 0]], [[E, 0], [0, E]]
    found = lyapunov_exponent([stay, swap], probabilities=[0.99, 0.01], seed=1)
    assert found.value == pytest.approx(0.495, abs=0.03)
    assert lyapunov_exponent([[[1]], [[E]]], steps=10_000, seed=1).value == E


def test_refusals():
    for matrices, options in (
        ([[1, 2], [3, 4]], {}),
        ([[[np.nan]]], {}),
        ([[[1]]], {"probabilities": [0.5]}),
        (lambda generator, count: np.zeros((1, 2, 2)), {}),
        (coin, {"steps": 10}),
    ):
        with pytest.raises(MaxPlusError):
            lyapunov_exponent(matrices, **options)
