"""The polynomials p_k and q_k, whose expectations are the coefficients of the series in λ."""

import math
import numbers
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from expansions._series.measure_keywords import Custom, Quantity, is_sympy, quantity
from maxplus import LimitError, MaxPlusError
from maxplus._support import refuse_durations, warn
from networks._engine import Excess, Transform

MOST_ARGUMENTS = 100
MOST_SYMBOLS = 12  # p_k has about 2^k terms
_ACCURACY = 1e-6  # of floats, below which there is a warning
_BLOCK_ENTRIES = 2**20

Antiderivative = Callable[[int, Any], Any]


def p_k(x: Any) -> Any:
    """The polynomial whose mean E[p_k(D_0, …, D_(k−1))] is the coefficient of λ^(k−1) in E[W].

    Parameters
    ----------
    x : array_like
        The arguments x_0, …, x_(k−1) along the last axis, so k is its length. Other axes are a
        batch. They may be numbers or sympy expressions.

    Returns
    -------
    Fraction, float, ndarray or sympy.Expr
        Ints and Fractions give a Fraction, floats and numeric batches give floats, and symbols give
        an expression.

    Raises
    ------
    MaxPlusError
        If `x` is empty, or holds anything but finite numbers and symbols.
    LimitError
        If k is above 100, or above 12 with symbols.

    Warns
    -----
    MaxPlusWarning
        If a sum of floats cancels so heavily that fewer than six digits are left.

    Examples
    --------
    >>> from expansions import p_k
    >>> p_k([1, 3, 4])
    Fraction(-1, 6)
    >>> p_k([[1.0, 3.0], [2.0, 8.0]])
    array([ 2., 18.])
    """
    return _evaluate(x, quantity(), None)


def q_k(
    x: Any,
    *,
    moment: int | None = None,
    tail: Any = None,
    lateness: Any = None,
    laplace: Any = None,
    function: Any = None,
) -> Any:
    """The function whose mean E[q_k(D_0, …, D_(k−1))] is the coefficient of λ^(k−1) in E[G(W)].

    At most one keyword names G(w). With none, q_k is `p_k`.

    Parameters
    ----------
    x : array_like
        The arguments x_0, …, x_(k−1) along the last axis, so k is its length. Other axes are a
        batch. They may be numbers or sympy expressions.
    moment : int, optional
        G(w) = w^moment.
    tail : number or sympy.Expr, optional
        G(w) is 1 for w > tail and 0 otherwise.
    lateness : number or sympy.Expr, optional
        G(w) = max(w − lateness, 0).
    laplace : number or sympy.Expr, optional
        G(w) = exp(−laplace·w).
    function : callable or sympy.Expr, optional
        G itself; an expression must have one symbol.

    Returns
    -------
    Fraction, float, ndarray or sympy.Expr
        As for `p_k`, except that `laplace`, and a `function` that is no sympy polynomial, give
        floats for exact numbers too.

    Raises
    ------
    MaxPlusError
        If `x` or a keyword is not valid, or several keywords are given.
    LimitError
        If k is above 100, or above 12 with symbols.

    Warns
    -----
    MaxPlusWarning
        If a sum of floats cancels so heavily that fewer than six digits are left.

    Examples
    --------
    >>> from expansions import q_k
    >>> q_k([1, 3], moment=2), q_k([1, 3], tail=2)
    (Fraction(20, 3), Fraction(1, 1))
    """
    levels = {"tail": tail, "lateness": lateness, "laplace": laplace}
    level = next((value for value in levels.values() if value is not None), None)
    numeric = {name: 1 if _has_symbols(value) else value for name, value in levels.items()}
    return _evaluate(x, quantity(moment=moment, function=function, **numeric), level)


def _evaluate(x: Any, asked: Quantity, level: Any) -> Any:
    """`level` is the threshold or θ as it was given, since `asked` holds only its float."""
    rows = _arguments(x)
    if _has_symbols(level) or (rows.dtype == object and any(map(is_sympy, rows.flat))):
        return _each_row(lambda row: _symbolic(row, asked, level), rows)
    antiderivative = _rational_antiderivative(asked, level)
    if antiderivative is not None and rows.dtype == object:
        return _each_row(lambda row: _rational(row, antiderivative, asked), rows)
    try:
        if antiderivative is not None and rows.ndim == 1:  # one row is cheap to round correctly
            exact = _rational_antiderivative(asked, Fraction(float(level or 0)))
            assert exact is not None
            return float(_rational([Fraction(value) for value in rows], exact, asked))
        return _floating(rows.astype(float), asked)
    except OverflowError:
        raise MaxPlusError("the result is too large for a float; use a larger time unit") from None


def _arguments(x: Any) -> NDArray[Any]:
    """An array of floats, or else of Fractions or sympy objects."""
    x = list(x) if isinstance(x, Iterator) else x
    # numpy would make floats of some long integers.
    whole = isinstance(x, list | tuple) and all(type(value) is int for value in x)
    refuse_durations("x", x)
    try:
        rows = np.asarray(x, dtype=object if whole else None)
    except ValueError:
        raise MaxPlusError("x must have rows of equal length") from None
    if rows.ndim == 0 or rows.shape[-1] == 0:
        raise MaxPlusError(f"x must be a sequence of at least one number, not {x!r}")
    if rows.shape[-1] > MOST_ARGUMENTS:
        raise LimitError(f"x has {rows.shape[-1]:,} arguments, past the limit of {MOST_ARGUMENTS}")
    if rows.dtype.kind in "iu" and rows.ndim == 1:
        rows = rows.astype(object)
    if rows.dtype == object:
        for value in rows.flat:
            if not (is_sympy(value) or isinstance(value, numbers.Real | Decimal)):
                raise MaxPlusError(f"x must hold real numbers or sympy symbols, not {value!r}")
        if any(map(is_sympy, rows.flat)) or all(isinstance(v, numbers.Rational) for v in rows.flat):
            return rows
    elif rows.dtype.kind not in "iuf":
        raise MaxPlusError(f"x must hold real numbers or sympy symbols, not {rows.dtype.name}")
    rows = rows.astype(float)
    if not np.isfinite(rows).all():
        raise MaxPlusError(f"x must be finite, but it holds {rows[~np.isfinite(rows)][0]}")
    return rows


def _has_symbols(value: Any) -> bool:
    return is_sympy(value) and bool(value.free_symbols)


def _each_row(evaluate: Callable[[Sequence[Any]], Any], rows: NDArray[Any]) -> Any:
    results = np.empty(rows.shape[:-1], dtype=object)
    for index in np.ndindex(results.shape):
        results[index] = evaluate(list(rows[index]))
    return results[()]


def _scaled_p(x: Sequence[Any]) -> list[Any]:
    """k! p_k(x_0, …, x_(k−1)) for k = 1, …, len(x), with no division.

    k! p_k = Σ_w V_w(k−1−w), where V_w(j) = x_j^(j+1+w) − Σ_(l=1..j) C(j+1+w, l) x_j^l V_w(j−l).
    """
    count = len(x)
    powers = [[1, *(value**power for power in range(1, count + 1))] for value in x]
    totals: list[Any] = [0] * count
    for w in range(count):
        column: list[Any] = []
        for j in range(count - w):
            degree = j + 1 + w
            earlier = sum(
                math.comb(degree, i) * powers[j][i] * column[j - i] for i in range(1, j + 1)
            )
            column.append(powers[j][degree] - earlier)
            totals[degree - 1] += column[j]
    return totals


def _q(x: Sequence[Any], antiderivative: Antiderivative, p: Callable[[int, int], Any]) -> Any:
    """q_(k+1) from H_j, the j-th antiderivative of G, and p(n, m) = p_m(x_n, …, x_(n+m−1)).

    q_(k+1) = Σ_n Σ_(j=n..k) C(j, n) (−1)^(j−n) H_j(x_n) w, where w is 1 for j = k and
    p(n, k−j) − p(n+1, k−j) otherwise.
    """
    k = len(x) - 1
    return sum(
        math.comb(j, n)
        * (-1) ** (j - n)
        * antiderivative(j, x[n])
        * (1 if j == k else p(n, k - j) - p(n + 1, k - j))
        for n in range(k + 1)
        for j in range(n, k + 1)
    )


def _rational(row: Sequence[Any], antiderivative: Antiderivative, asked: Quantity) -> Fraction:
    x = [Fraction(int(value.numerator), int(value.denominator)) for value in row]
    unit = math.lcm(*(value.denominator for value in x))
    whole = [int(value * unit) for value in x]
    if asked == Excess(1):
        return Fraction(_scaled_p(whole)[-1], math.factorial(len(x)) * unit ** len(x))
    windows = [_scaled_p(whole[n:]) for n in range(len(x))]
    return Fraction(
        _q(x, antiderivative, lambda n, m: Fraction(windows[n][m - 1], math.factorial(m) * unit**m))
    )


def _rational_antiderivative(asked: Quantity, level: Any) -> Antiderivative | None:
    """H_j, where it takes rationals to rationals."""
    if isinstance(asked, Excess):
        power, threshold = asked.power, Fraction(0) if level is None else _decimal(level)
        everywhere = power > 0 and threshold == 0
        return lambda j, x: (
            (x - threshold) ** (power + j) / math.perm(power + j, j)
            if everywhere or x > threshold
            else 0
        )
    if isinstance(asked, Custom) and asked.is_expression and asked.function.free_symbols:
        polynomial = asked.function.as_poly(*asked.function.free_symbols)
        if polynomial is not None and all(c.is_Rational for c in polynomial.coeffs()):
            terms = [(power, _decimal(c)) for (power,), c in polynomial.terms()]
            return lambda j, x: sum(c * x ** (r + j) / math.perm(r + j, j) for r, c in terms)
    return None


def _decimal(value: Any) -> Fraction:
    return Fraction(str(value if isinstance(value, numbers.Rational) else float(value)))


def _symbolic(row: Sequence[Any], asked: Quantity, level: Any) -> Any:
    import sympy

    if len(row) > MOST_SYMBOLS:
        raise LimitError(f"x has {len(row)} symbolic arguments, past the limit of {MOST_SYMBOLS}")
    x = [sympy.sympify(value) for value in row]
    _, *generators = sympy.ring([f"x{n}" for n in range(len(x))], sympy.ZZ)
    if asked == Excess(1) and not _has_symbols(level):
        return _scaled_p(generators)[-1].as_expr(*x) / math.factorial(len(x))
    windows = [_scaled_p(generators[n:]) for n in range(len(x))]
    result = _q(
        x,
        _symbolic_antiderivative(asked, level, len(x)),
        lambda n, m: windows[n][m - 1].as_expr(*x) / math.factorial(m),
    )
    return sympy.expand(result) if result.is_polynomial() else result


def _symbolic_antiderivative(asked: Quantity, level: Any, count: int) -> Antiderivative:
    import sympy

    level = level if is_sympy(level) else sympy.Rational(_decimal(level or 0))
    if isinstance(asked, Transform):
        if level == 0:
            return lambda j, x: x**j / math.factorial(j)
        return lambda j, x: (-1 / level) ** j * sympy.exp(-level * x)
    if isinstance(asked, Excess):
        power = asked.power
        return lambda j, x: sympy.Piecewise(
            (
                (x - level) ** (power + j) / math.perm(power + j, j),
                (power and not level) or x > level,
            ),
            (0, True),
        )
    wait = sympy.Dummy("w", nonnegative=True)
    if asked.is_expression:
        function = asked.function.subs(dict.fromkeys(asked.function.free_symbols, wait))
    else:
        try:
            function = sympy.sympify(asked.function(wait), strict=True)
        except Exception as error:
            raise MaxPlusError(
                f"function cannot take a symbol ({error}); write it as a sympy expression"
            ) from error
    # Piecewise forms are integrated continuously; other discontinuous ones stay as integrals.
    found = [function.rewrite(sympy.Piecewise)]
    while len(found) < count and not found[-1].has(sympy.Integral, sympy.floor, sympy.ceiling):
        found.append(sympy.integrate(found[-1], wait))
    if len(found) == count and not found[-1].has(sympy.Integral):
        return lambda j, x: found[j].subs(wait, x)
    return lambda j, x: (
        sympy.Integral((x - wait) ** (j - 1) * function, (wait, 0, x)) / math.factorial(j - 1)
        if j
        else function.subs(wait, x)
    )


def _floating(rows: NDArray[np.float64], asked: Quantity) -> Any:
    from .float_terms import float_terms

    count = rows.shape[-1]
    flat = rows.reshape(-1, count)
    results, errors = np.empty((2, len(flat)))
    block = _BLOCK_ENTRIES // count**2
    for first in range(0, len(flat), block):
        part = slice(first, first + block)
        terms, rounding = float_terms(flat[part].T, asked, block)
        results[part], errors[part] = terms[-1], rounding[-1]
    if not np.isfinite(results).all():
        raise OverflowError
    if len(flat) and 0 < _scale(flat[errors.argmax()], results, asked) < errors.max() / _ACCURACY:
        warn(
            f"the sum cancels heavily at k = {count}: rounding may reach {errors.max():.2g} in "
            f"values up to {np.abs(results).max():.2g}; exact or sympy numbers avoid this"
        )
    return float(results[0]) if rows.ndim == 1 else results.reshape(rows.shape[:-1])


def _scale(row: NDArray[np.float64], results: NDArray[np.float64], asked: Quantity) -> float:
    """What an error is held against. A true 0 has no size, so that of M/D/1's term stands in."""
    steps = max(len(row) - 1, 1)
    with np.errstate(over="ignore"):
        return max(
            np.abs(results).max(), np.ptp(asked(row)) * (np.ptp(row) / steps) ** steps / steps
        )
