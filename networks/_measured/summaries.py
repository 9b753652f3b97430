"""Totals, means and stray headings, which would pass for one more measured time."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from maxplus import ModelError
from maxplus._support import folded, warn

from .layout import Layout, is_number

_SUMMARY = re.compile(
    r"(grand |sub)?(totale?|sum|summe|gesamt|mean|average|avg|mittelwert|moyenne|median|variance"
    r"|st(andar)?d\.? ?(dev(iation)?)?|stdev|count|minimum|maximum|합계|평균|合計|合计|平均|итого)"
    r"s?\.?( times?)?( ?[(\[].*[)\]])?:?"
)
_EXTREME = re.compile(r"(min|max)\.?:?")  # also a unit and a first name
_TOP_ROWS = 3
_FEWEST_FOR_A_TOTAL = 6


def check_labels(last_rows: Iterable[tuple[int, list[str]]], layout: Layout) -> None:
    """Refuse a row at either end of the data whose label names a summary."""
    rows = dict([*layout.first_rows[:_TOP_ROWS], *last_rows])
    # A word that the first row shares with another, such as "total time", describes the data.
    first, *others = ({cell.strip() for cell in cells} for cells in rows.values())
    usual = first.intersection(set().union(*others)) if others else first
    numbered = Counter(
        index for cells in rows.values() for index, cell in enumerate(cells) if is_number(cell)
    )
    for line, cells in rows.items():
        if layout.position >= len(cells) or not is_number(cells[layout.position].strip()):
            continue
        for index in {*range(len(cells))[:3], *range(len(cells))[-2:]}:
            cell = cells[index].strip()
            word = folded(cell[:100])
            extreme = numbered[index] and _EXTREME.fullmatch(word)
            if cell not in usual and (extreme or _SUMMARY.fullmatch(word)):
                raise ModelError(
                    f'line {line}: "{cell}" looks like a summary, not a measured time; '
                    "remove the row"
                )


def check_values(times: NDArray[np.float64], layout: Layout, place: object) -> None:
    """Warn of what only the numbers show; either may be chance."""
    if len(times) >= _FEWEST_FOR_A_TOTAL and 0 < times[-1] == round(times[:-1].sum(), 6):
        warn(f"{place}: the last time, {times[-1]:g}, is the sum of the others; is it a total?")
    starts_with_zero = not layout.skipped and layout.first_rows[:1] == [(1, ["0"])]
    if starts_with_zero and times[1:].all() and (times % 1).any():
        warn(f'{place}: the first line, "0", was read as a time; pandas writes such a heading')
