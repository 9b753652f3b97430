"""Whether a column's decimal mark is a point or a comma, and its cells as numbers."""

import re
from typing import NoReturn

import numpy as np

from maxplus._support import Floats, warn

from .clocks import Refuse
from .column_layout import ONE_COLUMN, ColumnLayout, is_number, is_value

# All patterns work on a whole column at once, which has one cell on each line.
_SPACED_GROUP = re.compile(r"(?<=[0-9])[ '’\xa0\u202f](?=[0-9]{3}(?![0-9]))")
_WHOLE = re.compile(r"^[0-9]+$", re.M)
_HUNDREDS = re.compile(r"^[1-9][0-9]{2}$", re.M)


def _certain(mark: str) -> re.Pattern[str]:
    """A cell in which `mark` is decimal, since it cannot part thousands."""
    return re.compile(rf"^(?![1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}$)[0-9]*[{mark}][0-9eE+-]*$", re.M)


def _grouped(mark: str, group: str) -> re.Pattern[str]:
    """A cell in which `group` can only part thousands."""
    three = rf"[{group}][0-9]{{3}}"
    return re.compile(rf"^[0-9]{{1,3}}{three}(?:{three}|[{mark}][0-9])", re.M)


def _faulty(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{3}})++|[0-9]++" if group else "[0-9]++"
    number = rf"[-+]?(?:(?:{whole})(?:[{mark}][0-9]*+)?|[{mark}][0-9]++)(?:[eE][-+]?[0-9]++)?"
    return re.compile(rf"^(?!{number}$)", re.M)


def to_numbers(column: str, layout: ColumnLayout, refuse_cell: Refuse) -> Floats:
    """The number on each line of `column`."""
    if any(space in column for space in " '’\xa0\u202f"):
        column = _SPACED_GROUP.sub("", column)

    def refuse(offset: int, cause: str) -> NoReturn:
        refuse_cell(column.count("\n", 0, offset), cause)

    mark, group = _marks(column, layout, refuse)
    if fault := _faulty(mark, group).search(column):
        cell = column[fault.start() : fault.start() + 200].partition("\n")[0]
        refuse(fault.start(), _what_is_wrong(cell))
    plain = (column.replace(group, "") if group else column).replace(",", ".")
    return np.fromstring(plain, sep="\n")


def _what_is_wrong(cell: str) -> str:
    if is_value(cell) and not is_number(cell):
        return "is not a plain number, as the cells above are; write them all in one way"
    if cell.startswith("="):
        return "has no value; open the file in a spreadsheet program and save it"
    return "is not a finite number; correct the cell or empty it"


def _marks(column: str, layout: ColumnLayout, refuse: Refuse) -> tuple[str, str]:
    """The decimal mark, and the mark between thousands if one is in use."""
    present = [mark for mark in ".," if re.search(rf"[{mark}](?<=[0-9].)|[{mark}][0-9]", column)]
    if not present:
        return ".", ""
    if present == ["."] and layout.delimiter == ",":
        return ".", ""
    for mark, group in (".,", ",."):
        if group in present and _grouped(mark, group).search(column):
            return mark, group
    if len(present) == 2:
        rarer = min(present, key=column.count)
        refuse(column.find(rarer), "is ambiguous: the column has both decimal points and commas")
    mark, other = present[0], ".,".replace(present[0], "")
    if _certain(mark).search(column) or _faulty(mark, "").search(column):
        return mark, ""
    # Every such cell looks like 1.234 or 1,234. The rest of the file may tell what is meant.
    cells = "\n".join(cell for row in layout.first_rows for cell in row.cells)
    shown, other_shown = (bool(_certain(each).search(cells)) for each in (mark, other))
    usual = layout.delimiter in (";", ONE_COLUMN) if mark == "," else layout.delimiter != ";"
    if layout.delimiter != ";" and (_HUNDREDS.search(column) or (layout.quoted and mark == ",")):
        usual = False  # 987 beside 1.234 speaks for thousands
    if not other_shown and (shown or usual):
        return mark, ""
    if mark == "," or other_shown or _WHOLE.search(column):
        refuse(
            column.find(mark),
            f'is ambiguous: "{mark}" may mark decimals or thousands; save the file without '
            "thousands separators, or with other than three decimals",
        )
    warn("semicolons part the columns, but points such as that of 1.234 were read as decimal")
    return mark, ""
