"""Exact arithmetic at the speed of floats."""

import math
from fractions import Fraction

import numpy as np

from maxplus._support import is_infinite

from .arrays import (
    EXACT_IN_FLOAT,
    common_type,
    convert,
    finite,
    is_symbolic,
    largest_magnitude,
    objects,
    present,
)


class IntegerScale:
    """Arrays made ready for a computation that only compares sums of at most `terms` entries.

    Integers and Fractions are put over their common denominator. Floats hold the numerators
    where every such sum is exact in them, and Python integers do otherwise. So `arrays` are all
    floats or all objects, with ε as −inf, and `restore` takes a result back to the first type.
    """

    def __init__(self, *arrays: np.ndarray, terms: int) -> None:
        self._dtype = common_type(*arrays)
        self.arrays = [convert(array, self._dtype) for array in arrays]
        self._scaled = self._dtype.kind != "f" and not any(map(is_symbolic, self.arrays))
        self.denominator: int | None = None
        if not self._scaled:
            return
        if self._dtype.kind == "O":
            self._clear_denominators()
        fits = terms * max(map(largest_magnitude, self.arrays)) <= EXACT_IN_FLOAT
        self.arrays = [convert(array, np.float64 if fits else object) for array in self.arrays]

    def _clear_denominators(self) -> None:
        found = {x.denominator for array in self.arrays for x in array.flat if type(x) is Fraction}
        if not found:
            return
        self.denominator = scale = math.lcm(*found)
        for index, array in enumerate(self.arrays):
            numerators = [
                x if is_infinite(x) else x.numerator * (scale // x.denominator) for x in array.flat
            ]
            self.arrays[index] = objects(numerators, array.shape)

    def restore(self, result: np.ndarray) -> np.ndarray:
        """Integers that outgrow int64, or stand beside +inf, come back as Python integers."""
        if not self._scaled:
            return result
        if self._dtype == np.int64:
            fits = largest_magnitude(result) < 2**63 and (finite(result) == present(result)).all()
            return convert(result, np.int64 if fits else object)
        result = convert(result, object)
        if self.denominator is None:
            return result
        entries = [x if is_infinite(x) else Fraction(x, self.denominator) for x in result.flat]
        return objects(entries, result.shape)
