"""Single entries: what counts as one, and ⊕ and ⊗ on them."""

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ._errors import MaxPlusError

EPSILON = -math.inf
PLAIN = (int, float, Fraction)


def as_entry(name: str, value: Any) -> Any:
    """`value` as an int, a float, a Fraction or a symbolic expression."""
    if type(value) not in PLAIN:
        value = _converted(name, value)
    if type(value) is float and math.isnan(value):
        raise MaxPlusError(f"{name} is NaN; write ε as an infinity")
    return value


def _converted(name: str, value: Any) -> Any:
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
    if type(value) in PLAIN:
        return False
    from ._symbolic import Expression

    return isinstance(value, Expression)


def is_epsilon(entry: Any) -> bool:
    return type(entry) is float and entry == EPSILON


def is_infinite(entry: Any) -> bool:
    return type(entry) is float and math.isinf(entry)


def oplus(left: Any, right: Any) -> Any:
    """left ⊕ right."""
    if type(left) in PLAIN and type(right) in PLAIN:
        return left if left >= right else right
    if is_epsilon(left):
        return right
    return left if is_epsilon(right) else left + right


def otimes(left: Any, right: Any) -> Any:
    """left ⊗ right, where ε absorbs even +inf."""
    if is_epsilon(left) or is_epsilon(right):
        return EPSILON
    if type(left) not in PLAIN or type(right) not in PLAIN:
        return left * right
    # An integer too large for a float cannot be added to an infinity.
    return math.inf if is_infinite(left) or is_infinite(right) else left + right


def entry_text(entry: Any, epsilon: float = EPSILON) -> str:
    """An entry as it is displayed: 3 for 3.0, and ε for the given infinity."""
    if is_infinite(entry):
        return "ε" if entry == epsilon else "∞" if entry > 0 else "-∞"
    return str(entry + 0.0).removesuffix(".0") if type(entry) is float else str(entry)
