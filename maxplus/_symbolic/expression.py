"""The public face of a symbolic expression: operators, evaluation and display."""

import math
import numbers
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any, SupportsFloat, TypeAlias

import numpy as np

from maxplus._entries.arrays import Numbers
from maxplus._support import (
    Kind,
    MaxPlusError,
    Node,
    Number,
    Symbol,
    escape,
    evaluated,
    expression_text,
    listed_terms,
    refuse_durations,
    suggestion,
)
from maxplus._support.formulas import nodes

from .equality import equal, fingerprint

if TYPE_CHECKING:
    import sympy

Value: TypeAlias = SupportsFloat | Numbers


class Expression:
    """A (max,+) expression in symbols: `+` is ⊕, `*` is ⊗ and `**` is the power.

    Start from `symbol`. Parts are shared, never copied, so an expression with astronomically many
    terms stays small. It prints in ordinary notation, without the terms that can never be the
    largest, or in outline if it is long. `==` compares the functions.

    Parameters
    ----------
    value : number or Scalar
        The value of a constant expression, with ε as −inf.

    Raises
    ------
    MaxPlusError
        If `value` is not a number, or is NaN or +inf.

    Examples
    --------
    >>> from maxplus import symbol
    >>> x, y = symbol("x"), symbol("y")
    >>> (x + 2) * y
    max(x + y, y + 2)
    >>> ((x + 2) * y).evaluate({"x": 5, "y": 1})
    6
    """

    __slots__ = ("_node",)

    def __init__(self, value: object) -> None:
        node = value if isinstance(value, Node) else _as_node(value)
        if node is None:
            raise MaxPlusError(f"expected a number, not {value!r}; symbol() makes a symbol")
        self._node: Node = node

    def __add__(self, other: object) -> "Expression":
        return _combined(nodes.maximum, self._node, _as_node(other))

    def __radd__(self, other: object) -> "Expression":
        return _combined(nodes.maximum, _as_node(other), self._node)

    def __mul__(self, other: object) -> "Expression":
        return _combined(nodes.total, self._node, _as_node(other))

    def __rmul__(self, other: object) -> "Expression":
        return _combined(nodes.total, _as_node(other), self._node)

    def __pow__(self, exponent: Number) -> "Expression":
        factor = _as_number(exponent)
        if factor is None or not math.isfinite(factor):
            raise MaxPlusError(f"an exponent must be a finite number, not {exponent!r}")
        if factor < 0 and len(listed_terms(nodes.ordered(self._node))) != 1:
            raise MaxPlusError(f"{self} has no negative power: only a single term has an inverse")
        return Expression(nodes.multiple(self._node, factor))

    def __eq__(self, other: object) -> bool:
        try:
            node = _as_node(other)
        except MaxPlusError:
            return False
        return NotImplemented if node is None else equal(self._node, node)

    def __hash__(self) -> int:
        return hash(fingerprint(self._node))

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (nodes.flattened(self._node),)

    def __repr__(self) -> str:
        return expression_text(self._node, latex=False)

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"

    @property
    def symbols(self) -> tuple[str, ...]:
        """The names that `evaluate` needs."""
        return tuple(symbol.name for symbol in nodes.symbols(nodes.ordered(self._node)))

    def latex(self) -> str:
        r"""The expression as LaTeX.

        Returns
        -------
        str
            The printed form, for math mode.

        Examples
        --------
        >>> from maxplus import symbol
        >>> print((symbol("x") + 2).latex())
        \max\left(x,\; 2\right)
        """
        return expression_text(self._node, latex=True)

    def evaluate(
        self, values: "Mapping[str, Value] | Mapping[Expression, Value]"
    ) -> Number | np.ndarray:
        """The value of the expression at given values of its symbols.

        Parameters
        ----------
        values : mapping
            A number or an array for each symbol, keyed by the symbol or its name.

        Returns
        -------
        int, float, Fraction or ndarray
            Ints and Fractions stay exact. Arrays broadcast and give an array of floats.

        Raises
        ------
        MaxPlusError
            If a value is missing, NaN or +inf, or is negative for a nonnegative symbol.

        Examples
        --------
        >>> from maxplus import symbol
        >>> (symbol("x") * 3 + 5).evaluate({"x": [1, 4]})
        array([5., 7.])
        """
        if not isinstance(values, Mapping):
            raise MaxPlusError(f"values must map symbols to numbers, not {type(values).__name__}")
        named = {str(key): value for key, value in values.items()}
        order = nodes.ordered(self._node)
        given = {}
        for node in order:
            if node.kind is Kind.SYMBOL:
                given[node.data.name] = _value_of(node.data, named)
        try:
            np.broadcast_shapes(*{np.shape(value) for value in given.values()})
        except ValueError as error:
            raise MaxPlusError(f"the values do not broadcast together: {error}") from None
        return evaluated(order, given)

    def to_sympy(self) -> "sympy.Expr":
        """The expression in sympy, which must be installed.

        Returns
        -------
        sympy.Expr
            A `Max` of the terms that can be the largest.

        Raises
        ------
        LimitError
            If those are too many to list.

        Examples
        --------
        >>> from maxplus import symbol
        >>> (symbol("x") * 3 + 5).to_sympy()
        Max(5, x + 3)
        """
        import sympy

        order = nodes.ordered(self._node)
        terms = listed_terms(order)
        variables = {
            name: sympy.Symbol(name, nonnegative=True)
            if nonnegative
            else sympy.Symbol(name, real=True)
            for name, nonnegative, _ in nodes.symbols(order)
        }
        sums = [
            sympy.Add(term.constant, *(variables[s.name] * factor for s, factor in term.factors))
            for term in terms
        ]
        return sympy.Max(*sums, evaluate=False) if sums else -sympy.oo


def symbol(name: str, *, nonnegative: bool = False, latex: str | None = None) -> Expression:
    """A variable for (max,+) expressions.

    Parameters
    ----------
    name : str
        Symbols of the same name are the same.
    nonnegative : bool, default False
        Whether it is at least 0, as a service time is. A sum that has it then hides the same sum
        without it.
    latex : str, optional
        How to typeset it, if not as its name.

    Returns
    -------
    Expression
        The variable alone.

    Raises
    ------
    MaxPlusError
        If the name is blank or is not text.

    Examples
    --------
    >>> from maxplus import symbol
    >>> a, b = symbol("a", nonnegative=True), symbol("b", nonnegative=True)
    >>> a + a * b
    a + b
    """
    if not isinstance(name, str) or not name.strip():
        raise MaxPlusError(f"a symbol's name must be text that is not blank, not {name!r}")
    if latex is None:
        latex = name if len(name) == 1 and name.isalpha() else rf"\text{{{escape(name)}}}"
    return Expression(Node(Kind.SYMBOL, data=Symbol(name, bool(nonnegative), str(latex))))


def _value_of(variable: Symbol, named: Mapping[str, Any]) -> Any:
    name = variable.name
    if name not in named:
        hint = f"; among those given, {suggestion(name, named)}" if named else ""
        raise MaxPlusError(f'no value for symbol "{name}"{hint}')
    value: Any = _as_number(named[name])
    if value is None:
        try:
            value = np.asarray(named[name])
            if value.dtype.kind not in "iufO":
                raise TypeError
            value = value.astype(float, copy=False)
        except (TypeError, ValueError):
            raise MaxPlusError(f'symbol "{name}": {named[name]!r} is not numeric') from None
    if not np.all(value < math.inf):
        raise MaxPlusError(f'symbol "{name}": a value must be finite or ε, not NaN or +inf')
    if variable.nonnegative and np.any(value < 0):
        raise MaxPlusError(f'symbol "{name}" is nonnegative, but was given {np.min(value)}')
    return value


def _as_number(value: Any) -> Number | None:
    refuse_durations("a value", value)
    if isinstance(value, numbers.Rational):
        numerator, denominator = int(value.numerator), int(value.denominator)
        return numerator if denominator == 1 else Fraction(numerator, denominator)
    if isinstance(value, numbers.Real):
        return float(value)
    if not hasattr(value, "_as_entry"):  # as a Scalar has
        return None
    if value._sign < 0:
        raise MaxPlusError("a (min,+) number cannot be combined with a (max,+) expression")
    return _as_number(value._as_entry())


def _as_node(value: object) -> Node | None:
    if isinstance(value, Expression):
        return value._node
    number = _as_number(value)
    if number is not None and not number < math.inf:
        raise MaxPlusError(f"an expression takes finite numbers and ε, not {number}")
    return None if number is None else Node(Kind.CONSTANT, data=number)


def _combined(
    operation: Callable[[Node, Node], Node], left: Node | None, right: Node | None
) -> Any:
    return NotImplemented if left is None or right is None else Expression(operation(left, right))


def _restored(records: list[nodes.Record]) -> Expression:
    return Expression(nodes.restored(records))
