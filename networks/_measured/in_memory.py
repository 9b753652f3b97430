"""Measured times that are already in memory: arrays, series and data frames."""

import csv
import datetime
import io
import re
import reprlib
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maxplus import LimitError, ModelError
from maxplus._support import holds_durations, is_empty_cell

from .column import LONGEST_TIME, report_summary
from .csv_text import MAX_MEASURED_TIMES, CsvText
from .selection import Selection
from .summaries import find_summary
from .units import UNIT_ADVICE, UNITS, check_plain_numbers


def array_times(source: Any, selection: Selection) -> NDArray[Any]:
    if selection.sheet is not None:
        raise ModelError("sheet= goes with the name of an Excel workbook")
    is_pandas = hasattr(source, "to_csv")
    if is_pandas and source.ndim == 2:
        if not selection.headings and len(source.columns) == 1:
            selection = replace(selection, column=str(source.columns[0]))
        return _frame_times("the data frame, as CSV", source, selection)
    if selection.headings or selection.where:
        raise ModelError("column=, start=, end= and where= go with a file or a pandas data frame")
    name = getattr(source, "name", None)
    if name in ("count", "proportion"):  # as pandas names frequencies
        raise ModelError(
            f'a series named "{name}" holds frequencies, not times; pass the times '
            "themselves, or a mapping from time to probability"
        )
    if np.ma.is_masked(source):
        raise ModelError("some measured times are masked; pass times.compressed()")
    if not is_pandas and selection.unit and _holds_text(source):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([cell] for cell in ["times", *source])
        return CsvText("the list, as CSV", text.getvalue()).times(
            replace(selection, column="times")
        )
    if not is_pandas:
        return _checked(source, selection, "")
    series = source.dropna()  # Empty cells are skipped, as in a file.
    heading = str(name or "").strip() or "times"
    if _holds_text(series) or (series.index.dtype.kind == "O" and series.dtype.kind in "iuf"):
        frame = source.to_frame(heading)
        return _frame_times("the series, as CSV", frame, replace(selection, column=heading))
    times = _checked(series, selection, heading)
    gaps = np.cumsum(~source.isna().to_numpy())[source.isna().to_numpy()]
    if summary := find_summary(
        times.astype(float), gaps=frozenset(gaps.tolist()) - {0, len(times)}
    ):
        report_summary(summary, f'the series "{heading}"', f"row {series.index[summary.position]}")
    return times


def _holds_text(cells: Any) -> bool:
    """Clock times, which are read as in a file."""
    is_listed = getattr(cells, "ndim", 0) == 1 and cells.dtype.kind in "OU"
    is_listed = is_listed or isinstance(cells, list | tuple)
    return is_listed and any(isinstance(cell, str | datetime.time) for cell in cells)


def _frame_times(place: str, frame: Any, selection: Selection) -> NDArray[Any]:
    """An index counts as a column if it has labels or a name of its own."""
    index = frame.index
    names = [name for name in index.names if name is not None]
    has_labels = (index.dtype.kind == "O" or names) and not set(names) & set(frame.columns)
    text = frame.to_csv(index=bool(has_labels and selection.headings), lineterminator="\n")
    # A frame has no comments. Labels are compared without regard to the width of their letters.
    return CsvText(place, re.sub(r'(?m)^("?)#', "\\1\uff03", text)).times(selection)


def _checked(source: Any, selection: Selection, heading: str) -> NDArray[Any]:
    try:
        times = np.asarray(source)
        is_timed = holds_durations(times)
        if is_timed:
            times = _in_unit(source, selection.unit)
        elif times.dtype.kind == "O":
            times = times.astype(float)
    except ModelError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"measured times must be numbers, not {reprlib.repr(source)}") from None
    if times.dtype.kind not in "iuf":
        raise ModelError(f"measured times must be plain numbers, not {reprlib.repr(source)}")
    if times.ndim != 1 or not times.size:
        raise ModelError(f"measured times must be one non-empty list, not of shape {times.shape}")
    if times.size > MAX_MEASURED_TIMES:
        raise LimitError(f"{times.size:,} measured times, past the limit of {MAX_MEASURED_TIMES:,}")
    for index in np.flatnonzero(~((times >= 0) & (times <= np.float64(LONGEST_TIME))))[:1]:
        cause = "negative" if times[index] < 0 else "not a finite time"
        raise ModelError(f"measured time {times[index]} at index {index} is {cause}")
    if not is_timed:
        check_plain_numbers(heading, selection.unit, "measured times")
    return times


def _in_unit(source: Any, unit: str | None) -> NDArray[np.float64]:
    """Durations as numbers. Among them, numpy would make a plain number one more duration."""
    times = np.asarray(source)
    entries = source if isinstance(source, list | tuple) else times.flat
    if times.dtype.kind != "m" or isinstance(source, list | tuple):
        for entry in entries:
            if not (isinstance(entry, datetime.timedelta | np.timedelta64) or is_empty_cell(entry)):
                raise ModelError(
                    f"{reprlib.repr(entry)} is not a duration; give only numbers or only "
                    "durations, and for moments subtract each start from its end"
                )
    if unit is None:
        raise ModelError(
            f"durations are not plain numbers; pass them to samples, and {UNIT_ADVICE}"
        )
    if times.dtype.kind == "O":  # pandas keeps its nanoseconds only through its own method
        each = (getattr(t, "asm8", t) for t in times.flat)
        times = np.array([np.timedelta64(None if is_empty_cell(t) else t) for t in each])
    if np.datetime_data(times.dtype)[0] in ("generic", "Y", "M"):
        raise ModelError(f"{times.dtype} has no fixed length; give durations in days or less")
    size = np.ones((), times.dtype) / np.timedelta64(1, "ns")
    counts = np.where(np.isnat(times), np.nan, times.astype(np.int64))
    # One of the two ratios is whole, so that each time is rounded only once.
    return counts * (size / UNITS[unit]) if size >= UNITS[unit] else counts / (UNITS[unit] / size)
