import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import maxplus
from maxplus import Matrix, MaxPlusError
from tests.maxplus import reference
from tests.maxplus.reference import E, exact, fractions, huge, quick, sparse, squares

tied = st.integers(-1, 1)
exact_squares = st.one_of(squares(tied), squares(fractions), squares(huge)).map(lambda x: x[0])


def leads(grid):
    """[i][j] is whether a path, perhaps empty, leads from j to i."""
    return exact(reference.powers(grid, len(grid))).max(axis=0) != E


@quick
@given(exact_squares)
def test_means_and_critical_cycles_against_all_cycles(grid):
    a, means, reach = exact(grid), reference.cycle_means(grid), leads(grid)
    best = max(means.values(), default=E)
    assert maxplus.eigenvalue(a) == best
    assert set(maxplus.critical_cycles(a)) == {c for c, mean in means.items() if mean == best}
    assert maxplus.cycle_times(a).tolist() == [
        max((mean for cycle, mean in means.items() if row[cycle[0]]), default=E) for row in reach
    ]
    assert maxplus.is_irreducible(a) == reach.all()


@quick
@given(exact_squares)
def test_each_eigenvalue_has_an_independent_and_complete_basis(grid):
    a, size = Matrix(exact(grid)), len(grid)
    reach, means = leads(grid), reference.cycle_means(grid)
    # A cycle gives an eigenvector just when nothing that it leads to is faster.
    generating = {
        cycle: mean
        for cycle, mean in means.items()
        if all(other <= mean for c, other in means.items() if reach[c[0], cycle[0]])
    }
    expected = set(generating.values()) | ({E} if (exact(grid) == E).all(axis=0).any() else set())
    assert maxplus.eigenvalues(a) == tuple(sorted(expected, reverse=True))
    for value in expected:
        basis = maxplus.eigenvectors(a, eigenvalue=value)
        count = basis.shape[1]
        assert count
        assert a @ basis == value * basis
        for column in range(count):
            others = basis[:, [k for k in range(count) if k != column]]
            assert not maxplus.is_solvable(others, basis[:, column])
        for cycle in (cycle for cycle, mean in generating.items() if mean == value):
            paths = exact(reference.powers((-value * a).tolist(), size)).max(axis=0)
            assert maxplus.is_solvable(basis, paths[:, cycle[0]])


@quick
@given(squares(st.integers(-3, 3)), st.sampled_from([1, 0.1, 1 / 3, math.pi]), st.booleans())
def test_floats_find_the_ties_of_the_exact_matrix(found, unit, as_sparse):
    (grid,) = found
    a = np.array(grid, float) / 10 if unit == 0.1 else np.array(grid, float) * unit
    given_form = sparse(a) if as_sparse else a
    for function in (maxplus.cyclicity, maxplus.transient):
        assert function(given_form) == function(exact(grid))
    assert set(maxplus.critical_cycles(given_form)) == set(maxplus.critical_cycles(exact(grid)))
    for function in (maxplus.eigenvalues, maxplus.eigenvectors, maxplus.cycle_times):
        expected = np.array(function(exact(grid)), float) * unit
        assert_allclose(function(given_form), expected, atol=1e-12)


@settings(quick, max_examples=100)
@given(squares(st.integers(-3, 3), most=4))
def test_transient_and_cyclicity_against_the_powers(found):
    (grid,) = found
    powers = [np.array(reference.identity(len(grid)), float)]
    for _ in range(300):
        powers.append(reference.broadcast_product(np.array(grid, float), powers[-1]))
    powers = np.array(powers)
    with np.errstate(invalid="ignore"):
        gains = np.nan_to_num(powers[12:] - powers[:-12], nan=0.5)  # 12 is a multiple of any period
    broken = np.flatnonzero((gains[12:] != gains[:-12]).any(axis=(1, 2)))
    assert maxplus.transient(grid) == (broken[-1] + 1 if len(broken) else 0)
    if maxplus.is_irreducible(grid) and len(grid) > 1:
        value = maxplus.eigenvalue(grid)
        periods = (c for c in range(1, 13) if np.allclose(powers[280 + c], powers[280] + c * value))
        assert maxplus.cyclicity(grid) == next(periods)


def test_a_very_long_transient():
    assert maxplus.transient([[0, -(10**20)], [0, -1]]) == 10**20
    assert maxplus.transient([[0, -100], [0, -0.001]]) == 100_000


@pytest.mark.parametrize("density", [0.02, 0.1, 1])
def test_howard_agrees_with_karp(density):
    for seed in range(10):
        generator = np.random.default_rng(seed)
        a = generator.normal(size=(60, 60)) if seed % 2 else generator.integers(2, size=(60, 60))
        a = np.where(generator.random(a.shape) < density, a, E)
        value = maxplus.eigenvalue(a)
        assert value == pytest.approx(reference.karp(a), abs=1e-12)
        basis = maxplus.eigenvectors(a)
        assert_allclose(maxplus.matmul(a, basis), basis + value, atol=1e-12)


def test_enormous_entries_do_not_blur_the_small_ones():
    big = -1e30
    a = [[1.5, big, big], [big, big, 1.0], [big, 2.1, big]]
    assert maxplus.eigenvalue(a) == 1.55
    assert list(maxplus.critical_cycles(a)) == [(1, 2)]
    loops = [[math.e, big, big], [1 / 3, 1 / 7, big], [big, big, 2 / 3]]
    assert list(maxplus.critical_cycles(loops)) == [(0,)]
    assert maxplus.eigenvectors(loops)[1, 0] == pytest.approx(1 / 3 - math.e)
    assert list(maxplus.critical_cycles(np.array([[1, 0], [0, 0]]) + 10**17)) == [(0,)]


def test_edge_cases():
    two_cycles = [[E, 1, E, E], [1, E, E, E], [E, E, E, 1], [E, E, 1, E]]
    assert not maxplus.is_irreducible(two_cycles)
    assert maxplus.eigenvectors(two_cycles).shape == (4, 2)
    for empty in ([], np.zeros((0, 0))):
        assert (maxplus.eigenvalue(empty), maxplus.eigenvalues(empty)) == (E, ())
        assert maxplus.cycle_times(empty).shape == (0,)
        assert maxplus.eigenvectors(empty).shape == (0, 0)
        assert (maxplus.cyclicity(empty), maxplus.transient(empty)) == (1, 0)
    assert maxplus.eigenvalue([[Fraction(1, 3)]]) == Fraction(1, 3)
    with pytest.raises(MaxPlusError, match="not an eigenvalue; this matrix has 3"):
        maxplus.eigenvectors([[1, E], [0, 3]], eigenvalue=1)
    for bad in ([[math.inf]], [[math.nan]], [[1, 2]]):
        with pytest.raises(MaxPlusError):
            maxplus.eigenvalue(bad)
