"""A table as programs read it: every digit, in flat columns."""

import csv
import io
import json
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from maxplus._support import printable
from networks import Estimate

from .cells import Cell, exact_text

_PARTS = ("error", "method", "note")
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def flattened(columns: Mapping[str, Sequence[Cell]]) -> dict[str, list[Cell]]:
    """A column `x` of estimates becomes `x`, `x_error`, `x_method` and `x_note`."""
    flat: dict[str, list[Cell]] = {}
    for name, cells in columns.items():
        flat[name] = list(map(_plain, cells))
        if any(isinstance(cell, Estimate) for cell in cells):
            for part in _PARTS:
                flat[f"{name}_{part}"] = [_plain(getattr(cell, part, None)) for cell in cells]
    return flat


def as_csv(columns: Mapping[str, Sequence[Cell]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in (list(columns), *zip(*columns.values(), strict=True)):
        writer.writerow(map(_csv_cell, row))
    return text.getvalue()


def as_json(columns: Mapping[str, Sequence[Cell]], title: str, notes: Sequence[str]) -> str:
    rows = [
        dict(zip(columns, map(_json_cell, row), strict=True))
        for row in zip(*columns.values(), strict=True)
    ]
    document = {"title": title, "notes": list(notes), "rows": rows}
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _plain(cell: Cell) -> Cell:
    if isinstance(cell, Estimate):
        return cell.value
    return str(cell) if isinstance(cell, str) else cell


def _csv_cell(cell: Cell) -> Cell:
    if isinstance(cell, str):
        text = printable(cell)
        # The apostrophe keeps a spreadsheet from running the text as a formula.
        return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
    return exact_text(cell) if isinstance(cell, Fraction) else cell


def _json_cell(cell: Cell) -> Cell:
    if isinstance(cell, float) and not math.isfinite(cell):
        return None if math.isnan(cell) else str(cell)
    return exact_text(cell) if isinstance(cell, Fraction) else cell
