import math
import re
from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

import maxplus
from maxplus import Matrix, MaxPlusError, MinPlusMatrix, least_solution, matmul, plus, star
from tests.maxplus import reference
from tests.maxplus.reference import E, exact, fractions, grids, huge, quick, small, sparse, squares


@quick
@given(st.one_of(squares(st.integers(-6, 2)), squares(fractions), squares(huge)))
def test_closures_are_sums_of_powers_or_name_a_positive_cycle(found):
    (grid,) = found
    means, size = reference.cycle_means(grid), len(grid)
    forms = [exact(grid)]
    if not any(isinstance(entry, Fraction) for row in grid for entry in row):
        forms += [np.array(grid, float), sparse(grid), Matrix(grid, dtype=int)]
    for a in forms:
        if max(means.values(), default=0) > 0:
            for solve in (star, plus, lambda a: least_solution(a, [0] * size)):
                with pytest.raises(MaxPlusError, match="positive") as raised:
                    solve(a)
                named = re.search(r"cycle (.*) has", str(raised.value))[1].split(" → ")
                assert means[tuple(map(int, named[:-1]))] > 0
        else:
            powers = exact(reference.powers(grid, size + 1))
            assert Matrix(star(a)) == powers.max(axis=0)
            assert Matrix(plus(a)) == powers[1:].max(axis=0)
            assert Matrix(least_solution(a, Matrix.identity(size))) == powers.max(axis=0)


@pytest.mark.parametrize("size", [49, 130, 300, 530])
def test_large_closures_are_shortest_paths_and_leave_their_input(size):
    generator = np.random.default_rng(size)
    lengths = generator.integers(1, 100, (size, size)).astype(float)
    lengths[generator.random((size, size)) > 2.5 / size] = np.inf
    expected = dijkstra(csgraph_from_dense(lengths, null_value=np.inf))
    shift = generator.integers(-500, 500, size)
    a = np.asfortranarray(shift[:, None] - lengths - shift)
    before = a.copy()
    assert_array_equal(star(a), shift[:, None] - expected - shift)
    assert_array_equal(np.asarray(star(MinPlusMatrix(lengths))), expected)
    assert_array_equal(a, before)


def test_a_long_cycle_is_followed_to_its_end():
    size = 200
    a = np.full((size, size), E)
    a[np.arange(size) - 1, np.arange(size)] = 1
    a[-1, 0] = 1 - size
    assert star(a)[0, -1] == size - 1
    a[-1, 0] += 1e-6
    with pytest.raises(MaxPlusError, match="200 nodes"):
        star(a)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_rounding_in_a_normalised_matrix_is_no_positive_cycle(dtype):
    for seed in range(20):
        a = np.random.default_rng(seed).random((8, 8)).astype(dtype)
        a -= dtype(maxplus.eigenvalue(a))
        expected = np.max(reference.powers(a.tolist(), 8), axis=0)
        tolerance = 100 * np.finfo(dtype).eps
        assert_allclose(star(a), expected, atol=tolerance)
        assert_allclose(least_solution(a, np.zeros(8, dtype)), expected.max(1), atol=tolerance)


def test_a_faint_cycle_is_not_excused_by_large_entries():
    for a in ([[E, 1], [-1 + 1e-13, E]], [[1e-20, -1e30], [-1e30, -0.5]]):
        with pytest.raises(MaxPlusError, match="positive"):
            star(a)


def test_edge_cases():
    assert star(np.zeros((0, 0))).shape == star([]).shape == (0, 0)
    assert (star([[E]]).tolist(), plus([[E]]).tolist()) == ([[0]], [[E]])
    assert star([[E, math.inf], [E, E]]).tolist() == [[0, math.inf], [E, 0]]
    with pytest.raises(MaxPlusError, match="0 → 1 → 0"):
        star([[E, math.inf], [-1, E]])
    with pytest.raises(MaxPlusError, match="negative weight -1"):
        star(MinPlusMatrix([[-1]]))
    with pytest.raises(MaxPlusError, match="square"):
        star([[1, 2]])
    assert least_solution([[5, E], [0, -1]], [E, 2]).tolist() == [E, 2]


def test_large_sparse_closure_and_solution_stay_sparse():
    size = 30_000
    nodes = np.flatnonzero(np.arange(size) % 10)
    a = scipy.sparse.csr_array((np.ones(len(nodes)), (nodes, nodes - 1)), (size, size))
    closed = star(a)
    assert closed.nnz == size // 10 * 55
    assert_array_equal(matmul(closed, np.zeros(size)), np.arange(size) % 10)
    assert_array_equal(least_solution(a, np.zeros(size)), np.arange(size) % 10)


def test_sparse_closures_that_fill_in():
    def ring(size):
        nodes = np.arange(size)
        return scipy.sparse.csr_array((-np.ones(size), ((nodes + 1) % size, nodes)))

    assert_array_equal(star(ring(1100)).toarray()[:, 0], -np.arange(1100))
    with pytest.raises(maxplus.LimitError):
        star(ring(20_000))


with_top = st.one_of(small, small, st.just(math.inf))


@quick
@given(grids(3, 2, with_top), grids(3, 1, with_top), grids(2, 1, with_top), st.booleans())
def test_residuation_is_a_galois_connection(a, b, x, as_objects):
    a, b, x = (Matrix(exact(grid) if as_objects else grid) for grid in (a, b, x))
    greatest = maxplus.greatest_subsolution(a, b)
    assert a @ greatest <= b
    assert (a @ x <= b) == (x <= greatest)
    assert x <= maxplus.greatest_subsolution(a, a @ x)
    assert maxplus.is_solvable(a, a @ x)
    assert maxplus.is_solvable(a, b) == (a @ greatest == b)


def test_residuation_in_floats_allows_for_rounding():
    generator = np.random.default_rng(0)
    for _ in range(100):
        a, x = generator.normal(size=(6, 3)) * 100, generator.normal(size=3)
        b = matmul(a, x)
        for matrix in (a, sparse(a)):
            assert (matmul(a, maxplus.greatest_subsolution(matrix, b + 0.1)) <= b + 0.1).all()
            assert maxplus.is_solvable(matrix, b)
            assert not maxplus.is_solvable(matrix, b + 1e-9 * np.arange(6))


@quick
@given(st.one_of(squares(), squares(fractions), squares(huge)))
def test_permanent_is_the_best_permutation(found):
    (grid,) = found

    def value(columns):
        return sum(row[column] for row, column in zip(grid, columns, strict=True))

    best = max(map(value, permutations(range(len(grid)))))
    assert maxplus.permanent(grid) == best
    columns = maxplus.best_assignment(grid)
    assert columns is None if best == E else value(columns) == best


def test_permanent_edge_cases():
    assert maxplus.permanent([]) == 0
    assert maxplus.permanent(sparse([[0, E], [5, 0]])) == 0
    assert maxplus.permanent(MinPlusMatrix([[1, 5], [4, 2]])) == 3


@pytest.mark.parametrize("value", [E, -2, Fraction(-1, 3), 0, -0.5])
def test_closures_of_single_numbers_are_sums_of_powers(value):
    for a in maxplus.Scalar(value), maxplus.MinPlusScalar(-value):
        assert maxplus.plus(a) == a + a**2 + a**3
        assert maxplus.star(a) == a**0 + a + a**2
        assert type(maxplus.star(a)) is type(maxplus.plus(a)) is type(a)
    assert (maxplus.star(value), maxplus.plus(value)) == (0, value)
    for a in maxplus.Scalar(1), maxplus.MinPlusScalar(-1), 0.5:
        with pytest.raises(MaxPlusError, match="not finite"):
            maxplus.star(a)
