"""Cells that hold a duration or a moment: stopwatch readings, times of day and dates."""

import datetime
import re
from collections.abc import Callable
from decimal import Decimal
from functools import cache, lru_cache
from typing import NamedTuple, NoReturn

from maxplus._support import folded, progress

from .selection import Selection
from .units import DAY, HOUR, SECOND, UNITS

Complain = Callable[[int, str], None]  # of the cell at an index, with the rest of the sentence
Refuse = Callable[[int, str], NoReturn]

_CLOCK = r"([0-9]{1,9}):([0-5]?[0-9])(?::([0-5]?[0-9]))?(?:[.,]([0-9]{1,20}))?"
_STOPWATCH = re.compile(rf"(?:([0-9]{{1,9}}) ?(?:days?|d),? ?)?{_CLOCK}")
# 1,234 may be thousands, so it is no amount.
_AMOUNT = re.compile(
    r"([0-9]{1,20}(?:(?:\.|,(?![0-9]{3}\D))[0-9]{1,20})?) ?"
    rf"({'|'.join(sorted(UNITS, key=len, reverse=True))})(?![^\W\d]) ?"
)
_AMOUNTS = re.compile(rf"(?:{_AMOUNT.pattern})+")
_ISO_DURATION = re.compile(r"p([0-9]+d)?(?:t(.+))?")
_MOMENT = re.compile(
    rf"(.{{0,40}}?)(오전|오후)? ?(?<![0-9:]){_CLOCK} ?(?:([ap])\.? ?m\.?)? ?"
    r"(z|utc|gmt|[-+][01][0-9](?::?[0-5][0-9])?)?"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_CLOCK_ADVICE = 'say clock="h:mm" or clock="m:ss"'
_TWO_READINGS = "could be hours and minutes, or minutes and seconds"
# Without dates, a longer step across midnight is more likely a slip, or a 12-hour clock.
_LONGEST_NIGHT = 12 * HOUR
_STEP = 10_000  # cells between reports of progress


class _Reading(NamedTuple):
    """A cell's value in nanoseconds. With a `pair` such as 01:30 it takes hours and minutes."""

    value: int
    pair: bool = False
    stopwatch: bool = False  # 01:30.5, which only minutes and seconds can be
    date: str = ""
    offset: int | None = None  # of the time zone
    half: bool = False  # It says AM or PM.


def is_duration(cell: str) -> bool:
    return _duration(folded(cell[:200])) is not None


def is_moment(cell: str) -> bool:
    return _moment(folded(cell[:200])) is not None


def durations(cells: list[str], selection: Selection, refuse: Refuse) -> list[int]:
    """The nanoseconds of each cell."""

    def fault(index: int) -> NoReturn:
        if is_moment(cells[index]):
            refuse(index, "is a moment, not a duration; name two columns as start= and end=")
        refuse(index, "is not a duration such as 00:45.5, 1:02:30 or 45 s")

    readings = _read_all(cells, _duration, fault)
    clock = _clock(readings, selection, refuse)
    for index, reading in enumerate(readings):
        if reading.pair and clock is None:
            refuse(index, f"{_TWO_READINGS}; {_CLOCK_ADVICE}")
    return [_value(reading, clock) for reading in readings]


def intervals(cells: list[str], selection: Selection, refuse: Refuse, doubt: Complain) -> list[int]:
    """The nanoseconds from each start to its end. `cells` has them in turns."""

    def fault(index: int) -> NoReturn:
        refuse(index, "is not a time such as 09:00:45 or 2024-03-01 09:00")

    readings = _read_all(cells, lambda cell: _duration(cell) or _moment(cell), fault)
    for index, reading in enumerate(readings):
        start = readings[index & ~1]
        for what, differs in (
            ("a date", bool(reading.date) != bool(start.date)),
            ("a time zone", (reading.offset is None) != (start.offset is None)),
            ("AM or PM", reading.half != start.half and reading.value and start.value),
        ):
            if differs:
                refuse(index, f"and its start must both have {what}, or both have none")
    clock = _clock(readings, selection, refuse)
    pairs = [index for index, reading in enumerate(readings) if reading.pair]
    if pairs and clock is None:
        for index in pairs:
            if readings[index].value > DAY:
                refuse(index, f"{_TWO_READINGS}; {_CLOCK_ADVICE}")
        doubt(pairs[0], f"was read as a time of day, but {_TWO_READINGS}; {_CLOCK_ADVICE}")
    values = [_value(reading, clock) - (reading.offset or 0) for reading in readings]
    lengths = []
    for row, days in enumerate(_days_between(readings, selection.dates, refuse)):
        start, end = readings[2 * row : 2 * row + 2]
        length = values[2 * row + 1] - values[2 * row] + days * DAY
        if length < 0:
            by_stopwatch = start.stopwatch or (start.pair and clock == "m:ss")
            if start.date or by_stopwatch or max(start.value, end.value) > DAY:
                refuse(2 * row + 1, "is before its start")
            length %= DAY
            if length > _LONGEST_NIGHT:
                refuse(
                    2 * row + 1,
                    "is before its start, or over 12 hours later on the next day; "
                    "add the dates, or AM and PM",
                )
        lengths.append(length)
    return lengths


def _read_all(
    cells: list[str], read: Callable[[str], _Reading | None], fault: Callable[[int], NoReturn]
) -> list[_Reading]:
    readings: list[_Reading] = []
    with progress("reading times", len(cells)) as advance:
        for index, cell in enumerate(cells):
            readings.append(read(cell) or fault(index))
            if index % _STEP == 0:
                advance(_STEP)
    return readings


def _clock(readings: list[_Reading], selection: Selection, refuse: Refuse) -> str | None:
    """What 01:30 means, if the option, a heading or a cell such as 01:30.5 says so."""
    timed = [index for index, reading in enumerate(readings) if reading.stopwatch]
    if timed and selection.clock == "h:mm":
        refuse(timed[0], 'has minutes and seconds, against clock="h:mm"')
    named = re.search(
        r"(?<![\w:])(?:(hh?:mm)|mm?:ss)(?![\w:])", folded(" ".join(selection.headings))
    )
    return selection.clock or ("m:ss" if timed else named and ("h:mm" if named[1] else "m:ss"))


def _value(reading: _Reading, clock: str | None) -> int:
    return reading.value // 60 if reading.pair and clock == "m:ss" else reading.value


def _clock_reading(first: str, second: str, third: str | None, decimals: str | None) -> _Reading:
    rest = int((decimals or "0")[:9].ljust(9, "0"))
    if third is None and decimals:
        return _Reading((int(first) * 60 + int(second)) * SECOND + rest, stopwatch=True)
    seconds = (int(first) * 60 + int(second)) * 60 + int(third or 0)
    return _Reading(seconds * SECOND + rest, pair=third is None)


def _duration(cell: str) -> _Reading | None:
    if len(cell) > 100:
        return None
    if found := _STOPWATCH.fullmatch(cell):
        days, *clock = found.groups()
        reading = _clock_reading(*clock)
        return reading if days is None else _Reading(reading.value + int(days) * DAY)
    if found := _ISO_DURATION.fullmatch(cell):
        cell = "".join(found.groups(""))
    if not _AMOUNTS.fullmatch(cell):
        return None
    amounts = (Decimal(n.replace(",", ".")) * UNITS[unit] for n, unit in _AMOUNT.findall(cell))
    return _Reading(round(sum(amounts)))


def _moment(cell: str) -> _Reading | None:
    """A time of day, a date, or both."""
    found = _MOMENT.fullmatch(cell)
    if not found:
        return _Reading(0, date=cell) if len(cell) < 40 and _date_parts(cell) else None
    date, prefix, hours, minutes, seconds, decimals, suffix, zone = found.groups()
    date, half = date.rstrip(" ,t"), suffix or prefix
    reading = _clock_reading(hours, minutes, seconds, decimals)
    if reading.stopwatch or reading.value > DAY or (date and not _date_parts(date)):
        return None
    if half and int(hours) <= 12:
        hour = int(hours) % 12 + 12 * (half in ("p", "오후"))
        reading = _Reading(reading.value + (hour - int(hours)) * HOUR)
    offset = None
    if zone:
        digits = re.sub(r"\D", "", zone).ljust(4, "0")
        offset = (int(digits[:2]) * 60 + int(digits[2:])) * (-60 if "-" in zone else 60) * SECOND
    return _Reading(reading.value, date=date, offset=offset, half=bool(half))


@lru_cache(maxsize=1024)
def _date_parts(date: str) -> list[str] | None:
    """Three numbers, or two and the name of a month. Three digits would be thousands."""
    if not re.fullmatch(r"[\w ,./-]+", date):
        return None
    parts = [word for word in re.findall(r"[0-9]+|[a-z]+", date) if word[:3] not in _WEEKDAYS]
    usable = all(
        len(part) in (1, 2, 4) if part.isdigit() else part[:3] in _MONTHS for part in parts
    )
    return parts if usable and len(parts) == 3 else None


def _day(date: str, order: str) -> int:
    """The number of a day; 0 if the date cannot be read in this order."""
    parts = _date_parts(date) or []
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif len(parts[2]) == 4 and parts[1].isalpha():
        order = "dmy"
    day, month, year = (parts[order.index(letter)] for letter in "dmy")
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        return datetime.date(int(year) + 2000 * (len(year) <= 2), number, int(day)).toordinal()
    except ValueError:
        return 0


def _days_between(readings: list[_Reading], order: str | None, refuse: Refuse) -> list[int]:
    """From each start's date to its end's. Every order that fits all dates must give the same."""
    dates = [reading.date for reading in readings]
    day = cache(lambda date, order: _day(date, order) if date else 1)
    # No country that parts its dates with points puts the month first.
    usual = ["dmy", "ymd"] if any(re.match(r"[0-9]+\.", date) for date in set(dates)) else _ORDERS
    days = {name: [day(date, name) for date in dates] for name in ([order] if order else usual)}
    between = {
        name: [end - start for start, end in zip(numbers[::2], numbers[1::2], strict=True)]
        for name, numbers in days.items()
        if all(numbers)
    }
    if not between:
        furthest = max(numbers.index(0) for numbers in days.values())
        refuse(furthest, f"is not a date with the {_ORDERS[order]}" if order else "is not a date")
    first, *others = between.values()
    for other in others:
        if other != first:
            row = next(row for row, days_apart in enumerate(first) if days_apart != other[row])
            kinds = " or ".join(_ORDERS[name] for name in between)
            options = " or ".join(f'dates="{name}"' for name in between)
            refuse(2 * row + 1, f"could have its {kinds}; say {options}")
    return first
