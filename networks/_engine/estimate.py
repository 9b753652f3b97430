"""A number that says how it was obtained and how far off it may be."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

from maxplus._support import one_of

Basis = Literal["exact", "proven", "numerical", "sampled", "unchecked"]

_MOST_DIGITS = 10
_UNSURE_DIGITS = 6


@dataclass(frozen=True)
class Estimate:
    """A computed value, with how it was obtained and how far off it may be.

    Attributes
    ----------
    value : float
        The number itself, which `float` also gives.
    error : float
        How far `value` may be from the truth; `basis` says how firm that is.
    method : str
        How the value was obtained, in words for a reader.
    note : str
        Empty unless there is a caveat, such as a missed tolerance.
    basis : {"exact", "proven", "numerical", "sampled", "unchecked"}
        What the error rests on. An "exact" value is off by rounding at most. The truth surely lies
        within a "proven" error. A "numerical" error is estimated without random draws, for example
        from two solutions of different fineness. A "sampled" one is half a 95% interval. Nothing
        has confirmed an "unchecked" value, so its error is infinite and prints as "± ?". The basis
        plays no part in comparisons.

    Examples
    --------
    >>> from networks import Estimate
    >>> print(Estimate(23.66132, 0.0214, "simulation"))
    23.661 ± 0.022 (simulation)
    """

    value: float
    error: float
    method: str
    note: str = ""
    basis: Basis = field(default="numerical", compare=False, repr=False)

    def __post_init__(self) -> None:
        one_of("basis", self.basis, get_args(Basis))
        object.__setattr__(self, "value", float(self.value))
        object.__setattr__(self, "error", float(self.error))

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        value, error = rounded(self.value, self.error)
        shown = value if error == "0" else f"{value} ± {error}"
        return f"{shown} ({'; '.join(filter(None, (self.method, self.note)))})"

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)


def rounded(value: float, error: float) -> tuple[str, str]:
    """Text for a value and its error: two digits of the error, rounded up, and the value to match.

    A value never gets more than ten digits; the error shown then covers that rounding.
    """
    if not math.isfinite(value):
        return str(value), "0"
    if not math.isfinite(error):
        return f"{value:.{_UNSURE_DIGITS}g}", "?"
    if error == 0:
        return f"{value:.{_MOST_DIGITS + 2}g}", "0"
    size = math.floor(math.log10(max(abs(value), error)))
    last = max(math.floor(math.log10(error)) - 1, size - _MOST_DIGITS + 1, -300)
    units = max(1, math.ceil(error / 10.0**last - 1e-9))
    shown = units * 10.0**last
    if last > 0 and size < 6:
        return f"{round(value, -last) + 0.0:.0f}", f"{shown:.0f}"
    if size < -4 or size > 9 or last > 0:
        is_lost = abs(value) < 10.0**last / 2
        return "0" if is_lost else f"{value:.{max(size - last, 0)}e}", f"{shown:.2g}"
    return f"{value:.{-last}f}", f"{shown:.{-last}f}" if last >= -6 else f"{shown:.2g}"


def noted(estimate: Estimate, note: str) -> Estimate:
    """The estimate with one more caveat, unless it has that one already."""
    if note in estimate.note:
        return estimate
    return replace(estimate, note="; ".join(filter(None, (estimate.note, note))))


def weakest(*estimates: Estimate) -> Basis:
    """The basis of a value that is computed from all of these."""
    return max((estimate.basis for estimate in estimates), key=get_args(Basis).index)


def shortfall(estimate: Estimate, tolerance: float) -> str:
    """A note if the tolerance was missed."""
    if estimate.error <= tolerance * abs(estimate.value):
        return ""
    return f"the tolerance {tolerance:g} was not reached within the work limit"
