"""Where the wanted column is: the delimiter, the header and the first row of data."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from maxplus import ModelError
from maxplus._support import folded, narrow, nearest_name, suggestion

from .clocks import is_duration, is_moment

ONE_COLUMN = "\0"  # No text holds it.

_HEAD_ROWS = 300
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,'’\xa0\u202f]*(?:[eE][-+]?\d+)?")
_FAULTY_VALUE = re.compile(
    r"(?i)[-+−<>~]?[.,]?\d[\d.,:/ ]*\S{0,3}|n/?a|nan|null|-?inf|#\S+[!?a]|\?"
)
_UNIT = re.compile(
    r"(?i)[(\[]\D*[)\]]|[-=]+|[mµμun]?s|h|d|(sec|second|min|minute|hr|hour|day)s?|[hms]+:[hms:.0]+"
)


class HeadRow(NamedTuple):
    line: int  # the last one that it covers
    cells: list[str]


Heads = dict[str, list[HeadRow]]


class ColumnLayout(NamedTuple):
    delimiter: str
    position: int
    width: int
    skipped: int  # lines before the data
    first_rows: list[HeadRow]
    headings: list[str]
    place: str = ""  # the file, for a warning
    line_name: str = "line"
    is_grid: bool = False  # The cells were never text, so no delimiter can have been misread.
    quoted: bool = False  # A lone column has its commas in quotes, as it would for thousands too.

    @property
    def heading(self) -> str:
        return cell_at(self.headings, self.position)

    def at(self, line: int) -> str:
        return f"{self.line_name} {line}"

    def position_of(self, heading: str) -> int:
        positions = _positions(self.headings, heading)
        if not positions:
            names = [name[:200] for name in self.headings[:2000] if name]
            raise ModelError(f'no column "{heading}"; {suggestion(heading, names)}')
        if len(positions) > 1:
            raise ModelError(f'two columns are headed "{heading}"')
        return positions[0]


def rows(text: str, delimiter: str, *, skipped: int = 0, strict: bool = False) -> Any:
    """A csv reader of the lines after the first `skipped`; it counts them in `line_num`."""
    lines: Iterator[str] = islice(_lines(text), skipped, None)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**16) + 1 or len(text)
        yield from (line + "\n" for line in text[start:end].removesuffix("\n").split("\n"))
        start = end


def is_comment(cells: list[str]) -> bool:
    """A line that starts with "# ". Spreadsheets write #N/A, which is not one."""
    return cells[0] == "#" or cells[0].startswith("# ")


def first_rows(text: str, delimiter: str | None = None) -> Heads:
    """The first rows as each possible delimiter splits them; Excel may name the one in use."""
    if delimiter:
        return {delimiter: _head(text, delimiter)}
    declared = re.match(r'(?i)"?sep=([^"\n])"?\n', text)
    if declared:
        return {declared[1]: _head(text, declared[1])[1:]}
    return {mark: _head(text, mark) for mark in (";", "\t", "|", ",", " ", ONE_COLUMN)}


def find_layout(heads: Heads, column: str | None) -> ColumnLayout:
    scores = {
        mark: sum((len(row.cells) > 1 or mark == ONE_COLUMN) and _has_time(row) for row in head)
        for mark, head in heads.items()
    }
    delimiter = _delimiter(heads, scores, column) if len(heads) > 1 else next(iter(heads))
    return _layout(delimiter, heads[delimiter], column)


def _delimiter(heads: Heads, scores: dict[str, int], column: str | None) -> str:
    """`scores` counts the rows that each delimiter splits into cells with a value among them."""
    # Decimal commas also make a comma look like the delimiter, so it comes after the others.
    best = max(scores.values())
    likely = [mark for mark in heads if 2 * scores[mark] >= best]
    if column is not None:
        # A header decides, also where columns of unequal length leave most rows with one cell.
        for mark in [*likely, *(mark for mark in heads if mark not in likely and mark != " ")]:
            header = _named_header(heads[mark], column)
            if header and (len(header.cells) > 1 or mark == ONE_COLUMN):
                return mark
    if scores[ONE_COLUMN] == best:
        header = _last_heading(heads[","])
        if not scores[","] or (header and len(header.cells) == 1):
            return ONE_COLUMN
    return likely[0]


def _head(text: str, delimiter: str) -> list[HeadRow]:
    """The first rows that hold anything."""
    reader = rows(text[: 2**20], delimiter)
    head: list[HeadRow] = []
    try:
        for cells in reader:
            stripped = [cell.strip() for cell in cells]
            if any(stripped):
                head.append(HeadRow(reader.line_num, stripped))
            if len(head) == _HEAD_ROWS:
                break
    except csv.Error:
        pass  # The wrong delimiter, or a fault that reading the data will report.
    return head


def _has_number(row: HeadRow) -> bool:
    return not is_comment(row.cells) and any(map(is_number, row.cells))


def _has_time(row: HeadRow) -> bool:
    return not is_comment(row.cells) and any(map(is_value, row.cells))


def is_value(cell: str) -> bool:
    """A number, a duration or a moment."""
    return bool(cell) and (is_number(cell) or is_duration(cell) or is_moment(cell))


def is_number(cell: str) -> bool:
    return len(cell) < 400 and bool(_NUMBER.fullmatch(narrow(cell)))


def _headings(row: HeadRow) -> list[str]:
    """numpy writes its header as a comment."""
    return [row.cells[0].removeprefix("# "), *row.cells[1:]]


def _positions(headings: list[str], column: str) -> list[int]:
    exact = [index for index, cell in enumerate(headings) if cell == column.strip()]
    wanted = folded(column).split()
    return exact or [index for index, cell in enumerate(headings) if folded(cell).split() == wanted]


def _named_header(head: list[HeadRow], column: str) -> HeadRow | None:
    """The last row with this heading before numbers come under it; a title may hold it too."""
    header, position = None, 0
    for row in head:
        if header and is_value(cell_at(row.cells, position)) and not is_comment(row.cells):
            break
        if positions := _positions(_headings(row), column):
            header, position = row, positions[0]
    return header


def _last_heading(head: list[HeadRow]) -> HeadRow | None:
    header = None
    for row in head:
        alone = [cell for cell in row.cells if cell]
        if len(alone) == 1 and is_duration(alone[0]):
            break
        if _has_number(row) or _FAULTY_VALUE.fullmatch(row.cells[0][:100]):
            break
        if header and header.line + 1 == row.line and re.search(r"\d[.,]\d", row.cells[0]):
            break  # "about 2.5" under a heading is a faulty value, not a second heading.
        header = row
    return header


def cell_at(cells: list[str], position: int) -> str:
    return cells[position] if position < len(cells) else ""


def _layout(delimiter: str, head: list[HeadRow], column: str | None) -> ColumnLayout:
    if not head:
        raise ModelError("the file holds no times")
    header = _last_heading(head) if column is None else _named_header(head, column)
    if header and delimiter == " " and header.cells[0] == "#":
        header = HeadRow(header.line, header.cells[1:] or [""])
    skipped = header.line if header else head[0].line - 1
    data = [row for row in head if row.line > skipped and not is_comment(row.cells)]
    headings = _headings(header) if header else []
    if column is None:
        position = _only_column(header, data, delimiter)
        width = position + 1
        return ColumnLayout(delimiter, position, width, skipped, data, headings[:width])
    if header is None:
        raise ModelError(f'no column "{column}"; {_column_advice(head, column)}')
    position, *others = _positions(headings, column) or [0]
    if others:
        raise ModelError(f'line {header.line}: two columns are headed "{column}"')
    if data and _UNIT.fullmatch(cell_at(data[0].cells, position)) and not _has_number(data[0]):
        skipped = data.pop(0).line
    # Trailing delimiters give no room for more cells.
    named = max(index for index, cell in enumerate(header.cells) if cell or not index) + 1
    width = named if delimiter == "," else len(header.cells)
    return ColumnLayout(delimiter, position, width, skipped, data, headings)


def _only_column(header: HeadRow | None, data: list[HeadRow], delimiter: str) -> int:
    used = {index for row in data for index, cell in enumerate(row.cells) if cell}
    if len(used) <= 1:
        return min(used, default=0)
    if header and len(header.cells) > 1:
        names = [cell for cell in _headings(header) if cell]
        raise ModelError(f"there are several columns, so give column=; {suggestion('', names)}")
    doubt = " (or decimal commas)" if delimiter == "," else ""
    raise ModelError(f"there are several columns{doubt} and no header; add a row of headings")


def _column_advice(head: list[HeadRow], column: str) -> str:
    names = [cell for row in head[:30] if not _has_number(row) for cell in _headings(row) if cell]
    names = [name[:200] for name in names[:2000]]
    header = _last_heading(head)
    if nearest_name(column, names) or (names and not header):
        return suggestion(column, names)
    if header is None:
        return "the file has no header"
    return suggestion(column, [cell[:200] for cell in _headings(header)[:2000] if cell])
