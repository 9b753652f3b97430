"""Matrices as text and as LaTeX."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from maxplus._entries.numbers import entry_text
from maxplus._support import PLAIN, is_infinite

EDGE = 6  # rows or columns shown at each end of a large matrix
DIGITS = 8


def shown_indices(length: int) -> list[int]:
    if length <= 3 * EDGE:
        return list(range(length))
    return [*range(EDGE), *range(length - EDGE, length)]


def matrix_text(rows: list[list[Any]], shape: tuple[int, ...], epsilon: float) -> str:
    """Aligned columns, from the entries at the `shown_indices`."""
    cells = _cells(rows, shape, lambda entry: entry_text(entry, epsilon), "…")
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(str.rjust, row, widths)) for row in cells)
    return "\n".join(f"[{line}]" for line in lines)


def matrix_latex(rows: list[list[Any]], shape: tuple[int, ...], epsilon: float) -> str:
    cells = _cells(rows, shape, lambda entry: entry_latex(entry, epsilon), r"\cdots")
    body = r" \\ ".join(" & ".join(row) for row in cells)
    columns = "c" * len(cells[0]) if cells else ""
    return rf"\left[\begin{{array}}{{{columns}}}{body}\end{{array}}\right]"


def entry_latex(entry: Any, epsilon: float) -> str:
    if type(entry) not in PLAIN:
        return str(entry._repr_latex_()).strip("$")
    if is_infinite(entry):
        return r"\varepsilon" if entry == epsilon else r"\infty" if entry > 0 else r"-\infty"
    if isinstance(entry, Fraction) and entry.denominator > 1:
        return rf"{'-' * (entry < 0)}\frac{{{abs(entry.numerator)}}}{{{entry.denominator}}}"
    mantissa, _, exponent = entry_text(entry).partition("e")
    return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa


def _cells(
    rows: list[list[Any]], shape: tuple[int, ...], text: Callable[[Any], str], gap: str
) -> list[list[str]]:
    cells = [[text(_rounded(entry)) for entry in row] for row in rows]
    if cells and len(cells[0]) < shape[1]:
        cells = [[*row[:EDGE], gap, *row[EDGE:]] for row in cells]
    if len(cells) < shape[0]:
        cells.insert(EDGE, [gap] * len(cells[0]))
    return cells


def _rounded(entry: Any) -> Any:
    if type(entry) is float and not entry.is_integer():
        return float(f"{entry:.{DIGITS}g}")
    return entry
