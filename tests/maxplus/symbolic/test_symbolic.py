import copy
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import maxplus
from maxplus import Expression, LimitError, Matrix, MaxPlusError, Scalar, symbol

EPSILON = -math.inf
x, y = symbol("x"), symbol("y")
a, b = symbol("a", nonnegative=True), symbol("b", nonnegative=True)
SYMBOLS = {"x": x, "y": y, "a": a, "b": b}

quick = settings(derandomize=True, deadline=None, max_examples=60)
trees = st.recursive(
    st.sampled_from([*SYMBOLS, *SYMBOLS, EPSILON, 0, 2, -1, Fraction(1, 2)]),
    lambda inner: (
        st.tuples(st.sampled_from(["max", "sum"]), inner, inner)
        | st.tuples(st.just("power"), inner, st.sampled_from([0, 2, Fraction(1, 2)]))
    ),
    max_leaves=8,
)
points = st.fixed_dictionaries(
    {name: st.integers(0 if name in "ab" else -9, 9) for name in SYMBOLS}
)


def built(tree):
    if not isinstance(tree, tuple):
        return SYMBOLS[tree] if isinstance(tree, str) else Expression(tree)
    kind, left, right = tree
    if kind == "power":
        return built(left) ** right
    return built(left) + built(right) if kind == "max" else built(left) * built(right)


def computed(tree, point):
    if not isinstance(tree, tuple):
        return point.get(tree, tree)
    kind, left, right = tree
    if kind == "power":
        return right and computed(left, point) * right
    return {"max": max, "sum": sum}[kind]([computed(left, point), computed(right, point)])


@quick
@given(trees, points)
def test_value_arrays_and_listed_terms_agree_with_plain_arithmetic(tree, point):
    expression, expected = built(tree), computed(tree, point)
    assert expression.evaluate(point) == expected
    assert np.all(expression.evaluate({k: [v, v] for k, v in point.items()}) == float(expected))
    listed = expression.to_sympy()
    assert float(listed.subs({s: point[s.name] for s in listed.free_symbols})) == expected


@quick
@given(trees, trees, trees)
def test_semiring_laws(first, second, third):
    p, q, r = built(first), built(second), built(third)
    assert p + q == q + p
    assert (p * q) * r == p * (r * q)
    assert p * (q + r) == p * q + p * r
    assert hash(p * (q + r)) == hash(p * q + p * r)
    assert p + copy.deepcopy(p) == p == p + EPSILON == p * 0
    assert p * EPSILON == EPSILON
    assert (p + q) * (p + q) == p**2 + q**2


def test_different_functions_are_unequal():
    assert x + y != x * y
    assert x + 0 != x  # they differ only where x is negative
    assert x * y + x**2 + y**2 * -1 != x**2 + y**2 * -1
    assert a + 0 == a
    assert x != "x"


def test_text_drops_dominated_terms_only():
    assert str(a + a * b) == "a + b"
    assert str(a * 1 + a * b) == "max(a + 1, a + b)"
    assert str(x + x * y) == "max(x, x + y)"
    assert str(x * a + x * a**2 + x * -1) == "x + 2·a"
    assert str(y * x**-1 * Fraction(-1, 3)) == "-x + y - 1/3"
    assert str(x * EPSILON) == "ε"
    assert (x**2 + symbol("a_b")).latex() == r"\max\left(2\,x,\; \text{a\_b}\right)"


@pytest.mark.parametrize("two", [2, 2.0, Fraction(2), np.int32(2), np.float64(2), Scalar(2)])
def test_numbers_on_either_side(two):
    assert (two * x).evaluate({x: 5}) == (x * two).evaluate({"x": 5}) == 7
    assert (two + x).evaluate({x: 1}) == (x + two).evaluate({"x": 1}) == 2


def test_deep_and_wide_expressions():
    chain = x
    for step in range(5000):
        chain = chain * 1 + step
    assert chain.evaluate({"x": 3}) == 5003
    assert pickle.loads(pickle.dumps(chain)) == chain
    assert len(str(chain)) < 500
    wide = math.prod(symbol(f"u{i}") + symbol(f"v{i}") for i in range(100))
    assert wide.evaluate({name: name.count("u") for name in wide.symbols}) == 101
    assert len(str(wide)) < 500
    assert "…" in str(wide)
    with pytest.raises(LimitError):
        wide.to_sympy()


def test_matrix_entries():
    closure = maxplus.star(Matrix([[EPSILON] * 3, [x, EPSILON, EPSILON], [1, y, EPSILON]]))
    assert closure[2, 0] == x * y + 1
    assert (Matrix([[x, 2]]) @ Matrix([[3], [y]]))[0, 0].to_sympy() == sympy.Max(
        x.to_sympy() + 3, y.to_sympy() + 2
    )


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: symbol(""),
        lambda: Expression("x"),
        lambda: x + math.nan,
        lambda: x * math.inf,
        lambda: x * maxplus.MinPlusScalar(1),
        lambda: x**y,
        lambda: (x + y) ** -1,
        lambda: (x**-1).evaluate({"x": EPSILON}),
        lambda: x.evaluate({"y": 1}),
        lambda: x.evaluate({"x": [1, math.nan]}),
        lambda: x.evaluate({"x": "1"}),
        lambda: a.evaluate({"a": -1}),
        lambda: (x * y).evaluate({"x": [1, 2], "y": [1, 2, 3]}),
    ],
)
def test_mistakes_are_refused(mistake):
    with pytest.raises(MaxPlusError):
        mistake()


def test_a_name_is_never_a_latex_command():
    assert (
        symbol(r"\input{a}$^").latex() == r"\text{\textbackslash{}input\{a\}\$\textasciicircum{}}"
    )
    assert symbol("[절단]\n--").latex() == r"\text{{[}절단{]} -{}-}"
