"""A number that says how it was obtained and how far off it may be."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, SupportsFloat, get_args

from maxplus._support import one_of, rounded, set_fields

Basis = Literal["exact", "proven", "numerical", "sampled", "unchecked"]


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
        set_fields(self, value=float(self.value), error=float(self.error))

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        value, error = rounded(self.value, self.error)
        shown = value if error == "0" else f"{value} ± {error}"
        return f"{shown} ({'; '.join(filter(None, (self.method, self.note)))})"

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)


def exactly(value: SupportsFloat) -> Estimate:
    return Estimate(float(value), 0.0, "exact", basis="exact")


def noted(estimate: Estimate, *caveats: str) -> Estimate:
    """The estimate with more caveats, each of them once."""
    clauses = (clause for note in (estimate.note, *caveats) for clause in note.split("; "))
    return replace(estimate, note="; ".join(dict.fromkeys(filter(None, clauses))))


def scaled(estimate: Estimate, factor: float) -> Estimate:
    return replace(estimate, value=factor * estimate.value, error=factor * estimate.error)


def reciprocal(estimate: Estimate) -> Estimate:
    """A capacity from a cycle time, with the error of the wider side."""
    value = 1 / estimate.value if estimate.value else math.inf
    least = estimate.value - estimate.error
    error = estimate.error and (estimate.error * value / least if least > 0 else math.inf)
    return replace(estimate, value=value, error=error)


def weakest(*estimates: Estimate) -> Basis:
    """The basis of a value that is computed from all of these."""
    return max((estimate.basis for estimate in estimates), key=get_args(Basis).index)


def shortfall(estimate: Estimate, tolerance: float) -> str:
    """A note if the tolerance was missed."""
    if estimate.error <= tolerance * abs(estimate.value):
        return ""
    return f"the tolerance {tolerance:g} was not reached within the work limit"
