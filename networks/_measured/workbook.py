"""A sheet of an Excel workbook as CSV text, so that one set of rules reads both."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import Any

from maxplus import LimitError, MaxPlusError, ModelError
from maxplus._support import folded, progress, suggestion

from .selection import Selection, comparable

MAX_UNPACKED_BYTES = 100_000_000
MAX_SHEET_CELLS = 10_000_000  # the empty ones before the last of each row included

_MAX_PART_BYTES = 10_000_000  # of all but sheets and their text; it takes 50 times that in memory
_MAX_ROWS = 2**20
_TOP_ROWS, _TOP_CELLS = 300, 20_000  # of each sheet, to choose among them
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Rows = Iterable[list[str]]
Sheets = dict[str, tuple[bool, Callable[[], Rows]]]  # whether each is hidden, and its rows


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_OFFICE))


def sheet_text(data: bytes, selection: Selection, most_characters: int) -> tuple[str, bool]:
    """The wanted sheet, with one line for each row, and whether its heading picked it out."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it does not keep
            sheets = _xlsx_sheets(data) if data.startswith(_ZIP) else _xls_sheets(data)
            name, by_heading = _chosen(sheets, selection)
            with progress("reading a workbook", None) as advance:
                return _as_csv(sheets[name][1](), most_characters, advance), by_heading
    except (MaxPlusError, ImportError):
        raise
    except Exception as error:  # The readers raise errors of every kind on a damaged file.
        raise ModelError(
            "this is not an Excel workbook that can be read, or it has a password; save it as "
            f".xlsx or as CSV ({str(error)[:100] or type(error).__name__})"
        ) from None


def _chosen(sheets: Sheets, selection: Selection) -> tuple[str, bool]:
    """The sheet that is named, or the only one in use, or the only one with the heading."""
    if (name := selection.sheet) is not None:
        alike = [title for title in sheets if folded(title) == folded(name)]
        if name not in sheets and len(alike) != 1:
            raise ModelError(f'no sheet "{name}"; {suggestion(name, sheets)}')
        return name if name in sheets else alike[0], False
    shown = [title for title, (hidden, _) in sheets.items() if not hidden]
    if len(shown) == 1:
        return shown[0], False
    tops = {}
    for title in shown:
        cells = islice(chain.from_iterable(islice(sheets[title][1](), _TOP_ROWS)), _TOP_CELLS)
        tops[title] = {comparable(cell[:200]) for cell in cells if cell}
    used = [title for title in shown if tops[title]]
    headed = [title for title in used if set(map(comparable, selection.headings)) <= tops[title]]
    if len(used) != 1 and len(headed) != 1:
        raise ModelError(f"there are several sheets, so give sheet=; {suggestion('', sheets)}")
    return (headed or used)[0], len(used) > 1


def _as_csv(rows: Rows, most_characters: int, advance: Callable[[float], object]) -> str:
    text, cells = io.StringIO(), 0
    writer = csv.writer(text, lineterminator="\n")
    for number, row in enumerate(rows, start=1):
        cells += len(row)
        if number % 1000 == 0:
            advance(1000)
        if cells > MAX_SHEET_CELLS or number > _MAX_ROWS:
            raise LimitError(
                f"the sheet is past the limit of {MAX_SHEET_CELLS:,} cells or {_MAX_ROWS:,} rows; "
                "save it as CSV"
            )
        # Many cells can share one long text, so a small file may hold a great deal.
        if text.tell() + sum(map(len, row)) > most_characters:
            raise LimitError(f"the sheet is past the limit of {most_characters:,} characters")
        writer.writerow([" ".join(cell.split()) for cell in row])
    return text.getvalue()


def _check_archive(archive: zipfile.ZipFile) -> None:
    """zipfile unpacks no more than the size that an entry declares."""
    entries = archive.infolist()
    small = [e for e in entries if e.filename.endswith(("styles.xml", "workbook.xml", ".rels"))]
    for parts, limit in ((entries, MAX_UNPACKED_BYTES), (small, _MAX_PART_BYTES)):
        if (size := sum(entry.file_size for entry in parts)) > limit:
            raise LimitError(
                f"the workbook unpacks to {size:,} bytes, past the limit of {limit:,}; "
                "save the sheet as CSV"
            )
    for entry in entries:
        with archive.open(entry) as part:
            content = part.read(entry.file_size).replace(b"\0", b"")
        if b"<!ENTITY" in content and not entry.filename.endswith(".svg"):
            raise ModelError("XML entity declarations are not supported")


def _xlsx_sheets(data: bytes) -> Sheets:
    import openpyxl

    def opened(results: bool) -> Any:
        file = io.BytesIO(data)
        return openpyxl.load_workbook(file, read_only=True, data_only=results, keep_links=False)

    def cells_of(sheet: Any) -> Iterator[Any]:
        sheet.reset_dimensions()  # Some programs declare too small a range.
        return sheet.iter_rows()

    def text(cell: Any, result: Any) -> str:
        is_blank = result.value is None and result.data_type != "str"
        if cell.data_type == "f" and (is_blank or (is_stale and result.value == 0)):
            return "=formula never calculated"
        return _cell_text(result.value, result.number_format if result.is_date else "")

    def rows(sheet: Any) -> Rows:
        """Formulas and their results can only be read apart; the second pass starts if needed."""
        results = None
        for number, row in enumerate(cells_of(sheet)):
            if results is None and any(cell.data_type == "f" for cell in row):
                results = islice(cells_of(opened(True)[sheet.title]), number, None)
            pairs = zip(row, row if results is None else next(results), strict=True)
            yield ["" if cell.value is None else text(cell, result) for cell, result in pairs]

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_archive(archive)
        # A program that cannot calculate stores 0 for each formula, and asks Excel to do it.
        books = [name for name in archive.namelist() if name.endswith("workbook.xml")]
        is_stale = any(b'fullCalcOnLoad="1"' in archive.read(name) for name in books)
    return {
        sheet.title: (sheet.sheet_state != "visible", partial(rows, sheet))
        for sheet in opened(False).worksheets
    }


def _xls_sheets(data: bytes) -> Sheets:
    import xlrd
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype != xlrd.XL_CELL_DATE:
            return _cell_text(
                bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
            )
        shown = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
        epoch = MAC_EPOCH if book.datemode else WINDOWS_EPOCH
        return _cell_text(from_excel(cell.value, epoch, timedelta="[h" in shown), shown)

    def rows(sheet: Any) -> Rows:
        return (list(map(text, row)) for row in sheet.get_rows())

    return {s.name: (bool(s.visibility), partial(rows, s)) for s in book.sheets()}


def _cell_text(value: object, shown_as: str = "") -> str:
    """Numbers with the 15 digits that Excel keeps, and times as a clock shows them."""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    elif isinstance(value, datetime.datetime) and value.year <= 1904:
        # A duration of a day or more, which its format turns into a date in Excel's first year.
        first = (1904, 1, 1) if value.year == 1904 else (1899, 12, 31 - (2 < value.month < 12))
        value -= datetime.datetime(*first)
    if isinstance(value, datetime.timedelta):
        hours, rest = divmod(abs(value), datetime.timedelta(hours=1))
        clock = f"{'-' * (value.days < 0)}{hours}:{str(rest)[2:]}"
        # Excel takes a typed 01:30 for hours and minutes, whatever was meant, so it stays as typed.
        is_typed = "h" in shown_as.lower() and "s" not in shown_as.lower()
        return clock.removesuffix(":00") if is_typed else clock
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
