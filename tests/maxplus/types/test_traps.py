"""Inputs on which a wrong number, or a needless refusal, comes easily."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import linear_sum_assignment

import maxplus
from maxplus import Matrix, MaxPlusError, MaxPlusWarning, Scalar

E = -np.inf


@pytest.mark.parametrize(("offset", "dtype"), [(0, float), (100, float), (3000, float), (20, "f4")])
@pytest.mark.parametrize("extra", [1, 2])
def test_star_of_a_minus_an_eigenvalue_that_dwarfs_the_differences(offset, dtype, extra):
    a = np.array([[E, 0, E], [E, E, 0], [extra, E, E]], dtype) + offset
    third = extra / 3
    expected = np.array([[0, -1, -2], [1, 0, -1], [2, 1, 0]]) * third
    normalised = a - maxplus.eigenvalue(a)
    close = {"abs": 1e-5 if dtype == "f4" else 1e-11}
    assert maxplus.star(normalised) == pytest.approx(expected, **close)
    assert maxplus.least_solution(normalised, [0, E, E]) == pytest.approx(expected[:, 0], **close)


@pytest.mark.parametrize("gain", [1e-13, 2.0**-30, 0.25])
def test_a_slightly_positive_cycle_is_still_refused(gain):
    with pytest.raises(MaxPlusError, match="positive weight"):
        maxplus.star([[E, 1], [gain - 1, E]])


@pytest.mark.parametrize(
    "a", [np.float32([[E, 0.1], [0.7, E]]), [[E, 0.1, E], [E, E, 0.2], [-0.3, E, E]]]
)
def test_eigenvectors_take_the_value_that_eigenvalue_gives(a):
    found = maxplus.eigenvectors(a, eigenvalue=maxplus.eigenvalue(a))
    assert np.array_equal(found, maxplus.eigenvectors(a))
    with pytest.raises(MaxPlusError, match="not an eigenvalue"):
        maxplus.eigenvectors(a, eigenvalue=maxplus.eigenvalue(a) + 1e-5)


def test_the_least_integer_is_not_shown_to_one_who_did_not_write_it():
    a = scipy.sparse.csr_array(([1], ([0], [0])), shape=(2, 2))
    assert maxplus.matmul(a, [1, 2]).tolist() == [2, E]
    assert maxplus.matmul_argmax(a, [1, 2]).product.tolist() == [2, E]
    assert maxplus.matmul(np.zeros((1, 0), int), np.zeros((0, 1), int)).item() == E


def test_long_integers_survive_the_float_identity():
    a = Matrix([[2**53 + 1, 1], [0, 0]])
    assert (a @ Matrix.identity(2)).tolist() == (a + Matrix.epsilon(2)).tolist() == a.tolist()
    assert Matrix(a.to_sparse()) @ Matrix(Matrix.identity(2).to_sparse()) == a
    assert (a * 0.5).dtype == np.float64


def test_fractions_of_numpy_integers_stay_exact():
    large = Fraction(np.int64(2**62))
    assert (Scalar(large) * large).value == maxplus.matmul([large], [large]) == 2**63
    thirds = [[Fraction(entry, 3) for entry in row] for row in np.arange(49).reshape(7, 7)]
    assert maxplus.eigenvalue(thirds) == 16


def test_parallel_arcs_do_not_lengthen_a_cycle():
    ring = scipy.sparse.csr_array(([1.0] * 4, [2, 0, 0, 1], [0, 1, 3, 4]), shape=(3, 3))
    assert maxplus.cyclicity(ring) == 3


def test_zeros_that_scipy_filled_in_are_pointed_out():
    a = scipy.sparse.coo_array(([-1.0, -2.0], ([0, 3], [0, 3])), shape=(4, 4))
    for padded in a.todia(), a.tobsr((2, 2)):
        with pytest.warns(MaxPlusWarning, match="stores zeros"):
            maxplus.eigenvalue(padded)
    assert maxplus.eigenvalue(a.tobsr((1, 1))) == -1


def test_numpy_may_not_do_ordinary_linear_algebra():
    a = Matrix([[1, 2], [3, 4]])
    for call in (lambda: np.dot(a, a), lambda: np.linalg.matrix_power(a, 2), lambda: np.trace(a)):
        with pytest.raises(MaxPlusError, match="ordinary arithmetic"):
            call()
    assert np.allclose(a, [[1, 2], [3, 4]])
    assert np.concatenate([a, a]).shape == (4, 2)


def test_vectors_equal_the_flat_lists_they_came_from():
    a = Matrix([[1, E], [2, 3]])
    assert a @ Matrix([1, 2]) == [2, 5]
    assert a[1] == [2, 3]
    assert a != [1, E, 2, 3]
    assert Matrix([[3]]) == 3


def test_results_convert_to_numbers():
    assert float(Matrix([[1, 2]]) @ Matrix([3, 4])) == 6 == int(Scalar(Fraction(6)))
    assert float(maxplus.max_cycle_ratio([0, 1], [1, 0], [1, 2], np.array([True, False]))) == 3
    with pytest.raises(TypeError, match="1×1"):
        float(Matrix([1, 2]))


def test_a_permanent_past_the_floats_is_refused():
    with pytest.raises(MaxPlusError, match="too large"):
        maxplus.permanent([[1e308, 0], [0, 1e308]])


def test_a_matrix_too_rare_to_be_drawn_is_pointed_out():
    with pytest.warns(MaxPlusWarning, match="raise steps"):
        maxplus.lyapunov_exponent([[[0]], [[1e6]]], probabilities=[1 - 1e-6, 1e-6], steps=10**4)


@pytest.mark.parametrize("seed", range(8))
def test_assignments_agree_with_scipy(seed):
    random = np.random.default_rng(seed)
    a = random.normal(size=(60, 60)).round(seed % 2 * 9)
    a[(random.random(a.shape) < seed / 8) & ~np.eye(60, dtype=bool)] = E
    best = a[linear_sum_assignment(a, maximize=True)].sum()
    assert maxplus.permanent(a) == pytest.approx(best, rel=1e-13)
    assert sorted(maxplus.best_assignment(a)) == list(range(60))
    a[:3, 2:] = E
    assert maxplus.best_assignment(a) is None
