"""Options that take several values: repeated, parted by commas, or as a range."""

import math
import re
from collections.abc import Collection
from fractions import Fraction
from typing import Any

from maxplus import LimitError, MaxPlusError

MAX_VALUES = 100_000

_UNLIMITED = ("inf", "infinity", "none", "unlimited", "∞")
_NEVER_ZERO = ("--load", "--rate", "--quantile")  # so "0,5" there has a decimal comma


def numbers(option: str, texts: list[str] | None) -> list[Any] | None:
    """The numbers in all uses of an option; a range is FIRST:LAST or FIRST:LAST:STEP.

    >>> numbers("--load", ["0.1:0.3:0.1", "1/2,0.9"])
    [0.1, 0.2, 0.3, 0.5, 0.9]
    """
    if not texts:
        return None
    if option in _NEVER_ZERO and (comma := re.search(r"(?<![\w.])0,(\d+)", " ".join(texts))):
        raise MaxPlusError(f"{option}: commas part the values of a list; write 0.{comma[1]}")
    if grouped := re.search(r"[0-9.]+,0[0-9]+(?![0-9.])", " ".join(texts)):
        raise MaxPlusError(
            f'{option}: "{grouped[0]}" is ambiguous, since commas part the values of a list; '
            "write decimals with a point, and thousands without a mark"
        )
    found: list[Any] = []
    for item in ",".join(texts).split(","):
        found += _range(option, item) if ":" in item else [number(option, item)]
        if len(found) > MAX_VALUES:
            raise LimitError(f"{option}: the number of values is past the limit of {MAX_VALUES:,}")
    return [int(x) if math.isfinite(x) and x % 1 == 0 and abs(x) < 1e15 else x for x in found]


def axes(option: str, texts: list[str] | None, stations: Collection[str]) -> Any:
    """`[PLACE=]VALUES` as the list or the mapping that `sweep` takes; a place may be FROM->TO."""
    if not texts:
        return None
    by_place: dict[Any, list[Any]] = {}
    for text in texts:
        place, values = _place(text, stations)
        read = _laws(values) if option == "--service" else numbers(option, [values]) or []
        by_place.setdefault(place, []).extend(read)
    if None in by_place and len(by_place) > 1:
        raise MaxPlusError(f"{option}: give values for all, or for named places, but not both")
    return by_place.get(None, by_place)


def settings(option: str, texts: list[str] | None, stations: Collection[str]) -> dict[Any, Any]:
    """`PLACE[=VALUE]` as a mapping, with `...` for a place that has no value."""
    found = {}
    for text in texts or ():
        place, value = _place(f"{text}=", stations)
        found[text if place is None else place] = number(option, value[:-1]) if value else ...
    return found


def number(option: str, text: str) -> float:
    if text.strip().casefold() in _UNLIMITED:
        return math.inf
    top, slash, bottom = text.partition("/")
    try:
        return float(top) / float(bottom) if slash else float(text)
    except (ValueError, ZeroDivisionError):
        raise MaxPlusError(f'{option}: "{text[:60]}" is not a number') from None


def _range(option: str, text: str) -> list[float]:
    parts = [number(option, part) for part in text.split(":")]
    if len(parts) == 2 and parts[0] % 1 == parts[1] % 1 == 0:
        parts.append(1.0)
    if (
        len(parts) != 3
        or not all(map(math.isfinite, parts))
        or parts[2] <= 0
        or parts[1] < parts[0]
    ):
        raise MaxPlusError(
            f'{option}: "{text[:60]}" is not a rising range FIRST:LAST:STEP, such as 0.1:0.9:0.2'
        )
    # In decimals, so that three steps of 0.1 make 0.3.
    first, last, step = (Fraction(repr(part)) for part in parts)
    count = min(math.floor((last - first) / step + Fraction(1, 10**9)) + 1, MAX_VALUES + 1)
    return [float(first + k * step) for k in range(count)]


def _place(text: str, stations: Collection[str]) -> tuple[str | tuple[str, str] | None, str]:
    """A station's name may itself hold "=" or "->", so known names are tried first."""
    for sign in reversed(list(re.finditer("=", text))):
        name, values = text[: sign.start()].strip(), text[sign.end() :]
        if name in stations:
            return name, values
        for arrow in re.finditer("->", name):
            ends = name[: arrow.start()].strip(), name[arrow.end() :].strip()
            if all(end in stations for end in ends):
                return ends, values
    name, sign_found, values = text.partition("=")
    if not sign_found or "(" in name:  # the sign belongs to a law, as in exponential(mean=2)
        return None, text
    source, arrow_found, target = name.partition("->")
    return (source, target) if arrow_found else name, values


def _laws(text: str) -> list[str]:
    """Split at the commas outside brackets and quotes."""
    laws, depth = [""], 0
    for piece in re.findall(r""""[^"]*"|'[^']*'|.""", text, re.DOTALL):
        depth += (piece == "(") - (piece == ")")
        if piece == "," and not depth:
            laws.append("")
        else:
            laws[-1] += piece
    return laws
