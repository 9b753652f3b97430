"""Exact numbers: reading them as people write them, and writing them back."""

import math
import numbers
import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from maxplus import LimitError, ModelError
from maxplus._support import narrow, refuse_durations, shortened

MAX_DIGITS = 1000
MAX_EXPONENT = 330
MAX_PARAMETER = 10**50

DECIMAL = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_RATIO = re.compile(rf"({DECIMAL})(?:\s*/\s*({DECIMAL}))?")
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+,[0-9]+(?:[eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_LARGEST = 10**300
_LONGEST = 10**MAX_DIGITS


def brief(value: object) -> str:
    """A bad value as a message quotes it: on one line, and short."""
    try:
        text = str(value) if isinstance(value, numbers.Number) else repr(value)
    except (ValueError, RecursionError):
        return "a value too long to show"
    return shortened(text, 60)


def as_fraction(value: object) -> Fraction:
    """`value` exactly. A decimal means what it says: 0.1 is 1/10."""
    if type(value) not in (Fraction, int, str):
        refuse_durations("a time", value, ModelError)
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal | str):
        raise ModelError(f"expected a number, not {brief(value)}")
    if isinstance(value, numbers.Rational):
        number = Fraction(int(value.numerator), int(value.denominator))
    else:
        number = _from_text(narrow(str(value).strip()))
    if abs(number.numerator) > _LARGEST * number.denominator or number.denominator > _LONGEST:
        raise ModelError(f"the number {brief(value)} is out of range")
    return number


def _from_text(text: str) -> Fraction:
    if len(text) > 3 * MAX_DIGITS:
        raise ModelError(f"the number {brief(text)} has too many digits")
    if _THOUSANDS.fullmatch(text):
        readings = f"{text.replace(',', '.')} or {text.replace(',', '')}"
        raise ModelError(f'the comma in "{text}" is ambiguous; write {readings}')
    match = _RATIO.fullmatch(text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text)
    if not match:
        raise ModelError(f"expected a finite number, not {brief(text)}")
    parts = [part or "1" for part in match.groups()]
    if any(abs(int(part.lower().partition("e")[2] or 0)) > MAX_EXPONENT for part in parts):
        raise ModelError(f"the number {brief(text)} is out of range")
    top, bottom = (Fraction(Decimal(part)) for part in parts)
    if not bottom:
        raise ModelError(f"{brief(text)} divides by zero")
    return top / bottom


def decimal_of(value: float) -> Fraction:
    """The shortest decimal that rounds to a finite float."""
    return Fraction(Decimal(repr(float(value))))


def number_text(number: Fraction) -> str:
    """Text that `as_fraction` reads back exactly: a decimal if one exists, else a ratio."""
    if number.denominator == 1 or abs(number) > _LARGEST:
        return str(number)
    nearest = float(number)
    return repr(nearest) if decimal_of(nearest) == number else str(number)


def nonnegative(name: str, value: object) -> Fraction:
    """A time or a probability, checked."""
    try:
        number = as_fraction(value)
    except ModelError as error:
        raise ModelError(f"{name}: {error}") from None
    if number < 0:
        raise ModelError(f"{name} {number_text(number)} is negative")
    if number > MAX_PARAMETER:
        raise ModelError(f"{name} {float(number):g} is out of range (above {MAX_PARAMETER:.0e})")
    return number


def positive(name: str, value: object) -> Fraction:
    """A rate, a shape or a scale, checked."""
    number = nonnegative(name, value)
    if not number:
        raise ModelError(f"{name} must be above 0")
    if number * MAX_PARAMETER < 1:
        raise ModelError(f"{name} is out of range (below {1 / MAX_PARAMETER:.0e})")
    return number


def check_denominators(name: str, fractions: Sequence[Fraction]) -> None:
    """Refuse numbers whose exact sum would grow without bound."""
    common = 1
    for denominator in {fraction.denominator for fraction in fractions}:
        common = math.lcm(common, denominator)
        if common > _LONGEST:
            raise LimitError(f"the {name} need a common denominator of over {MAX_DIGITS:,} digits")


def whole_probabilities(given: Sequence[Fraction]) -> list[Fraction]:
    """Probabilities that add up to 1 exactly; only floating-point rounding is forgiven."""
    check_denominators("probabilities", given)
    total = sum(given, Fraction(0))
    if total == 1:
        return list(given)
    if abs(total - 1) > Fraction(1, 10**12):
        hint = "; write fractions such as 1/3 exactly" if abs(total - 1) < 0.02 else ""
        raise ModelError(f"probabilities add up to {float(total):.13g}, not 1{hint}")
    if simple := simple_probabilities(given):
        return simple
    largest = given.index(max(given))
    return [old + 1 - total if index == largest else old for index, old in enumerate(given)]


def simple_probabilities(given: Sequence[Fraction]) -> list[Fraction] | None:
    """The simple fractions that floats stand for, if there are any: thirds for 0.333…."""
    simple = []
    for probability in given:
        simple.append(probability.limit_denominator(10**6))
        if abs(simple[-1] - probability) * 10**14 > probability:
            return None
    return simple if sum(simple) == 1 else None
