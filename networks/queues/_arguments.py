"""The queues' arguments, checked. Where one may be an array, the result has its shape."""

import math
import reprlib
from collections.abc import Callable, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from maxplus import MaxPlusError, ModelError
from maxplus._support import (
    Floats,
    Integers,
    keyword,
    located,
    real_number,
    refuse_durations,
    whole_number,
)
from networks._laws import Law, law

# Products and ratios of two rates then stay well inside the range of a float.
RATE_RANGE = (1e-100, 1e100)


def positive_rate(name: str, value: object) -> float:
    """A model's rate as a float."""
    try:
        rate = real_number(name, value, above=0)
    except MaxPlusError as error:
        raise ModelError(str(error)) from None
    least, most = RATE_RANGE
    if not least <= rate <= most:
        raise ModelError(f"{keyword(name)} must lie between {least:g} and {most:g}, not {rate:g}")
    return rate


def positive_count(name: str, value: object, most: int | None = None) -> int:
    """A model's number of places or servers as an int."""
    try:
        count = whole_number(name, value, least=1)
    except MaxPlusError as error:
        raise ModelError(str(error)) from None
    return whole_number(name, count, most=most)


def optional_capacity(value: object, most: int) -> int | None:
    """None, which infinity means too, or a checked count."""
    unlimited = value is None or (isinstance(value, float | np.floating) and value == np.inf)
    return None if unlimited else positive_count("capacity", value, most)


def general_law(name: str, spec: object) -> Law:
    """The law that `spec` describes, if it is known in full and has a usable mean."""
    with located(keyword(name)):
        result = law(spec)
    if not result._is_known:
        raise ModelError(
            f"{keyword(name)}: {result} gives only a few facts, and this queue needs the full law"
        )
    least, most = RATE_RANGE
    if not least <= result.mean <= most:
        mean = f"mean {result.mean:g}" if math.isfinite(result.mean) else "no finite mean"
        raise ModelError(
            f"{keyword(name)}: {result!r} has {mean}; it must be between {least:g} and {most:g}"
        )
    return result


def entries(name: str, values: Any) -> list[Any]:
    """The items of an ordered collection."""
    if not isinstance(values, str | bytes | Mapping | Set):
        try:
            return list(values)
        except TypeError:
            pass
    raise ModelError(f"{name} must be a list of numbers, not {reprlib.repr(values)}")


def positive_rates(name: str, values: object) -> tuple[float, ...]:
    listed = enumerate(entries(name, values))
    return tuple(positive_rate(f"{name}[{index}]", value) for index, value in listed)


def real_array(name: str, values: ArrayLike) -> Floats:
    """`values` as floats, none of them NaN."""
    refuse_durations(name, values)
    try:
        given = np.asarray(values)
        if given.dtype.kind in "iufO":
            array = given.astype(float)
            if not np.isnan(array).any():
                return array
    except (TypeError, ValueError, OverflowError):
        pass
    raise MaxPlusError(f"{name} must be a real number or an array, not {reprlib.repr(values)}")


def broadcast(**arguments: ArrayLike) -> tuple[Floats, ...]:
    """Real arrays brought to one shape."""
    arrays = {name: real_array(name, values) for name, values in arguments.items()}
    try:
        return np.broadcast_arrays(*arrays.values())
    except ValueError:
        shapes = " and ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise MaxPlusError(f"the shapes of {shapes} do not broadcast") from None


def at_each(function: Callable[[float], float], name: str, values: ArrayLike) -> Any:
    """`function` of a number, or of each entry of an array."""
    points = real_array(name, values)
    results = np.array([function(point) for point in points.ravel().tolist()], dtype=float)
    return results.reshape(points.shape) if points.ndim else float(results[0])


def at_counts(function: Callable[[Integers], Floats], values: ArrayLike) -> Any:
    """A probability mass function at whole numbers; `function` sees no negative ones."""
    points = real_array("k", values)
    bad = points[(points != np.floor(points)) | (np.abs(points) > 2**53)]
    if bad.size:
        raise MaxPlusError(f"k must be a whole number below 2^53, not {bad[0]:g}")
    results = np.zeros(points.shape)
    possible = points >= 0
    if possible.any():
        results[possible] = function(points[possible].astype(np.int64))
    return results if points.ndim else float(results)


def look_up(table: Floats, counts: Integers) -> Floats:
    """`table[counts]`, and 0 beyond its end."""
    return np.where(counts < len(table), table[np.minimum(counts, len(table) - 1)], 0.0)
