"""Saved series: JSON in which exact values are text such as "427/32".

Format 2 is for formulas alone, so that earlier versions can read every series of numbers.
"""

import json
import math
import operator
import re
from collections.abc import Mapping
from dataclasses import asdict
from fractions import Fraction
from functools import partial
from typing import Any

from maxplus import MaxPlusError, ModelError
from maxplus._support import StrPath, decode, read_bytes, real_number, replace_file, whole_number
from networks import Estimate
from networks._engine import Bottleneck, Excess, Transform

from .formulas import MAX_MONOMIALS, Formula, Formulas, Polynomial
from .measure_keywords import MOST_MOMENT

KIND = "maxplus series"
NUMBERS, FORMULAS = 1, 2  # the formats
MAX_FILE_BYTES = 50_000_000
_RATIONAL = re.compile(r"(-?[0-9]+)(?:/([0-9]+))?")


def write_series(fields: Mapping[str, Any], path: StrPath) -> None:
    """Write the fields of a `Series`."""
    slowest = fields["_bottleneck"]()
    gamma, measure = slowest.cycle_time, fields["_measure"]
    formulas, precise = fields["_formulas"], fields["_precise"]
    content = {
        "kind": KIND,
        "format": FORMULAS if formulas else NUMBERS,
        **{key: fields[key] for key in ("quantity", "at", "job", "method", "samples", "seed")},
        "excess": asdict(measure) if isinstance(measure, Excess) else None,
        "theta": measure.theta if isinstance(measure, Transform) else None,
        "caveats": fields["_caveats"],
        "cycle_time": {**asdict(gamma), "value": _text(gamma.value), "error": _text(gamma.error)},
        "exact_cycle_time": None if slowest.exact is None else _text(slowest.exact),
        "bottleneck": slowest.stations,
        "values": [_text(value) for value in (precise if formulas else fields["values"])],
        "precise": precise and [_text(value) for value in precise],
        "stations": formulas and formulas.stations,
        "formulas": formulas and [[_text(f.scale), f.top, f.bottom] for f in formulas.terms],
        "errors": [_text(error) for error in fields["errors"]],
        "noise": [bool(marked) for marked in fields["noise"]],
    }
    with replace_file(path) as scratch:
        scratch.write_text(json.dumps(content, indent=1, allow_nan=False) + "\n", encoding="ascii")


def read_series(path: StrPath) -> dict[str, Any]:
    """The fields of a `Series`."""
    try:
        content = json.loads(decode(read_bytes(path, MAX_FILE_BYTES))[0])
        if not isinstance(content, dict) or content.get("kind") != KIND:
            raise ModelError("this is not a file written by Series.save")
        if content["format"] not in (NUMBERS, FORMULAS):
            raise ModelError(f"format {content['format']!r} needs a later version of maxplus")
        return _fields({"theta": None, "caveats": [], "precise": None, "formulas": None} | content)
    except MaxPlusError as error:
        raise type(error)(f"{path}: {error}") from None
    except KeyError as error:
        raise ModelError(f"{path}: the saved series lacks the entry {error}") from None
    except (ValueError, TypeError, ArithmeticError, RecursionError) as error:
        raise ModelError(f"{path}: the saved series is damaged: {error}") from None


def _fields(content: dict[str, Any]) -> dict[str, Any]:
    def entry(key: str, *kinds: type, within: dict[str, Any] = content) -> Any:
        if not isinstance(within[key], kinds):
            raise ValueError(f'"{key}" cannot be {within[key]!r:.60}')
        return within[key]

    values, errors, noise = (entry(key, list) for key in ("values", "errors", "noise"))
    if not 0 < len(values) == len(errors) == len(noise):
        raise ValueError('"values", "errors" and "noise" differ in length')
    gamma, exact = entry("cycle_time", dict), entry("exact_cycle_time", str, type(None))
    slowest = partial(
        Bottleneck,
        Estimate(
            float(_number(gamma["value"])),
            float(_number(gamma["error"])),
            entry("method", str, within=gamma),
            entry("note", str, within=gamma),
            gamma.get("basis", "sampled" if exact is None else "proven"),  # early files lack it
        ),
        tuple(map(str, entry("bottleneck", list))),
        None if exact is None else Fraction(_number(exact)),
    )
    measure = entry("excess", dict, type(None))
    if measure is not None:
        power = whole_number("power", measure["power"], most=MOST_MOMENT)
        measure = Excess(power, real_number("threshold", measure["threshold"], least=0))
    elif content["theta"] is not None:
        measure = Transform(real_number("theta", content["theta"], least=0))
    precise, terms = (entry(key, list, type(None)) for key in ("precise", "formulas"))
    if any(given is not None and len(given) != len(values) for given in (precise, terms)):
        raise ValueError('"precise" or "formulas" differs from "values" in length')
    if (terms is None) != (content["format"] == NUMBERS):
        raise ValueError(f'"formulas" does not go with format {content["format"]}')
    formulas = terms and _formulas(tuple(map(str, entry("stations", list))), terms)
    return {
        "values": formulas.to_sympy() if formulas else [_number(value) for value in values],
        "_precise": [Fraction(_number(v)) for v in precise or values] if precise or terms else None,
        "_formulas": formulas,
        "_caveats": tuple(map(str, entry("caveats", list))),
        "errors": [float(_number(error)) for error in errors],
        "noise": [bool(marked) for marked in noise],
        "method": entry("method", str),
        "quantity": entry("quantity", str),
        "at": entry("at", str, type(None)),
        "job": entry("job", int, type(None)),
        "samples": entry("samples", int, type(None)),
        "seed": entry("seed", int, type(None)),
        "_measure": measure,
        "_formula": "" if measure is None else measure.formula,
        "_bottleneck": slowest,
    }


def _formulas(stations: tuple[str, ...], terms: list[Any]) -> Formulas:
    def power(saved: object) -> int:
        return whole_number("a power", saved, most=MAX_MONOMIALS)

    def polynomial(saved: Any) -> Polynomial:
        if any(len(powers) != len(stations) for powers, _ in saved):
            raise ValueError("a formula does not have a power for each station")
        return tuple((tuple(map(power, powers)), operator.index(c)) for powers, c in saved)

    return Formulas(
        stations,
        tuple(
            Formula(
                Fraction(_number(scale)),
                polynomial(top),
                tuple((polynomial(f), power(p)) for f, p in bottom),
            )
            for scale, top, bottom in terms
        ),
    )


def _text(number: Fraction | float) -> str | float:
    """Through flint, because Python refuses to print integers of over 4,300 digits."""
    from flint import fmpq

    if isinstance(number, Fraction):
        return str(fmpq(number.numerator, number.denominator))
    return number if math.isfinite(number) else str(number)


def _number(saved: object) -> Fraction | float:
    from flint import fmpz

    if isinstance(saved, str) and (match := _RATIONAL.fullmatch(saved)):
        return Fraction(int(fmpz(match[1])), int(fmpz(match[2] or "1")))
    if saved == "inf" or (isinstance(saved, int | float) and math.isfinite(saved)):
        return float(saved)
    raise ValueError(f"{saved!r:.60} is not a number")
