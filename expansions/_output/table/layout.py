"""A table as people read it: digits that follow the error, and each value's method beside it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from rich.cells import cell_len

from maxplus._support import formula, in_words, phrase, rounded
from networks import Estimate

from .cells import Cell, exact_text

WIDTH = 100

_MOST_CUT_DECIMALS = 8


@dataclass(frozen=True)
class Entry:
    """One cell. `marks` point to footnotes."""

    text: str
    number: bool = False
    error: str = ""
    marks: str = ""
    fraction: bool = False


@dataclass(frozen=True)
class Column:
    heading: str
    entries: list[Entry]

    @cached_property
    def numeric(self) -> bool:
        return all(entry.number for entry in self.entries if entry.text)


@dataclass(frozen=True)
class TableLayout:
    title: str
    columns: list[Column]
    notes: list[str]

    def rows(self) -> Iterator[tuple[Entry, ...]]:
        return zip(*(column.entries for column in self.columns), strict=True)


def lay_out(
    columns: Mapping[str, Sequence[Cell]],
    title: str,
    notes: Sequence[str],
    formats: Mapping[str, str],
    remarks: str | None,
    least_decimals: int | None,
) -> TableLayout:
    """A method shared by a whole column is named once, below the table.

    Mixed methods get a column of their own where there is room, and footnotes otherwise.
    """
    cuts = range(_MOST_CUT_DECIMALS, least_decimals - 1, -1) if least_decimals else ()
    for inline, decimals in [(True, None), (False, None), *((False, cut) for cut in cuts)]:
        footnotes: dict[str, str] = {}
        shared: dict[str, list[str]] = {}
        laid: list[Column] = []
        for name, cells in columns.items():
            if name == remarks:
                pairs = zip(laid[-1].entries, cells, strict=True)
                laid[-1].entries[:] = [_footnoted(e, [str(c or "")], footnotes) for e, c in pairs]
                continue
            methods = [cell.method if isinstance(cell, Estimate) else "" for cell in cells]
            distinct = set(methods) - {""}
            mixed = len(distinct) > 1
            entries = [
                _entry(cell, formats.get(name, ".10g"), footnotes, mixed and not inline, decimals)
                for cell in cells
            ]
            laid.append(Column(phrase(name), entries))
            if mixed and inline:
                laid.append(Column("method", [Entry(phrase(method)) for method in methods]))
            elif len(distinct) == 1:
                shared.setdefault(distinct.pop(), []).append(name)
        if sum(cell_len(aligned(column)[0]) + 2 for column in laid) - 2 <= WIDTH:
            break
    below = [f"Method for {in_words(names)}: {method}." for method, names in shared.items()]
    below += [f"[{mark}] {text}" for text, mark in footnotes.items()]
    return TableLayout(phrase(title), laid, [phrase(note) for note in (*below, *notes)])


def aligned(column: Column) -> list[str]:
    """The heading and the cells at one width, with decimal points and errors under each other."""
    entries = column.entries
    texts = [entry.text for entry in entries]
    if column.numeric and not any(entry.fraction for entry in entries):
        wholes = [len(text.partition(".")[0]) for text in texts]
        widest = max(wholes, default=0)
        texts = [" " * (widest - whole) + text for whole, text in zip(wholes, texts, strict=True)]
    errors = [entry.error and f" ± {entry.error}" for entry in entries]
    marks = [entry.marks and f" [{entry.marks}]" for entry in entries]
    cells = map("".join, zip(_padded(texts), _padded(errors), marks, strict=True))
    return _padded([column.heading, *cells])


def _padded(texts: list[str]) -> list[str]:
    width = max(map(cell_len, texts), default=0)
    return [text + " " * (width - cell_len(text)) for text in texts]


def _entry(
    cell: Cell, spec: str, footnotes: dict[str, str], with_method: bool, decimals: int | None
) -> Entry:
    if isinstance(cell, Estimate):
        value, error = rounded(cell.value, cell.error)
        if decimals and 0 < cell.error < 10.0 ** (1 - decimals):
            value = f"{cell.value:.{decimals}f}"
            units = math.ceil((cell.error + abs(float(value) - cell.value)) * 10**decimals)
            error = f"{units / 10**decimals:{f'.{decimals}f' if decimals < 6 else '.2g'}}"
        entry = Entry(value, True, error if cell.error and math.isfinite(cell.value) else "")
        return _footnoted(entry, [cell.method if with_method else "", cell.note], footnotes)
    if isinstance(cell, bool):
        return Entry("yes" if cell else "no")
    if isinstance(cell, Fraction) and cell.denominator > 1:
        top, bottom = map(exact_text, abs(cell).as_integer_ratio())
        math_form = rf"\displaystyle{'-' * (cell < 0)}\frac{{\strut {top}}}{{\strut {bottom}}}"
        return Entry(formula(exact_text(cell), math_form), True, fraction=True)
    if isinstance(cell, int | Fraction):
        return Entry(exact_text(cell), True)
    if isinstance(cell, float):
        return Entry(format(cell, spec if math.isfinite(cell) else ""), True)
    return Entry(phrase(cell or ""))


def _footnoted(entry: Entry, remarks: list[str], footnotes: dict[str, str]) -> Entry:
    marks = [footnotes.setdefault(remark, _mark(len(footnotes))) for remark in remarks if remark]
    return replace(entry, marks=",".join(marks))


def _mark(index: int) -> str:
    """a to z, then aa, ab and so on."""
    high, low = divmod(index, 26)
    return (_mark(high - 1) if high else "") + chr(ord("a") + low)
