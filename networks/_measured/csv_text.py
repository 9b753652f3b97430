"""Files of measured times as rows of cells."""

import csv
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from maxplus import LimitError, ModelError
from maxplus._support import Floats, StrPath, decode, folded, located, read_bytes

from .column import DataRow, column_times
from .column_layout import ColumnLayout, find_layout, first_rows, is_comment, is_number, rows
from .selection import Selection
from .workbook import is_workbook, sheet_text

MAX_MEASURED_TIMES = 10_000_000
MAX_CSV_BYTES = 200_000_000
MAX_LINE_CHARACTERS = 1_000_000

_KEPT_CHARACTERS = 30_000_000
_QUOTED_NUMBER = re.compile(r'^"[0-9]+,[0-9]+"$', re.M)
_CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257)),
    *("cp932", "cp949", "gbk", "cp950", "cp874", "cp850", "mac_roman"),
)


class CsvText:
    """CSV text that is read once, however many of its columns are asked for."""

    def __init__(self, place: str, content: str | bytes, line_name: str = "line") -> None:
        """Bytes are a file as it was saved, and text is a grid of cells with commas between."""
        self._place, self._line_name = place, line_name
        self._is_grid = isinstance(content, str)
        self._rows: dict[tuple[str, int], list[DataRow] | None] = {}
        with located(place):
            text, guessed = (content, False) if isinstance(content, str) else decode(content)
            _check_size(text)
        self._undecided = content if guessed and isinstance(content, bytes) else None
        self._use(text)

    def times(self, selection: Selection) -> Floats:
        with located(self._place):
            wanted = [
                text for heading, values in selection.where for text in (heading, *values[:1])
            ]
            self._settle_code_page([*selection.headings, *wanted])
            layout = find_layout(self._heads, next(iter(selection.headings), None))._replace(
                place=self._place,
                line_name=self._line_name,
                is_grid=self._is_grid,
                quoted=bool(_QUOTED_NUMBER.search(self._text, 0, 2**16)),
            )
            return column_times(self._data_rows(layout), layout, selection)

    def _use(self, text: str) -> None:
        self._text, self._heads = text, first_rows(text, "," if self._is_grid else None)
        self._rows.clear()

    def _settle_code_page(self, words: list[str]) -> None:
        """Digits are alike in all code pages, so the right one is that which shows the words."""
        data, wanted = self._undecided, [folded(word) for word in words if not word.isascii()]

        def shows_all(text: str) -> bool:
            return all(map(folded(text).__contains__, wanted))

        if data is None or shows_all(self._text[: 2**20]):
            return
        for page in _CODE_PAGES:
            if shows_all(data[: 2**20].decode(page, errors="replace")):
                self._use(decode(data.decode(page, errors="replace").encode())[0])
                return

    def _data_rows(self, layout: ColumnLayout) -> Iterable[DataRow]:
        """Rows are kept from their second use on, if they are wide and fit in memory."""
        key = layout.delimiter, layout.skipped
        keep = key in self._rows and layout.width > 4 and len(self._text) <= _KEPT_CHARACTERS
        rows = self._rows.get(key) or _read_rows(self._text, layout)
        self._rows[key] = list(rows) if keep else None
        return self._rows[key] or rows


class Folder:
    """Where the paths in a model start. It keeps the last file read, for the next station."""

    def __init__(self, path: StrPath = "") -> None:
        self.path = Path(path)
        self._last: dict[tuple[Path, str | None], CsvText] = {}

    def find(self, name: StrPath) -> Path:
        path = self.path / name
        # A model written on Windows should load anywhere.
        return path if os.path.exists(path) else self.path / str(name).replace("\\", "/")

    def relative(self, path: Path) -> Path:
        try:
            return Path(os.path.relpath(path, self.path.resolve()))
        except ValueError:  # On another Windows drive.
            return path

    def times(self, path: Path, selection: Selection) -> Floats:
        key = path, selection.sheet
        if key in self._last:
            return self._last[key].times(selection)
        table, is_for_any_column = _open(path, selection)
        self._last = {key: table} if is_for_any_column else {}
        return table.times(selection)


def _open(path: Path, selection: Selection) -> tuple[CsvText, bool]:
    sheet = selection.sheet
    with located(path):
        data = read_bytes(path, MAX_CSV_BYTES)
        if is_workbook(data):
            text, by_heading = sheet_text(data, selection, MAX_CSV_BYTES)
        elif sheet is not None:
            raise ModelError("sheet= goes with an Excel workbook, and this file is text")
    if not is_workbook(data):
        return CsvText(str(path), data), True
    place = str(path) if sheet is None else f'{path}: sheet "{sheet}"'
    return CsvText(place, text, "row"), not by_heading


def _check_size(text: str) -> None:
    lines = text.count("\n")
    if lines > MAX_MEASURED_TIMES + 100:
        raise LimitError(f"{lines:,} lines, past the limit of {MAX_MEASURED_TIMES:,} times")
    for start in range(0, len(text) - MAX_LINE_CHARACTERS, MAX_LINE_CHARACTERS):
        if text.find("\n", start, start + MAX_LINE_CHARACTERS) < 0:
            raise LimitError(f"a line is past the limit of {MAX_LINE_CHARACTERS:,} characters")


def _read_rows(text: str, layout: ColumnLayout) -> Iterator[DataRow]:
    delimiter, skipped = layout.delimiter, layout.skipped
    if '" ' in text and delimiter != " ":
        text = re.sub(rf'" ++(?={re.escape(delimiter)}|$)', '"', text, flags=re.M)
    reader = rows(text, delimiter, skipped=skipped, strict=True)
    read = 0
    try:
        for cells in reader:
            line, read = read + 1, reader.line_num
            if line != read and not layout.is_grid:
                _check_spanning(skipped + line, cells, delimiter)
            if not (cells and cells[0][:1] == "#" and is_comment(cells)):
                yield skipped + line, cells
    except csv.Error:
        try:
            next(rows(text, delimiter, skipped=skipped + read))
            cause = "text follows a closing quote"
        except csv.Error:  # the one fault that stops a reader that is not strict
            cause = "a cell is too long"
        raise ModelError(f"line {skipped + read + 1}: a quote is not closed, or {cause}") from None


def _check_spanning(line: int, cells: list[str], delimiter: str) -> None:
    """A note may run over several lines, but two stray quotes must not swallow rows."""
    for cell in cells:
        for text in cell.split("\n")[1:]:
            parts = text.split(delimiter)
            if len(parts) >= len(cells) > 1 and any(map(is_number, map(str.strip, parts))):
                raise ModelError(f"line {line}: a quote is not closed on this line")
