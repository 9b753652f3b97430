"""Reading one column of times."""

import csv
import re
from array import array
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from maxplus import LimitError, ModelError
from maxplus._support import StrPath, decode, folded, located, read_bytes

from .decimals import to_times
from .layout import Layout, find_layout, first_rows, is_comment, is_number, rows
from .summaries import check_labels, check_values

MAX_MEASURED_TIMES = 10_000_000
MAX_CSV_BYTES = 200_000_000
MAX_LINE_CHARACTERS = 1_000_000

Row = tuple[int, list[str]]  # the line on which it starts, and its cells

_KEPT_CHARACTERS = 30_000_000
_QUOTED_NUMBER = re.compile(r'^"[0-9]+,[0-9]+"$', re.M)
_CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257)),
    *("cp932", "cp949", "gbk", "cp950", "cp874", "cp850", "mac_roman"),
)


class TimesFile:
    """A CSV file that is read once, however many of its columns are asked for."""

    def __init__(self, path: StrPath) -> None:
        self.path = path
        self._rows: dict[tuple[str, int], list[Row] | None] = {}
        with located(path):
            data = read_bytes(path, MAX_CSV_BYTES)
            text, guessed = decode(data)
            _check_size(text)
        self._undecided = data if guessed else None
        self._use(text)

    def times(self, column: str | None, largest: float) -> NDArray[np.float64]:
        """The numbers from 0 to `largest` under a heading, or in the only column."""
        with located(self.path):
            self._settle_code_page(column or "")
            layout = find_layout(self._heads, column)
            cells, lines = _cells(self._data_rows(layout), layout)
            quoted = bool(_QUOTED_NUMBER.search(self._text, 0, 2**16))
            times = to_times(cells, lines.__getitem__, layout, float(largest), quoted)
        check_values(times, layout, self.path)
        return times

    def _use(self, text: str) -> None:
        self._text, self._heads = text, first_rows(text)
        self._rows.clear()

    def _settle_code_page(self, column: str) -> None:
        """Digits are alike in all code pages, so the right one is that which shows the heading."""
        data = self._undecided
        if data is None or folded(column) in folded(self._text[: 2**16]):
            return
        for page in _CODE_PAGES:
            if folded(column) in folded(data[: 2**16].decode(page, errors="replace")):
                self._use(decode(data.decode(page, errors="replace").encode())[0])
                return

    def _data_rows(self, layout: Layout) -> Iterable[Row]:
        """Rows are kept from their second use on, if they are wide and fit in memory."""
        key = layout.delimiter, layout.skipped
        keep = key in self._rows and layout.width > 4 and len(self._text) <= _KEPT_CHARACTERS
        rows = self._rows.get(key) or _read_rows(self._text, layout)
        self._rows[key] = list(rows) if keep else None
        return self._rows[key] or rows


def _check_size(text: str) -> None:
    lines = text.count("\n")
    if lines > MAX_MEASURED_TIMES + 100:
        raise LimitError(f"{lines:,} lines, past the limit of {MAX_MEASURED_TIMES:,} times")
    for start in range(0, len(text) - MAX_LINE_CHARACTERS, MAX_LINE_CHARACTERS):
        if text.find("\n", start, start + MAX_LINE_CHARACTERS) < 0:
            raise LimitError(f"a line is past the limit of {MAX_LINE_CHARACTERS:,} characters")


def _read_rows(text: str, layout: Layout) -> Iterator[Row]:
    delimiter, skipped = layout.delimiter, layout.skipped
    if '" ' in text and delimiter != " ":
        text = re.sub(rf'" ++(?={re.escape(delimiter)}|$)', '"', text, flags=re.M)
    reader = rows(text, delimiter, skipped=skipped, strict=True)
    read = 0
    try:
        for cells in reader:
            line, read = read + 1, reader.line_num
            if line != read:
                _check_spanning(skipped + line, cells, delimiter)
            if cells and not (cells[0][:1] == "#" and is_comment(cells)):
                yield skipped + line, cells
    except csv.Error as error:
        cause = "a cell is too long" if "limit" in str(error) else "text follows a closing quote"
        raise ModelError(f"line {skipped + read + 1}: a quote is not closed, or {cause}") from None


def _cells(data: Iterable[Row], layout: Layout) -> tuple[str, "array[int]"]:
    """The column's cells that are not empty, one on each line, and where each was."""
    position, width = layout.position, layout.width
    blocks: list[str] = []
    block: list[str] = []
    lines = array("l")
    last_rows: deque[Row] = deque(maxlen=10)
    for row in data:
        line, cells = row
        if len(cells) != width:
            _check_width(line, cells, layout)
        if position < len(cells) and (cell := cells[position].strip()):
            if "\n" in cell:
                raise ModelError(f"line {line}: a time runs over several lines")
            block.append(cell)
            lines.append(line)
            last_rows.append(row)
            if len(block) == 2**16:
                blocks.append("\n".join(block))
                block.clear()
    if not lines:
        raise ModelError("the column holds no times")
    check_labels(last_rows, layout)
    return "\n".join(blocks + block), lines


def _check_width(line: int, cells: list[str], layout: Layout) -> None:
    if any(cell.strip() for cell in cells[layout.width :]):
        hint = "; decimal commas need quotes, or semicolons between columns"
        raise ModelError(
            f"line {line} has more cells than the header{hint * (layout.delimiter == ',')}"
        )
    if layout.delimiter == " " and len(cells) < layout.width:
        raise ModelError(f"line {line} lacks a cell, and spaces do not show which")


def _check_spanning(line: int, cells: list[str], delimiter: str) -> None:
    """A note may run over several lines, but two stray quotes must not swallow rows."""
    for cell in cells:
        for text in cell.split("\n")[1:]:
            parts = text.split(delimiter)
            if len(parts) >= len(cells) > 1 and any(map(is_number, map(str.strip, parts))):
                raise ModelError(f"line {line}: a quote is not closed on this line")
