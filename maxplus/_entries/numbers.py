"""Single entries: what counts as one, and its text."""

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any

from maxplus._support import EPSILON, PLAIN, MaxPlusError, Node, is_infinite, refuse_durations


def is_plain(value: Any) -> bool:
    """Whether `value` is an int, a float or a Fraction that is fit to be an entry as it is."""
    if type(value) is Fraction:  # one made of numpy's integers keeps them, and would overflow
        return type(value.numerator) is type(value.denominator) is int
    return type(value) in PLAIN and value == value


def as_entry(name: str, value: Any) -> Any:
    """`value` as an int, a float, a Fraction or a symbolic expression."""
    entry = value if is_plain(value) else _converted(name, value)
    if type(entry) is float and math.isnan(entry):
        raise MaxPlusError(f"{name} is NaN; write ε as an infinity")
    return entry


def _converted(name: str, value: Any) -> Any:
    refuse_durations(name, value)
    if not isinstance(value, bool):
        if isinstance(value, numbers.Integral):
            return int(value)
        if isinstance(value, numbers.Rational):
            return Fraction(int(value.numerator), int(value.denominator))
        if isinstance(value, Decimal):
            return Fraction(value) if value.is_finite() else float(value)
        if isinstance(value, numbers.Real):
            return float(value)
        if hasattr(value, "_as_entry"):
            return value._as_entry()
        if is_expression(value):
            return value
    raise MaxPlusError(f"{name} must be a real number, not {value!r}")


def is_expression(value: object) -> bool:
    return type(value) not in PLAIN and isinstance(getattr(value, "_node", None), Node)


def entry_text(entry: Any, epsilon: float = EPSILON) -> str:
    """An entry as it is displayed: 3 for 3.0, and ε for the given infinity."""
    if is_infinite(entry):
        return "ε" if entry == epsilon else "∞" if entry > 0 else "-∞"
    return str(entry + 0.0).removesuffix(".0") if type(entry) is float else str(entry)
