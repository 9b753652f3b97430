"""Which cells of a table hold the times, and how to read them."""

import numbers
import re
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from maxplus import ModelError
from maxplus._support import folded, suggestion

from .units import UNITS

Conditions = tuple[tuple[str, tuple[str, ...]], ...]  # each heading, with the values to keep

_CHOICES = {"unit": UNITS, "clock": ("h:mm", "m:ss"), "dates": ("dmy", "mdy", "ymd")}
_SPELLINGS = {"hh:mm": "h:mm", "mm:ss": "m:ss"}


@dataclass(frozen=True)
class Selection:
    """The options of `samples`, checked."""

    column: str | None = None
    start: str | None = None
    end: str | None = None
    unit: str | None = None
    where: Conditions = ()
    sheet: str | None = None
    clock: str | None = None
    dates: str | None = None

    @staticmethod
    def of(where: Any = None, **options: Any) -> "Selection":
        given = {key: _option(key, value) for key, value in options.items() if value is not None}
        if ("start" in given) != ("end" in given):
            raise ModelError("start= and end= go together: each time is the one minus the other")
        if "start" in given and "column" in given:
            raise ModelError("give either column=, or start= and end=")
        return Selection(where=() if where is None else _conditions(where), **given)

    @property
    def headings(self) -> list[str]:
        """Of the columns that hold the times."""
        return [name for name in (self.column, self.start, self.end) if name is not None]

    def arguments(self, file: str) -> str:
        """As the text of a law has them, after the name of its file."""
        texts = {key: _quoted(x) if isinstance(x, str) else x for key, x in vars(self).items()}
        if self.where:
            pairs = (f"{_quoted(heading)}: {_listed(values)}" for heading, values in self.where)
            texts["where"] = "{" + ", ".join(pairs) + "}"
        return ", ".join([_quoted(file), *(f"{key}={text}" for key, text in texts.items() if text)])


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _listed(values: tuple[str, ...]) -> str:
    text = ", ".join(map(_quoted, values))
    return text if len(values) == 1 else f"[{text}]"


def comparable(cell: str) -> str:
    """A label without what people vary: letter case, spaces, a decimal comma, 2.0 for 2."""
    text = " ".join(folded(cell).split())
    number = re.fullmatch(r"(-?[0-9]+)[.,](?:0{1,2}|([0-9]+))", text)
    return ".".join(filter(None, number.groups())) if number else text


def _option(key: str, value: object) -> str:
    if not isinstance(value, str):
        what = "text" if key in _CHOICES else "a name" if key == "sheet" else "a heading"
        raise ModelError(f"{key} must be {what}, in quotes, not {reprlib.repr(value)}")
    if key not in _CHOICES:
        return value
    choice = _SPELLINGS.get(folded(value), folded(value))
    if choice not in _CHOICES[key]:
        usual = ("s", "min", "h", "d", "ms") if key == "unit" else _CHOICES[key]
        raise ModelError(f'{key} "{value[:60]}" is not known; {suggestion("", usual)}')
    return choice


def _conditions(where: object) -> Conditions:
    if not isinstance(where, Mapping) or not all(isinstance(key, str) for key in where):
        raise ModelError('where must map headings to values, as in where={"step": "mix"}')
    return tuple((heading, _values(heading, wanted)) for heading, wanted in where.items())


def _values(heading: str, wanted: Any) -> tuple[str, ...]:
    several = isinstance(wanted, Iterable) and not isinstance(wanted, str | Mapping)
    values = list(wanted) if several else [wanted]
    if not values or any(callable(x) or isinstance(x, Mapping | list | tuple) for x in values):
        raise ModelError(f'where: give "{heading}" a value or a list of values')

    def text(value: object) -> str:
        if isinstance(value, numbers.Rational) and value.denominator != 1:
            return str(float(value))
        return "" if value is None else str(value)

    return tuple(sorted(set(map(text, values))))
