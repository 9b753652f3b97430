"""Checks of arguments, with messages that quote the bad value."""

import datetime
import difflib
import math
import numbers
import secrets
from collections.abc import Iterable
from fractions import Fraction
from typing import cast

import numpy as np

from .errors import LimitError, MaxPlusError, ModelError
from .keywords import keyword

_TIMED = (datetime.timedelta, datetime.date, datetime.time, np.timedelta64, np.datetime64)


def whole_number(name: str, value: object, *, least: int = 0, most: int | None = None) -> int:
    """`value` as an int; 1e6 counts as whole. Past `most` it is a `LimitError`."""
    refuse_durations(keyword(name), value)
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    finite = real and abs(cast(float, value)) < math.inf
    number = int(cast(float, value)) if finite else least - 1
    if number < least or number != value:
        raise MaxPlusError(
            f"{keyword(name)} must be a whole number of at least {least}, not {value!r}"
        )
    if most is not None and number > most:
        raise LimitError(f"{keyword(name)} is {number:,}, past the limit of {most:,}")
    return number


def real_number(
    name: str,
    value: object,
    *,
    least: float | None = None,
    above: float | None = None,
    below: float | None = None,
) -> float:
    """`value` as a finite float, with `least <= value`, `above < value` and `value < below`."""
    refuse_durations(keyword(name), value)
    try:
        number = math.nan if isinstance(value, bool | str | bytes) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if (
        math.isfinite(number)
        and (least is None or number >= least)
        and (above is None or number > above)
        and (below is None or number < below)
    ):
        return number
    ends = {"of at least": least, "above": above, "below": below}
    wanted = " and".join(f" {words} {end:g}" for words, end in ends.items() if end is not None)
    raise MaxPlusError(f"{keyword(name)} must be a finite number{wanted}, not {value!r}")


def holds_durations(value: object) -> bool:
    """Whether this is a duration or a date, or an array with one. numpy makes integers of them."""
    if isinstance(value, _TIMED):
        return True
    if isinstance(value, list | tuple):
        return not {*map(type, value)} <= {int, float} and any(map(holds_durations, value))
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    if kind == "O" or hasattr(value, "columns"):
        array = np.asarray(value)
        if array.dtype.kind == "O":
            return any(isinstance(entry, _TIMED) for entry in array.flat)
        kind = array.dtype.kind
    return kind in ("m", "M")


def refuse_durations(name: str, value: object, error: type[MaxPlusError] = MaxPlusError) -> None:
    if holds_durations(value):
        raise error(
            f"{name} must be in plain numbers, not durations or dates; divide by the unit of the "
            'model, as in duration / numpy.timedelta64(1, "s")'
        )


def is_empty_cell(value: object) -> bool:
    """None, blank text, or what numpy and pandas put where a table has no value."""
    if isinstance(value, str):
        return not value.strip()
    if isinstance(value, float | np.generic):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def nearest_name(word: object, known: Iterable[str]) -> str | None:
    """The known name that `word` may be a misspelling of."""
    folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(str(word).strip().casefold()[:200], folded, n=1)
    return folded[close[0]] if close else None


def suggestion(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest match, or else the choices."""
    names = list(known)
    if nearest := nearest_name(word, names):
        return f'did you mean "{nearest}"?'
    listed = ", ".join(f'"{name}"' for name in names[:8])
    return f"choose from {listed}{', …' if len(names) > 8 else ''}" if names else "there are none"


def known_attributes(place: str, given: Iterable[str], known: tuple[str, ...]) -> None:
    """Refuse an attribute of a graph's node or edge that is not among the `known` ones."""
    for key in given:
        if key not in known:
            raise ModelError(f'{place}: unknown attribute "{key}"; {suggestion(key, known)}')


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    """`value`, if it is among `choices`."""
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise MaxPlusError(f"{keyword(name)} {value!r} is not known; {suggestion(value, choices)}")
    return value


def checked_seed(seed: object) -> int:
    return secrets.randbits(32) if seed is None else whole_number("seed", seed)


def checked_tolerance(tolerance: object) -> float:
    return real_number("tolerance", tolerance, above=0, below=1)


def nearest_float(value: Fraction | int) -> float:
    """As `float`, but infinite where that overflows."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def set_fields(instance: object, **fields: object) -> None:
    """Store checked values in a frozen dataclass while it is being made."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)
