"""Reading one column of times."""

import csv
import re
from array import array
from collections import deque

import numpy as np
from numpy.typing import NDArray

from maxplus import LimitError, ModelError

from .._messages import located
from .._text_files import StrPath, decode, folded, read_bytes
from .decimals import to_times
from .layout import Layout, Row, find_layout, is_comment, rows

MAX_MEASURED_TIMES = 10_000_000
MAX_CSV_BYTES = 200_000_000
MAX_LINE_CHARACTERS = 1_000_000

_CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257)),
    *("cp932", "cp949", "gbk", "cp950", "cp874", "cp850", "mac_roman"),
)
_SUMMARY = re.compile(
    r"(grand |sub)?(totale?|sum|summe|gesamt|mean|average|avg|mittelwert|moyenne|median|std|stdev"
    r"|count|합계|평균|合計|合计|平均|итого)s?:?"
)


def read_times(path: StrPath, column: str | None, largest: float) -> NDArray[np.float64]:
    """The numbers from 0 to `largest` under a heading, or in a file's only column."""
    with located(path):
        text = _text(read_bytes(path, MAX_CSV_BYTES), column)
        _check_size(text)
        layout = find_layout(text, column)
        cells, lines = _cells(text, layout)
        del text
        return to_times(cells, lines.__getitem__, layout, float(largest))


def _text(data: bytes, column: str | None) -> str:
    """Digits are alike in all code pages, so the right one is that which shows the heading."""
    text, guessed = decode(data)
    if guessed and column and not column.isascii():
        for page in _CODE_PAGES:
            if folded(column) in folded(data[: 2**16].decode(page, errors="replace")):
                return decode(data.decode(page, errors="replace").encode())[0]
    return text


def _check_size(text: str) -> None:
    lines = text.count("\n")
    if lines > MAX_MEASURED_TIMES + 100:
        raise LimitError(
            f"{lines:,} lines, past the limit of {MAX_MEASURED_TIMES:,} measured times"
        )
    for start in range(0, len(text) - MAX_LINE_CHARACTERS, MAX_LINE_CHARACTERS):
        if text.find("\n", start, start + MAX_LINE_CHARACTERS) < 0:
            raise LimitError(f"a line is past the limit of {MAX_LINE_CHARACTERS:,} characters")


def _cells(text: str, layout: Layout) -> tuple[str, "array[int]"]:
    """The column's cells that are not empty, one on each line, and where each was."""
    delimiter, position, width, skipped, _ = layout
    if '" ' in text and delimiter != " ":
        text = re.sub(rf'" ++(?={re.escape(delimiter)}|$)', '"', text, flags=re.M)
    reader = rows(text, delimiter, skipped=skipped, strict=True)
    blocks: list[str] = []
    block: list[str] = []
    lines = array("l")
    last_rows: deque[list[str]] = deque(maxlen=10)
    previous = 0
    try:
        for cells in reader:
            first, previous = previous + 1, reader.line_num
            if first != previous:
                _check_spanning(Row(skipped + first, cells), layout)
            if not cells or (cells[0][:1] == "#" and is_comment(cells)):
                continue
            if len(cells) != width:
                _check_width(Row(skipped + first, cells), layout)
            if position < len(cells) and (cell := cells[position].strip()):
                block.append(cell)
                lines.append(skipped + first)
                last_rows.append(cells)
                if len(block) == 2**16:
                    blocks.append("\n".join(block))
                    block.clear()
    except csv.Error as error:
        cause = "a quote is not closed, or text follows a closing quote"
        cause = "a cell is too long, or a quote is not closed" if "limit" in str(error) else cause
        raise ModelError(f"line {skipped + previous + 1}: {cause}") from None
    if not lines:
        raise ModelError("the column holds no times")
    _check_summaries(list(map(Row, lines[-len(last_rows) :], last_rows)), layout)
    return "\n".join(blocks + block), lines


def _check_width(row: Row, layout: Layout) -> None:
    if any(cell.strip() for cell in row.cells[layout.width :]):
        hint = "; decimal commas need quotes, or semicolons between columns"
        raise ModelError(
            f"line {row.line} has more cells than the header{hint * (layout.delimiter == ',')}"
        )
    if layout.delimiter == " " and len(row.cells) < layout.width:
        raise ModelError(f"line {row.line} lacks a cell, and spaces do not show which")


def _check_spanning(row: Row, layout: Layout) -> None:
    """A note may run over several lines, but two stray quotes must not swallow rows."""
    for position, cell in enumerate(row.cells):
        for line in cell.split("\n")[1:]:
            swallowed = line.split(layout.delimiter)[layout.position :][:1]
            if position == layout.position or (
                layout.delimiter in line and re.fullmatch(r"[0-9.,]+", "".join(swallowed).strip())
            ):
                raise ModelError(f"line {row.line}: a quote is not closed on this line")


def _check_summaries(last_rows: list[Row], layout: Layout) -> None:
    """A total under the data would pass for one more time."""
    usual = {folded(cell) for row in layout.first_rows[:1] for cell in row.cells}
    for row in last_rows:
        for cell in row.cells:
            if folded(cell) not in usual and _SUMMARY.fullmatch(folded(cell)):
                raise ModelError(
                    f'line {row.line}: "{cell.strip()}" looks like a summary, not a measured '
                    "time; remove the row"
                )
