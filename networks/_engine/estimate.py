"""A number that says how it was obtained and how far off it may be."""

import math
from dataclasses import dataclass, replace

_MOST_DIGITS = 10


@dataclass(frozen=True)
class Estimate:
    """A computed figure of a network.

    `error` is the half-width of a 95% interval when the figure was sampled, and an estimate of the
    numerical error otherwise. `note` is empty unless there is a caveat, such as a missed tolerance.

    >>> print(Estimate(23.66132, 0.0214, "simulation"))
    23.661 ± 0.022 (simulation)
    """

    value: float
    error: float
    method: str
    note: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", float(self.value))
        object.__setattr__(self, "error", float(self.error))

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        value, error = rounded(self.value, self.error)
        figure = value if error == "0" else f"{value} ± {error}"
        return f"{figure} ({'; '.join(filter(None, (self.method, self.note)))})"

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)


def rounded(value: float, error: float) -> tuple[str, str]:
    """Text for a value and its error: two digits of the error, rounded up, and the value to match.

    A value never gets more than ten digits; the error shown then covers that rounding.
    """
    if not math.isfinite(value):
        return str(value), "0"
    if error == 0 or not math.isfinite(error):
        return f"{value:.{_MOST_DIGITS + 2}g}", f"{error:g}"
    size = math.floor(math.log10(max(abs(value), error)))
    last = max(math.floor(math.log10(error)) - 1, size - _MOST_DIGITS + 1, -300)
    units = max(1, math.ceil(error / 10.0**last - 1e-9))
    shown = units * 10.0**last
    if last > 0 and size < 6:
        return f"{round(value, -last) + 0.0:.0f}", f"{shown:.0f}"
    if size < -4 or size > 9 or last > 0:
        return f"{value:.{max(size - last, 0)}e}", f"{shown:.2g}"
    return f"{value:.{-last}f}", f"{shown:.{-last}f}" if last >= -6 else f"{shown:.2g}"


def noted(estimate: Estimate, note: str) -> Estimate:
    return replace(estimate, note="; ".join(filter(None, (estimate.note, note))))


def shortfall(estimate: Estimate, tolerance: float) -> str:
    """A note if the tolerance was missed."""
    if estimate.error <= tolerance * abs(estimate.value):
        return ""
    return f"the tolerance {tolerance:g} was not reached within the work limit"
