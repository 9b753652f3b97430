"""What a table can hold, and the text of one cell."""

import numbers
from decimal import Decimal
from fractions import Fraction

from maxplus._support import Marked
from networks import Estimate

Cell = str | bool | int | float | Fraction | Estimate | None


def as_cell(value: object) -> Cell:
    """`value` as one of the plain types of `Cell`; numpy scalars lose their wrapping."""
    if value is None or isinstance(value, bool | Fraction | Estimate | Marked):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    return float(value) if isinstance(value, numbers.Real) else str(value)


def exact_text(number: int | Fraction) -> str:
    """Every digit, as "p/q"; `str` refuses integers of more than 4,300 digits."""
    parts = number.as_integer_ratio()
    return "/".join(str(Decimal(part)) for part in (parts[:1] if parts[1] == 1 else parts))
