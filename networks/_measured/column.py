"""From the rows of a table to the times that a selection asks for."""

import re
from array import array
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from typing import NoReturn

import numpy as np

from maxplus import ModelError
from maxplus._support import Floats, narrow, suggestion, warn

from . import clocks
from .column_layout import ColumnLayout, cell_at, is_number, is_value
from .decimals import to_numbers
from .selection import Selection, comparable
from .summaries import REFUSAL, Summary, find_summary
from .units import SECOND, UNIT_ADVICE, UNITS, check_plain_numbers

LONGEST_TIME = 1e50

DataRow = tuple[int, list[str]]  # the line on which it starts, and its cells

_FIRST_KEPT, _LAST_KEPT = 100, 2000  # rows whose labels may show a summary
_DIGIT_CLOCK = re.compile(r"^(?:0[0-9]{3}(?:[0-9]{2})?|20[0-9]{2}[01][0-9]{3,9})$", re.M)


class _Filter:
    """One condition of `where`."""

    def __init__(self, layout: ColumnLayout, heading: str, values: tuple[str, ...]) -> None:
        self.heading, self.position = heading, layout.position_of(heading)
        self.wanted = {comparable(value): value for value in values}
        self.seen: dict[str, str] = {}
        self.accepts = lru_cache(2**16)(self._accepts)

    def _accepts(self, cell: str) -> bool:
        key = comparable(cell)
        if key in self.wanted or (key and len(self.seen) < 1000):
            self.seen.setdefault(key, cell.strip()[:200])
        return key in self.wanted

    def check(self) -> None:
        for key, value in self.wanted.items():
            if key not in self.seen:
                advice = suggestion(value, self.seen.values())
                raise ModelError(f'no time has "{value[:60]}" under "{self.heading}"; {advice}')


class _Cells:
    """The selected cells, one on each line of `text`: times, or starts and ends in turns."""

    def __init__(self, data: Iterable[DataRow], layout: ColumnLayout, selection: Selection) -> None:
        self.layout = layout
        self.positions = [layout.position, *map(layout.position_of, selection.headings[1:])]
        if len(set(self.positions)) < len(self.positions):
            raise ModelError("start= and end= name the same column")
        self.lines = array("l")
        self.gaps: set[int] = set()
        self._first: list[list[str]] = []
        self._last: deque[list[str]] = deque(maxlen=_LAST_KEPT)
        self._left_out: dict[str, list[int]] = {}
        filters = [_Filter(layout, *condition) for condition in selection.where]
        self.text = narrow(self._gather(data, filters))
        for condition in filters:
            condition.check()
        if not self.lines:
            cause = "no row meets all of where=" if filters else "the column holds no times"
            raise ModelError(cause)
        for reason, lines in self._left_out.items():
            more = f", as were {len(lines) - 1:,} more" * (len(lines) > 1)
            warn(f"{layout.place}: {layout.at(lines[0])} {reason}, and was left out{more}")

    def _gather(self, data: Iterable[DataRow], filters: list[_Filter]) -> str:
        layout, lines, first, last = self.layout, self.lines, self._first, self._last
        position, width, is_pair = layout.position, layout.width, len(self.positions) > 1
        blocks: list[str] = []
        block: list[str] = []
        for line, cells in data:
            if len(cells) != width:
                if cells and not layout.is_grid:
                    _check_width(line, cells, layout)
                cells = cells + [""] * (width - len(cells))
            cell = cells[position].strip()
            end = cells[self.positions[1]].strip() if is_pair else ""
            if not (cell or end):
                if lines and not any(is_value(other.strip()) for other in cells):
                    self.gaps.add(len(lines))
                continue
            if filters and not self._passes(line, cells, filters):
                continue
            if "\n" in cell or "\n" in end:
                raise ModelError(f"{layout.at(line)}: a time runs over several lines")
            if is_pair and not (cell and end):
                self._left_out.setdefault("lacks its start or its end", []).append(line)
                continue
            block.append(f"{cell}\n{end}" if is_pair else cell)
            lines.append(line)
            (first if len(first) < _FIRST_KEPT else last).append(cells)
            if len(block) == 2**16:
                blocks.append("\n".join(block))
                block.clear()
        return "\n".join(blocks + block)

    def _passes(self, line: int, cells: list[str], filters: list[_Filter]) -> bool:
        failed = [each for each in filters if not each.accepts(cells[each.position])]
        # A label may be written once for a whole group of rows, or in merged cells.
        if failed and not any(cells[each.position].strip() for each in failed):
            self._left_out.setdefault(f'has no "{failed[0].heading}"', []).append(line)
        return not failed

    def about(self, index: int, rest: str) -> str:
        """A sentence about the cell at an index of `text`."""
        cell = self.text.split("\n", index + 1)[index][:60]
        return f'{self.layout.at(self.lines[index // len(self.positions)])}: "{cell}" {rest}'

    def refuse(self, index: int, rest: str) -> NoReturn:
        raise ModelError(self.about(index, rest))

    def doubt(self, index: int, rest: str) -> None:
        warn(f"{self.layout.place}: {self.about(index, rest)}")

    def labels(self) -> list[dict[int, str]]:
        """The cells that may say what a row is. On the right, those before a number name that."""
        rows = dict(enumerate(self._first))
        rows |= dict(enumerate(self._last, start=len(self.lines) - len(self._last)))
        own, width = self.layout.position, self.layout.width
        near = {0, 1, 2, own - 2, own - 1, own + 1, width - 2, width - 1} - {*self.positions}

        def label(cells: list[str], index: int) -> str:
            cell, after = (cell_at(cells, i).strip() for i in (index, index + 1))
            is_caption = index > own and is_number(after) and not is_number(cell)
            return "" if is_caption else cell

        indices = sorted(near & {*range(width)})
        return [{row: label(cells, index) for row, cells in rows.items()} for index in indices]


def column_times(data: Iterable[DataRow], layout: ColumnLayout, selection: Selection) -> Floats:
    cells = _Cells(data, layout, selection)
    first = cells.text[:1000].partition("\n")[0]
    is_clock = clocks.is_duration(first) or clocks.is_moment(first)
    is_clock = is_clock or bool(selection.unit and ":" in first)
    if is_clock:
        if selection.unit is None:
            cells.refuse(0, f"is not a plain number; {UNIT_ADVICE}")
        texts = " ".join(re.split(r"[^\S\n]+", cells.text.casefold())).split("\n")
        if selection.start is None:
            lengths = clocks.durations(
                texts, replace(selection, column=layout.heading), cells.refuse
            )
        else:
            lengths = clocks.intervals(texts, selection, cells.refuse, cells.doubt)
        times = np.array([length / SECOND for length in lengths])
    else:
        times = _plain_times(cells, selection)
    summary = find_summary(times, cells.labels(), frozenset(cells.gaps - {len(times)}))
    if summary:
        report_summary(summary, layout.place, layout.at(cells.lines[summary.position]))
    if is_clock and selection.unit:
        return np.array([length / UNITS[selection.unit] for length in lengths])
    return times


def report_summary(summary: Summary, place: str, row: str) -> None:
    if summary.score >= REFUSAL:
        raise ModelError(
            f"{row} looks like a summary, not a measured time: {summary.sign}; remove such rows"
        )
    warn(f"{place}: {row} was read as a measured time, but may be a summary: {summary.sign}")


def _plain_times(cells: _Cells, selection: Selection) -> Floats:
    layout = cells.layout
    times = to_numbers(cells.text, layout, cells.refuse)
    for index in np.flatnonzero(np.abs(times) > LONGEST_TIME)[:1]:
        cells.refuse(index, "is out of range")
    if selection.start is not None:
        if selection.unit and (times % 1).any() and _are_serial_dates(times):
            cells.refuse(
                0,
                "may be a spreadsheet's number for a date or a time of day; format such cells as "
                "times, or leave unit out to subtract them as they are",
            )
        _check_digit_clock(cells, times)
        # In decimals, so that 0.3 − 0.1 is 0.2.
        exact = [Decimal(repr(time)) for time in times.tolist()]
        times = np.array([float(b - a) for a, b in zip(exact[::2], exact[1::2], strict=True)])
        for row in np.flatnonzero(times < 0)[:1]:
            cells.refuse(2 * row + 1, "is before its start")
    for index in np.flatnonzero(times < 0)[:1]:
        cells.refuse(index, "is negative")
    check_plain_numbers(layout.heading, selection.unit, layout.place)
    starts_with_zero = not layout.skipped and layout.first_rows[:1] == [(1, ["0"])]
    if starts_with_zero and times[1:].all() and (times % 1).any():
        cells.doubt(0, "was read as a time, but pandas writes such a heading")
    return times


def _are_serial_dates(moments: Floats) -> bool:
    """Spreadsheets count days since 1900; these are parts of one day, or from 1982 to 2064."""
    return bool(moments.max() < 1 or 30_000 < moments.min() <= moments.max() < 60_000)


def _check_digit_clock(cells: _Cells, moments: Floats) -> None:
    """From 0955 to 1005, or from 9.55 to 10.05, is ten minutes, which no subtraction gives."""
    advice = "a time of day or a date; write those as 09:55 or 2024-03-01 09:55"
    if found := _DIGIT_CLOCK.search(cells.text):
        cells.doubt(cells.text.count("\n", 0, found.start()), f"was read as a number, not {advice}")
        return
    digits = np.unique(moments * (100 if moments.max() < 24 else 1)).round(6)
    is_short = digits[0] >= 0 and digits[-1] < 2400 and not (digits % 1).any()
    fits = is_short and (digits % 100 < 60).all() and digits[0] // 100 < digits[-1] // 100
    if fits and len(np.unique(digits % 100)) > 7:
        cells.doubt(0, f"was read as a number, but every cell could be {advice}")


def _check_width(line: int, cells: list[str], layout: ColumnLayout) -> None:
    if any(cell.strip() for cell in cells[layout.width :]):
        hint = "; decimal commas need quotes, or semicolons between columns"
        raise ModelError(
            f"line {line} has more cells than the header{hint * (layout.delimiter == ',')}"
        )
    if layout.delimiter == " " and len(cells) < layout.width:
        raise ModelError(f"line {line} lacks a cell, and spaces do not show which")
