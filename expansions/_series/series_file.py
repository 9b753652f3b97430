"""Saved series: JSON in which exact values are text such as "427/32"."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import asdict
from fractions import Fraction
from functools import partial
from typing import Any

from maxplus import MaxPlusError, ModelError
from maxplus._support import StrPath, decode, read_bytes, real_number, replace_file, whole_number
from networks import Estimate
from networks._engine import Bottleneck, Excess

from .measure_keywords import MOST_MOMENT

KIND = "maxplus series"
FORMAT = 1
MAX_FILE_BYTES = 50_000_000
_RATIONAL = re.compile(r"(-?[0-9]+)(?:/([0-9]+))?")


def write_series(fields: Mapping[str, Any], path: StrPath) -> None:
    """Write the fields of a `Series`."""
    slowest = fields["_bottleneck"]()
    gamma = slowest.cycle_time
    content = {
        "kind": KIND,
        "format": FORMAT,
        **{key: fields[key] for key in ("quantity", "at", "job", "method", "samples", "seed")},
        "excess": None if fields["_measure"] is None else asdict(fields["_measure"]),
        "cycle_time": {**asdict(gamma), "value": _text(gamma.value), "error": _text(gamma.error)},
        "exact_cycle_time": None if slowest.exact is None else _text(slowest.exact),
        "bottleneck": slowest.stations,
        "values": [_text(value) for value in fields["values"]],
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
        if content["format"] != FORMAT:
            raise ModelError(f"format {content['format']!r} needs a later version of maxplus")
        return _fields(content)
    except MaxPlusError as error:
        raise type(error)(f"{path}: {error}") from None
    except KeyError as error:
        raise ModelError(f"{path}: the saved series lacks the entry {error}") from None
    except (ValueError, ArithmeticError, RecursionError) as error:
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
    return {
        "values": [_number(value) for value in values],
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
