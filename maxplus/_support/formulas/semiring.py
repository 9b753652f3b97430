"""⊕ and ⊗ on single numbers and expressions."""

import math
from fractions import Fraction
from typing import Any

from .nodes import EPSILON

PLAIN = (int, float, Fraction)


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
