import copy
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import maxplus
from maxplus import LimitError, Matrix, MaxPlusError, MinPlusMatrix, MinPlusScalar, Scalar
from tests.maxplus import reference
from tests.maxplus.reference import E, exact, fractions, huge, quick, sparse, squares

KINDS = {
    "float64": Matrix,
    "float32": lambda grid: Matrix(grid, dtype=np.float32),
    "int": lambda grid: Matrix(grid, dtype=int),
    "fraction": lambda grid: Matrix(grid, dtype=Fraction),
    "sparse": lambda grid: Matrix(sparse(grid)),
    "sparse int": lambda grid: Matrix(sparse(grid), dtype=int),
}
kinds = st.sampled_from(sorted(KINDS))


@quick
@given(st.tuples(*[st.one_of(fractions, st.sampled_from([E, math.inf]))] * 3), st.booleans())
def test_scalar_semiring_laws(values, dual):
    kind = MinPlusScalar if dual else Scalar
    a, b, c = map(kind, values)
    epsilon = -E if dual else E
    assert a + b == (min if dual else max)(values[:2])
    assert (a * b) * c == a * (b * c)
    assert a * (b + c) == a * b + a * c
    assert (a + epsilon, a * 0, a * epsilon, a**0, a**3) == (a, a, epsilon, 0, a * a * a)


def test_scalars_mix_with_plain_numbers():
    assert np.float64(2) * Scalar(3) == 5
    assert Fraction(1, 2) * Scalar(1) + 0 == Fraction(3, 2)
    assert Scalar(np.int64(2**62)) * 2**62 == 2**63
    assert (Scalar(6) / 2, 6 / Scalar(2), Scalar(6) ** Fraction(1, 4)) == (4, 4, Fraction(3, 2))
    assert sorted([Scalar(2), Scalar(E), 1]) == [E, 1, 2]
    assert len({Scalar(2), 2.0}) == 1
    for bad in (math.nan, "1", None, 1j, True):
        with pytest.raises(MaxPlusError):
            Scalar(bad)
    with pytest.raises(MaxPlusError, match="no inverse"):
        Scalar(1) / E
    with pytest.raises(MaxPlusError, match="cannot be combined"):
        Scalar(1) + MinPlusScalar(1)


@quick
@given(squares(count=3), kinds, kinds, kinds)
def test_semiring_laws_in_any_mix_of_types(grids, first, second, third):
    a, b, c = (KINDS[kind](grid) for kind, grid in zip((first, second, third), grids, strict=True))
    assert (a @ b).tolist() == reference.product(*grids[:2])
    assert (a + b).tolist() == np.maximum(*grids[:2]).tolist()
    assert (a * b) * c == a * (b * c)
    assert a * (b + c) == a * b + a * c
    assert (a * b).T == b.T * a.T
    assert (2 * a) * b == (a * b) * Scalar(2)
    assert (a * b).trace() == (b * a).trace()
    assert a <= a + b
    assert (a * E).tolist() == Matrix.epsilon(len(a)).tolist()


@quick
@given(squares(), kinds)
def test_powers_keep_the_type(grids, kind):
    a = KINDS[kind](*grids)
    for exponent, expected in enumerate(reference.powers(*grids, 6)):
        power = a**exponent
        assert (power.tolist(), power.dtype, power.is_sparse) == (expected, a.dtype, a.is_sparse)


@quick
@given(squares(huge, count=2))
def test_long_fractions_are_exact(grids):
    assert (Matrix(exact(grids[0])) @ exact(grids[1])).tolist() == reference.product(*grids)


@quick
@given(squares(count=2))
def test_the_dual_is_the_negative(grids):
    a, b = (-np.array(grid, float) for grid in grids)
    expected = -np.array(reference.product(*grids))
    for dual in (MinPlusMatrix(a), MinPlusMatrix(a, dtype=int), MinPlusMatrix(-sparse(grids[0]))):
        assert (dual @ b).tolist() == maxplus.matmul(dual, b).tolist() == expected.tolist()
        assert (dual + b).tolist() == np.minimum(a, b).tolist()
        assert (dual @ b[:, 0]).tolist() == expected[:, 0].tolist()
        assert dual + b <= dual
        assert maxplus.eigenvalue(dual) == -maxplus.eigenvalue(grids[0])
    with pytest.raises(MaxPlusError, match="cannot be combined"):
        MinPlusMatrix(a) @ Matrix(b)


def test_integer_powers_outgrow_int64():
    a = Matrix([[3, E], [1, -5]], dtype=int) ** (10**20)
    assert a.tolist() == [[3 * 10**20, E], [3 * 10**20 - 2, -5 * 10**20]]


@pytest.mark.parametrize("kind", KINDS)
def test_indexing_and_blocks(kind):
    a = KINDS[kind]([[0, 1, E], [3, E, 5]])
    assert (a[0, 0], a[0, 2], a[-1, np.int64(2)]) == (0, E, 5)
    assert isinstance(a[0, 0], Scalar)
    assert a[:, [2, 0]] == [[E, 0], [5, 3]]
    assert [row.tolist() for row in a] == [[[0, 1, E]], [[3, E, 5]]]
    joined = Matrix.block([[a[:, :1], a[:, 1:]], [None, a[:1, :2]]])
    assert (joined.tolist(), joined.is_sparse) == ([*a.tolist(), [E, 0, 1]], a.is_sparse)
    assert pickle.loads(pickle.dumps(a)) == a
    with pytest.raises(IndexError):
        a[2, 0]
    with pytest.raises(MaxPlusError, match="row 0"):
        Matrix.block([[a, a.T]])


def test_assignment_widens_the_type_and_touches_nothing_else():
    source = np.array([[1, 2], [3, 4]])
    a = Matrix(source)
    others = [copy.copy(a), a.T.T, a**1, a[:, :], Matrix(a)]
    a[0, 0] = E
    a[:, 1] = [Fraction(1, 3), 7]
    assert a.tolist() == [[E, Fraction(1, 3)], [3, 7]]
    assert all(other == [[1, 2], [3, 4]] for other in others)
    assert source.tolist() == [[1, 2], [3, 4]]


def test_numpy_and_scipy_operands_never_use_ordinary_arithmetic():
    a, plain = Matrix([[1, 2], [3, 4]]), np.array([[0.0, E], [1.0, 0.0]])
    assert plain @ a == plain * a == Matrix(plain) @ a == [[1, 2], [3, 4]]
    assert plain + a == [[1, 2], [3, 4]]
    assert a @ sparse(plain) == [[3, 2], [5, 4]]
    assert sparse(plain) + a == [[1, 2], [3, 4]]
    for operation in (lambda x: x @ a, lambda x: x * a):
        with pytest.raises(MaxPlusError, match="ordinary arithmetic"):
            operation(sparse(plain))
    assert np.asarray(a**0).tolist() == [[0, E], [E, 0]]


def test_decimals_become_the_fractions_they_show():
    assert Matrix([[0.1, E]], dtype=Fraction).tolist() == [[Fraction(1, 10), E]]
    with pytest.raises(MaxPlusError, match="int64"):
        Matrix([[0.5]], dtype=int)


def test_display():
    a = Matrix([[Fraction(-1, 2), E], [10, math.inf]])
    assert str(a) == "[-1/2  ε]\n[  10  ∞]"
    assert r"-\frac{1}{2} & \varepsilon \\ 10 & \infty" in a._repr_latex_()
    assert str(MinPlusMatrix([[0, math.inf]])) == "[0  ε]"
    assert str(Matrix([[0.1]], dtype=np.float32)) == "[0.1]"
    assert repr(Matrix([])) == "Matrix 0×0, float64\n[]"
    lines = str(Matrix.identity(500)).splitlines()
    assert len(lines) == 13
    assert lines[0] == "[0  ε  ε  ε  ε  ε  …  ε  ε  ε  ε  ε  ε]"


def test_symbolic_entries_agree_with_numbers():
    x, y = maxplus.symbol("x"), maxplus.symbol("y")

    def compute(x, y):
        a = Matrix([[E, E, E], [x, E, E], [2, y, E]])
        return Matrix.block([[maxplus.star(a), None], [a**2 + x * a, Matrix.identity(3)]]) ** 2

    for values in ({"x": 1, "y": 5}, {"x": 0.5, "y": 0.25}):
        found = [
            [
                entry.evaluate(values) if isinstance(entry, maxplus.Expression) else entry
                for entry in row
            ]
            for row in compute(x, y).tolist()
        ]
        assert found == compute(**values).tolist()
    with pytest.raises(MaxPlusError, match=r"acyclic.*0 → 1 → 0"):
        maxplus.star([[E, x], [y, E]])
    with pytest.raises(MaxPlusError, match="needs numbers"):
        maxplus.eigenvalue([[x]])


@pytest.mark.parametrize(
    "entries", [[[1, 2], [3]], [["1"]], [[1j]], [[None]], [[True]], np.zeros((2, 2, 2)), object()]
)
def test_bad_entries(entries):
    with pytest.raises(MaxPlusError):
        Matrix(entries)


def test_bad_operations():
    a = Matrix([[1, 2]])
    for operation in (lambda: a @ a, lambda: a + a.T, lambda: a**2, lambda: (a.T @ a) ** -1):
        with pytest.raises(MaxPlusError):
            operation()
    with pytest.raises(LimitError):
        Matrix.identity(10**6)
