"""Arrays of entries, in the four types that the algebra computes with.

float64 and float32 arrays hold ε as −inf, int64 arrays as their least value, and object arrays
hold Python integers, Fractions, infinities and symbolic expressions. None holds a NaN.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from maxplus._support import EPSILON, PLAIN, LimitError, MaxPlusError, is_epsilon, is_infinite

from .numbers import as_entry, is_plain

Numbers: TypeAlias = ArrayLike | Sequence[object]  # numpy's own name leaves out Fractions

INTEGER_EPSILON = np.iinfo(np.int64).min
EXACT_IN_FLOAT = 2**53
MAX_ENTRIES = 2**27  # of one dense result
_LARGE = 2**32  # numpy turns a list of integers and ε into floats; above this they are kept exact


def as_entries(name: str, given: Any) -> np.ndarray:
    """`given` as an array of one of the four types. It may share memory with `given`."""
    if isinstance(given, np.ma.MaskedArray):
        raise MaxPlusError(f"{name} is a masked array; fill the masked entries with ε first")
    try:
        array = np.asarray(given)
    except ValueError:
        raise MaxPlusError(f"{name} has rows of different lengths") from None
    kind = array.dtype.kind
    if kind == "f":
        array = array.astype(np.float32 if array.itemsize <= 4 else np.float64, copy=False)
        refuse_nan(name, array)
        if isinstance(given, list | tuple) and largest_magnitude(array) > _LARGE:
            return _from_objects(name, np.array(given, dtype=object))
        return array
    if kind in "iu":
        if array.size and int(array.max()) >= 2**63:
            return array.astype(object)
        wide = array.astype(np.int64, copy=False)
        if kind == "i" and array.itemsize == 4:
            wide[array == np.iinfo(np.int32).min] = INTEGER_EPSILON
        return wide
    if kind == "O":
        return _from_objects(name, array)
    raise MaxPlusError(f"{name} must hold real numbers, not {array.dtype.name} values")


def refuse_nan(name: str, array: np.ndarray) -> None:
    if array.size and math.isnan(array.max()):
        place = np.argwhere(np.isnan(array))[0].tolist()
        raise MaxPlusError(f"{name}{place or ''} is NaN; write ε as an infinity")


def _from_objects(name: str, array: np.ndarray) -> np.ndarray:
    entries = array.ravel().tolist()
    for index, entry in enumerate(entries):
        if not is_plain(entry):
            place = [int(axis) for axis in np.unravel_index(index, array.shape)]
            entries[index] = as_entry(f"{name}{place or ''}", entry)
    kinds = set(map(type, entries))
    floats = [entry for entry in entries if type(entry) is float and math.isfinite(entry)]
    if floats and kinds <= set(PLAIN):
        if Fraction not in kinds or not all(map(float.is_integer, floats)):
            return convert(objects(entries, array.shape), np.float64)
        entries = [_whole_as_int(entry) for entry in entries]
    return objects(entries, array.shape)


def _whole_as_int(entry: Any) -> Any:
    return int(entry) if type(entry) is float and entry.is_integer() else entry


def objects(entries: list[Any], shape: tuple[int, ...]) -> np.ndarray:
    return np.fromiter(entries, dtype=object, count=len(entries)).reshape(shape)


def contiguous(array: np.ndarray) -> np.ndarray:
    """The one layout that kernels are compiled for."""
    return array if array.flags.carray else np.array(array, order="C")


def is_symbolic(array: np.ndarray) -> bool:
    return array.dtype == object and not set(map(type, array.flat)) <= set(PLAIN)


def present(array: np.ndarray) -> np.ndarray:
    """Where the entries are not ε."""
    if array.dtype == object:
        return ~np.fromiter(map(is_epsilon, array.flat), bool, array.size).reshape(array.shape)
    return array != epsilon_of(array.dtype)


def finite(array: np.ndarray) -> np.ndarray:
    if array.dtype == object:
        return ~np.fromiter(map(is_infinite, array.flat), bool, array.size).reshape(array.shape)
    return np.isfinite(array) if array.dtype.kind == "f" else present(array)


def is_whole(array: np.ndarray) -> bool:
    """Whether the finite entries of a float array are whole numbers."""
    return bool((np.floor(array) == array).all())


def largest_magnitude(array: np.ndarray) -> Any:
    """The largest absolute value of a finite entry, as a Python number."""
    return np.abs(array[finite(array)]).max(initial=0, keepdims=True).item()


def epsilon_of(dtype: Any) -> Any:
    return INTEGER_EPSILON if np.dtype(dtype) == np.int64 else EPSILON


def check_size(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_ENTRIES:
        raise LimitError(
            f"a dense array of shape {shape} is past the limit of {MAX_ENTRIES:,} entries"
        )


def epsilons(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    check_size(shape)
    return np.full(shape, epsilon_of(dtype), dtype)


def identity(size: int, dtype: Any) -> np.ndarray:
    array = epsilons((size, size), dtype)
    np.fill_diagonal(array, 0)
    return array


def convert(array: np.ndarray, dtype: Any) -> np.ndarray:
    """The same entries in another of the four types; ε stays ε."""
    if array.dtype == dtype:
        return array
    if np.dtype(dtype) == object and array.dtype.kind == "f":
        return objects([_whole_as_int(entry) for entry in array.ravel().tolist()], array.shape)
    kept = present(array)
    values = array[kept]
    result = epsilons(array.shape, dtype)
    try:
        with np.errstate(invalid="raise", over="raise"):
            result[kept] = values.astype(dtype)
        fits = result.dtype != np.int64 or (
            (result[kept] == values).all() and present(result[kept]).all()
        )
    except (TypeError, ValueError, ArithmeticError):
        fits = False
    if not fits:
        raise MaxPlusError(f"the entries cannot all be held as {np.dtype(dtype).name}")
    return result


def common_type(*arrays: np.ndarray) -> np.dtype:
    """Exact types give way to floats, except that whole floats leave Fractions exact, and integers
    that are too long for a float."""
    types = {array.dtype for array in arrays}
    if len(types) == 1:
        return types.pop()
    floats = [array for array in arrays if array.dtype.kind == "f"]
    if np.dtype(object) in types and (all(map(is_whole, floats)) or any(map(is_symbolic, arrays))):
        return np.dtype(object)
    long = any(x.dtype == np.int64 and largest_magnitude(x) > EXACT_IN_FLOAT // 2 for x in arrays)
    if long and all(is_whole(x) and (abs(x[present(x)]) < 2**63).all() for x in floats):
        return np.dtype(np.int64)
    return np.dtype(np.float64)


def negated(array: np.ndarray) -> np.ndarray:
    """−array, which exchanges (max,+) and (min,+)."""
    if is_symbolic(array):
        raise MaxPlusError("symbolic entries have no negative and no (min,+) form")
    if array.dtype == np.int64 and not present(array).all():
        array = convert(array, object)
    return np.asarray(0 - array, array.dtype)  # unlike −array, this makes no −0.0


def with_infinities(array: np.ndarray) -> np.ndarray:
    """The same numbers with ε as −inf: integers beside ε become floats if that is exact."""
    if array.dtype != np.int64 or present(array).all():
        return array
    return convert(array, np.float64 if largest_magnitude(array) <= EXACT_IN_FLOAT else object)


def as_fractions(array: np.ndarray) -> np.ndarray:
    """Finite numbers as Fractions. A float means its shortest decimal: 0.1 is 1/10."""
    if is_symbolic(array):
        raise MaxPlusError("symbolic entries cannot be held as Fractions")
    kept, result = finite(array), convert(array, object).copy()
    values = array[kept] if array.dtype.kind == "f" else result[kept]
    result[kept] = objects([_as_fraction(value) for value in values], values.shape)
    return result


def _as_fraction(value: Any) -> Fraction:
    if type(value) is Fraction:
        return value
    return Fraction(value if type(value) is int else str(value))
