import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from expansions import p_k, q_k
from maxplus import LimitError, MaxPlusError, MaxPlusWarning

quick = settings(derandomize=True, deadline=None, max_examples=40)
rationals = st.fractions(0, 12, max_denominator=4)
X = [1, 3, 4, 8, 9, 13, 20]
W = sympy.Symbol("w")


def p_by_index_sets(x):
    """The definition in Seo's paper: an index l > 1 follows l − 1 zeros, cyclically."""
    k, total = len(x), 0
    for chosen in itertools.combinations_with_replacement(range(k), k):
        index = [chosen.count(s) for s in range(k)]
        if all(index[(s - back) % k] == 0 for s in range(k) for back in range(1, index[s])):
            term = math.prod(
                v**i * Fraction(1, math.factorial(i)) for v, i in zip(x, index, strict=True)
            )
            total += (-1) ** (1 + sum(i > 0 for i in index)) * term
    return total


@quick
@given(st.lists(rationals, min_size=1, max_size=7))
def test_p_is_the_sum_over_index_sets(x):
    expected = p_by_index_sets(x)
    assert p_k(x) == expected
    assert q_k(x, function=W) == expected
    assert p_k([float(value) for value in x]) == pytest.approx(expected, abs=1e-8)


def test_symbolic_p_is_the_sum_over_index_sets():
    x = sympy.symbols("x:5")
    assert sympy.expand(p_k(x) - p_by_index_sets(x)) == 0


def test_constant_service_gives_the_series_of_m_d_1():
    gamma = sympy.Symbol("gamma")
    assert p_k([n * gamma for n in range(6)]) == gamma**6 / 2
    assert p_k(range(60)) == Fraction(1, 2)
    assert p_k(np.arange(60.0)) == 0.5
    assert p_k([1, 2**63]) == Fraction((2**63 - 1) ** 2, 2)
    # Takács: E[W²] = 2 E[W]² + λ / (3 (1 − λ))
    assert q_k(range(30), moment=2) == Fraction(28, 2) + Fraction(1, 3)


def test_batch_axes_and_a_large_common_shift():
    x = np.random.default_rng(1).integers(0, 20, (3, 50, 6))
    exact = p_k(x.astype(object))
    assert exact.shape == (3, 50)
    assert exact[2, 7] == p_by_index_sets(x[2, 7].tolist())
    np.testing.assert_allclose(p_k(x + 1e9), exact.astype(float), rtol=1e-9, atol=1e-8)
    assert p_k(np.empty((0, 4))).shape == (0,)


@quick
@given(
    st.lists(rationals, min_size=1, max_size=6),
    st.sampled_from([{"moment": 2}, {"moment": 5}, {"tail": 4}, {"tail": 0}, {"lateness": 3.5}]),
)
def test_floats_agree_with_fractions(x, asked):
    exact = q_k(x, **asked)
    assert isinstance(exact, Fraction)
    batch = q_k(np.array([x, X[: len(x)]], dtype=float), **asked)
    assert batch[0] == pytest.approx(exact, rel=1e-9, abs=1e-7)


@pytest.mark.parametrize("theta", [1e-9, 0.3, 3, 50])
def test_transform_keeps_its_digits(theta):
    x = [0, *X]
    exact = q_k([sympy.Integer(value) for value in x], laplace=theta).evalf(20, maxn=500)
    assert q_k(x, laplace=theta) == pytest.approx(float(exact), rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("function", "asked"),
    [
        (lambda w: w**3, {"moment": 3}),
        (lambda w: w > 4.3, {"tail": 4.3}),
        (lambda w: max(w - 4.3, 0), {"lateness": 4.3}),
        (lambda w: math.exp(-2 * w), {"laplace": 2}),
        (W > 8, {"tail": 8}),
        (sympy.Max(W - 5, 0), {"lateness": 5}),
        (sympy.Lambda(W, sympy.exp(-W / 4)), {"laplace": 0.25}),
    ],
)
@pytest.mark.parametrize("x", [X, [5, 1, 8, 8, 2, 9], [6], [3, 3]])
def test_own_function_with_jumps_and_kinks(function, asked, x):
    assert q_k(x, function=function) == pytest.approx(float(q_k(x, **asked)), rel=1e-10)


def test_own_function_with_many_jumps_or_a_narrow_window():
    steps = sum(q_k(X, tail=level - Fraction(1, 2)) for level in range(1, 21))
    assert q_k(X, function=np.round) == pytest.approx(steps, rel=1e-10)
    window = q_k(X, tail=5) - q_k(X, tail=5.01)
    assert q_k(X, function=lambda w: (w > 5) & (w < 5.01)) == pytest.approx(window, rel=1e-8)


@pytest.mark.parametrize(
    "function", [sympy.sqrt(W), sympy.log(1 + W), sympy.Abs(W - 2), sympy.Heaviside(W - 2), W**W]
)
def test_symbolic_antiderivatives_agree_with_quadrature(function):
    x = sympy.symbols("x:3", positive=True)
    value = q_k(x, function=function).subs(dict(zip(x, X, strict=False))).evalf()
    assert float(value) == pytest.approx(q_k(X[:3], function=function), rel=1e-9)


def test_symbolic_levels():
    level = sympy.Symbol("t", positive=True)
    for name in ("tail", "lateness", "laplace"):
        value = q_k(X[:4], **{name: level}).subs(level, 2)
        assert float(value) == pytest.approx(float(q_k(X[:4], **{name: 2})))


def test_cancellation_is_reported():
    with pytest.warns(MaxPlusWarning, match="cancels"):
        p_k([np.arange(50.0)])


@pytest.mark.parametrize("x", [[], 3, ["1"], [1, None], [1, math.nan], [[1, 2], [3]], [1j]])
def test_bad_arguments(x):
    with pytest.raises(MaxPlusError, match="x must"):
        p_k(x)


def test_limits_and_bad_functions():
    with pytest.raises(LimitError):
        p_k(range(1000))
    with pytest.raises(LimitError):
        p_k(sympy.symbols("x:30"))
    with pytest.raises(LimitError, match="too rough"):
        q_k(X, function=lambda w: np.sin(1e7 * w))
    with pytest.raises(MaxPlusError, match=r"G\(0\) is -inf"):
        q_k([0, 1], function=np.log)
    with pytest.raises(MaxPlusError, match="one real number"):
        q_k(X, function=lambda w: "late")
    with pytest.raises(MaxPlusError, match="too large"):
        p_k([[0, 1e200]])


def test_the_keywords_that_name_the_function():
    assert q_k(X) == q_k(X, moment=1) == p_k(X)
    assert q_k(X, moment=1, tail=3) == q_k(X, tail=3)
    assert q_k(X, lateness=np.float32(2)) == q_k(X, lateness=2)
    assert q_k(X, laplace=Fraction(1, 2)) == q_k(X, laplace=0.5)
    for bad in (
        {"moment": 2, "tail": 1},
        {"tail": 1, "laplace": 1},
        {"moment": 0},
        {"moment": 1.5},
        {"tail": -1},
        {"laplace": math.nan},
        {"function": "w**2"},
        {"function": W * sympy.Symbol("a")},
    ):
        with pytest.raises(MaxPlusError, match=next(iter(bad))):
            q_k(X, **bad)
