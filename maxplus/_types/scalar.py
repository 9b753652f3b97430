"""Numbers whose + and * are ⊕ and ⊗."""

import math
import numbers
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import total_ordering
from typing import Any, ClassVar, Self

from maxplus._entries.numbers import as_entry, entry_text, is_expression
from maxplus._support import MaxPlusError, Number, is_infinite, oplus, otimes

from .display import entry_latex


@total_ordering
class Scalar:
    """A (max,+) number: `+` is the maximum, `*` the sum, `/` the difference, `**` the multiple.

    Plain numbers mix in on either side. Integers and Fractions stay exact.

    Parameters
    ----------
    value : int, float, Fraction or Scalar
        The number, with ε as −inf.

    Raises
    ------
    MaxPlusError
        If `value` is NaN or is not a real number.

    Examples
    --------
    >>> from maxplus import Scalar
    >>> Scalar(2) * 3 + 4
    Scalar(5)
    >>> print(Scalar(float("-inf")) * float("inf"))
    ε
    """

    __slots__ = ("_value",)
    _sign: ClassVar[int] = 1
    __array_ufunc__ = None  # numpy numbers then leave the operation to this class

    def __init__(self, value: "Number | Decimal | Scalar") -> None:
        if isinstance(value, Scalar):
            value = value.value
        self._value = as_entry("a scalar", value)
        if is_expression(self._value):
            raise MaxPlusError("a scalar holds a number; an expression already has ⊕ and ⊗")

    @property
    def value(self) -> int | float | Fraction:
        """The plain number."""
        return self._value

    def __add__(self, other: object) -> Self:
        return self._combine(oplus, other)

    def __mul__(self, other: object) -> Self:
        return self._combine(otimes, other)

    __radd__ = __add__
    __rmul__ = __matmul__ = __rmatmul__ = __mul__

    def __truediv__(self, other: object) -> Self:
        return self._combine(lambda left, right: otimes(left, _inverse(right)), other)

    def __rtruediv__(self, other: object) -> Self:
        return self._combine(lambda right, left: otimes(left, _inverse(right)), other)

    def __pow__(self, exponent: object) -> Self:
        times = as_entry("the exponent", exponent)
        if is_expression(times) or is_infinite(times):
            raise MaxPlusError(f"the exponent must be a finite number, not {exponent!r}")
        if times == 0:
            return type(self)(0)
        base = self._value if times > 0 else _inverse(self._value)
        return type(self)(base if is_infinite(base) else base * abs(times))

    def __eq__(self, other: object) -> bool:
        value = self._number(other)
        return NotImplemented if value is None else bool(self._value == value)

    def __lt__(self, other: object) -> bool:
        value = self._number(other)
        return NotImplemented if value is None else bool(self._value < value)

    def __hash__(self) -> int:
        return hash(self._value)

    def __float__(self) -> float:
        return float(self._value)

    def __int__(self) -> int:
        return int(self._value)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._value!r})"

    def __str__(self) -> str:
        return entry_text(self._value, -self._sign * math.inf)

    def __format__(self, specification: str) -> str:
        return format(float(self), specification) if specification else str(self)

    def _repr_latex_(self) -> str:
        return f"${entry_latex(self._value, -self._sign * math.inf)}$"

    def _as_entry(self) -> Any:
        return self._value

    def _number(self, other: object) -> Any:
        if isinstance(other, Scalar):
            return other._value
        return other if isinstance(other, numbers.Real | Decimal) else None

    def _combine(self, operation: Callable[[Any, Any], Any], other: object) -> Any:
        if isinstance(other, Scalar) and other._sign != self._sign:
            raise MaxPlusError("a (max,+) and a (min,+) number cannot be combined")
        if self._number(other) is not None:
            sign, value = self._sign, as_entry("the other operand", other)
            return type(self)(sign * operation(sign * self._value, sign * value))
        if self._sign > 0 and operation in (oplus, otimes) and is_expression(other):
            return operation(other, self._value)
        return NotImplemented


class MinPlusScalar(Scalar):
    """A (min,+) number: as `Scalar`, but `+` is the minimum and ε is +inf.

    Parameters
    ----------
    value : int, float, Fraction or Scalar
        The number, with ε as +inf.

    Examples
    --------
    >>> from maxplus import MinPlusScalar
    >>> MinPlusScalar(2) * 3 + 4
    MinPlusScalar(4)
    """

    __slots__ = ()
    _sign = -1


def _inverse(entry: Any) -> Any:
    if is_infinite(entry):
        raise MaxPlusError("ε and the other infinity have no inverse under ⊗")
    return -entry
