"""Excel workbooks, by the same rules as CSV."""

import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest

from maxplus import LimitError, ModelError
from networks import law, load, samples, tandem
from tests import DATA

SHEET = "xl/worksheets/sheet1.xml"

pytestmark = pytest.mark.filterwarnings("error")


def write_workbook(path, sheets, shown_as=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet["A"][1:] if shown_as else ():
            cell.number_format = shown_as
    book.save(path)
    return path


def edit(path, part, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[part]
    parts[part] = parts[part].replace(old, new)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


@pytest.fixture
def book(tmp_path):
    return lambda *rows, **options: write_workbook(tmp_path / "t.xlsx", {"Data": rows}, **options)


def test_titles_units_notes_and_numbers_as_text(book):
    top = [["Line 3, week 12"], [], [None, "n", "cut\n(s)"], [None, None, "[s]"]]
    rows = [[None, 1, 0.1 + 0.2, None, "a note"], [], [None, 2, "1.125"], [None, 3], [None, 4, 7]]
    assert samples(book(*top, *rows), "cut (s)") == samples([0.3, 1.125, 7])


def test_elapsed_minutes_need_no_clock_option(book):
    assert samples(book(["t"], [45 / 1440], [1 / 12], shown_as="[m]"), unit="min").mean == 82.5


def test_sheets(tmp_path):
    path = write_workbook(tmp_path / "t.xlsx", {"Wash": [[1], [2]], "Dry": [["t"], [5]], "x": []})
    assert samples(path, sheet="wash") == samples([1, 2])
    with pytest.raises(ModelError, match='give sheet=; choose from "Wash", "Dry"'):
        samples(path)
    with pytest.raises(ModelError, match='did you mean "Dry"'):
        samples(path, sheet="Drry")
    assert samples(path, "t") == law(5)
    line = tandem([samples(path, sheet="Wash"), samples(path, "t", sheet="Dry")])
    line.save(tmp_path / "m.toml")
    assert (tmp_path / "m.toml").read_text().startswith("format = 2")
    assert load(tmp_path / "m.toml") == line
    assert samples(write_workbook(path, {"empty": [], "used": [[4]]})) == law(4)


def test_each_station_finds_the_sheet_with_its_heading(tmp_path):
    write_workbook(tmp_path / "t.xlsx", {"A": [["a", "t"], [1, 2]], "B": [["b", "t"], [3, 4]]})
    lines = [f'{name} = \'samples("t.xlsx", "{name}")\'' for name in "ab"]
    (tmp_path / "m.toml").write_text("\n".join(["[line]", "[stations]", *lines]))
    assert load(tmp_path / "m.toml") == tandem({"a": 1, "b": 3})
    with pytest.raises(ModelError, match="give sheet="):
        samples(tmp_path / "t.xlsx", "t")


def test_cells_formatted_as_times(book):
    assert samples(book(["t"], [time(0, 1, 30, 500_000)]), unit="s") == law(90.5)
    assert samples(book(["t"], [timedelta(hours=30)]), unit="h") == law(30)
    assert samples(book(["t"], [1.25], [70.25], shown_as="h:mm:ss"), unit="d") == samples(
        [1.25, 70.25]
    )
    assert samples(book(["t"], [time(0, 1, 30)], shown_as="mm:ss"), unit="s") == law(90)
    typed = book(["t"], [time(1, 30)], shown_as="h:mm")
    with pytest.raises(ModelError, match=r'row 2: "1:30" could be .* clock='):
        samples(typed, unit="s")
    assert samples(typed, unit="s", clock="m:ss") == law(90)
    night = [datetime(2024, 1, 2, 23, 15), datetime(2024, 1, 3)], [time(23, 50), time(0, 35)]
    assert samples(book(["a", "b"], *night), start="a", end="b", unit="min") == law(45)


def test_formulas(book):
    path = book(["n", "t"], [1, 4], [2, "=B2+2"])
    with pytest.raises(ModelError, match=r"row 3: .* has no value"):
        samples(path, "t")
    with zipfile.ZipFile(path) as archive:
        empty = b"<v />" if b"<v />" in archive.read(SHEET) else b"<v></v>"
    edit(path, SHEET, empty, b"<v>0</v>")
    with pytest.raises(ModelError, match="has no value"):
        samples(path, "t")
    edit(path, SHEET, b"<v>0</v>", b"<v>6</v>")
    assert samples(path, "t") == samples([4, 6])


@pytest.mark.parametrize(
    ("last", "message"),
    [([3, "#DIV/0!"], "row 4.* not a finite"), ([3, True], "row 4"), (["Summa", 10], "summary")],
)
def test_refusals(book, last, message):
    with pytest.raises(ModelError, match=message):
        samples(book(["n", "t"], [1, 4], [2, 6], last), "t")


def test_too_small_a_declared_range_loses_no_row(book):
    path = book([1], [2], [6])
    edit(path, SHEET, b'ref="A1:A3"', b'ref="A1:A1"')
    assert samples(path) == samples([1, 2, 6])


def test_the_older_file_format():
    path = DATA / "times.xls"
    assert samples(path, "minutes", where={"step": "wash"}) == samples([8, 12.5])
    assert samples(path, "lap", unit="s") == samples([45, 90, 108_000])


@pytest.mark.parametrize(
    ("part", "old", "new", "error", "message"),
    [
        (SHEET, b"<sheetData>", (b"<sheetData>", b" ", 101_000_000), LimitError, "unpacks"),
        ("xl/styles.xml", b"<fonts", (b"<fonts", b" ", 11_000_000), LimitError, "unpacks"),
        (SHEET, b'<row r="2"', b'<row r="999999999"', LimitError, "rows"),
        (SHEET, b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet', ModelError, "entity"),
        (SHEET, b"</sheetData>", b"", ModelError, "not an Excel workbook"),
    ],
    ids=["sheet", "styles", "rows", "entity", "cut short"],
)
def test_limits_and_damage(book, monkeypatch, part, old, new, error, message):
    monkeypatch.setattr("networks._measured.workbook._MAX_ROWS", 1000)
    path = book([1], [2])
    edit(path, part, old, new if isinstance(new, bytes) else new[0] + new[1] * new[2])
    with pytest.raises(error, match=message):
        samples(path)
