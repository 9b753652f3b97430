"""Laws with finitely many atoms."""

import hashlib
import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from maxplus import LimitError, ModelError
from maxplus._support import read_only, set_fields
from networks._laws.base import Floats, Law
from networks._laws.exact import check_denominators, nonnegative, number_text, whole_probabilities
from networks._laws.syntax import MAX_LAW_CHARACTERS
from networks._measured import Folder

Atoms = tuple[Fraction, ...]

# Up to here, counting the steps below u beats a binary search.
_FEW_ATOMS = 8


def merged_atoms(pairs: Iterable[tuple[Fraction, object]]) -> tuple[Atoms, Atoms]:
    """Sorted distinct values, with positive probabilities that add up to 1."""
    listed = [(value, nonnegative("probability", weight)) for value, weight in pairs]
    if not listed:
        raise ModelError("give at least one value with its probability")
    weights = whole_probabilities([weight for _, weight in listed])
    merged: dict[Fraction, Fraction] = {}
    for (value, _), weight in zip(listed, weights, strict=True):
        if weight:
            merged[value] = merged.get(value, 0) + weight
    values = tuple(sorted(merged))
    check_denominators("values", values)
    return values, tuple(merged[value] for value in values)


def atoms_text(values: Atoms, probabilities: Atoms) -> str:
    pairs = zip(values, probabilities, strict=True)
    return "{" + ", ".join(f"{number_text(x)}: {number_text(p)}" for x, p in pairs) + "}"


@dataclass(frozen=True, eq=False, repr=False)
class Discrete(Law):
    """P(X = values[i]) = probabilities[i]. A constant is one atom."""

    values: Atoms
    probabilities: Atoms

    _since_format = 1

    def __post_init__(self) -> None:
        if len(self.values) != len(self.probabilities):
            raise ModelError("give one probability for each value")
        times = [nonnegative("time", value) for value in self.values]
        values, probabilities = merged_atoms(zip(times, self.probabilities, strict=True))
        set_fields(self, values=values, probabilities=probabilities)

    @staticmethod
    def _of(atoms: Mapping[Any, Any]) -> "Discrete":
        """The law of a mapping from value to probability."""
        return Discrete(tuple(atoms), tuple(atoms.values()))

    @staticmethod
    def constant(value: Any) -> "Discrete":
        return Discrete((value,), (Fraction(1),))

    @cached_property
    def _float_values(self) -> Floats:
        return read_only(self.values)

    @cached_property
    def _float_probabilities(self) -> Floats:
        return read_only(self.probabilities)

    @property
    def _atom_count(self) -> int:
        return len(self._float_values)

    @property
    def low(self) -> Fraction:
        return self._atom(0)

    @property
    def high(self) -> Fraction:
        return self._atom(-1)

    def __str__(self) -> str:
        if self._atom_count == 1:
            return number_text(self.low)
        return f"discrete({atoms_text(self.values, self.probabilities)})"

    def __hash__(self) -> int:
        return hash((self._atom_count, *self._float_values[:8], *self._float_probabilities[:8]))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Discrete):
            return NotImplemented
        return self is other or (
            self._atom_count == other._atom_count
            and (self.values, self.probabilities) == (other.values, other.probabilities)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Discrete, (self.values, self.probabilities)

    def _written(self, folder: Folder) -> str:
        if self._atom_count * 16 <= MAX_LAW_CHARACTERS:
            text = Discrete.__str__(self)
            if len(text) <= MAX_LAW_CHARACTERS:
                return text
        raise LimitError(
            f"{self._atom_count:,} distinct times are too many for a model file; "
            'put them in a CSV file and use samples("times.csv")'
        )

    def _identity(self) -> str:
        atoms = np.concatenate([self._float_values, self._float_probabilities])
        return hashlib.sha256(atoms.astype("<f8").tobytes()).hexdigest()[:32]

    def _affine(self, shift: Fraction, factor: Fraction) -> Law:
        return Discrete(tuple(shift + factor * x for x in self.values), self.probabilities)

    def _atom(self, index: int) -> Fraction:
        return self.values[index]

    def _mass_below(self, index: int) -> Fraction:
        """The probability of the first `index` atoms."""
        return self._cumulative[index]

    @cached_property
    def _cumulative(self) -> Atoms:
        return tuple(accumulate(self.probabilities, initial=Fraction(0)))

    @cached_property
    def _partial_means(self) -> Atoms:
        terms = (x * p for x, p in zip(self.values, self.probabilities, strict=True))
        return tuple(accumulate(terms, initial=Fraction(0)))

    @cached_property
    def _steps(self) -> tuple[Floats, Floats]:
        """The cdf and the sf before the first atom and after each, rounded once."""
        return read_only(self._cumulative), read_only([1 - mass for mass in self._cumulative])

    def _moment(self, r: float) -> float:
        return math.fsum(self._float_probabilities * self._float_values**r)

    def _cdf(self, x: Floats) -> Floats:
        return self._steps[0][np.searchsorted(self._float_values, x, side="right")]

    def _sf(self, x: Floats) -> Floats:
        return self._steps[1][np.searchsorted(self._float_values, x, side="right")]

    def _ppf(self, u: Floats) -> Floats:
        steps = self._steps[0][1:-1]
        if self._atom_count > _FEW_ATOMS:
            return self._float_values[np.searchsorted(steps, u)]
        index = np.zeros(len(u), dtype=np.uint8)
        for step in steps:
            index += u > step
        return self._float_values.take(index)

    def _laplace(self, theta: Floats) -> Floats:
        return np.array(
            [self._float_probabilities @ np.exp(-t * self._float_values) for t in theta]
        )

    @cached_property
    def _excess_at_atoms(self) -> Floats:
        areas = np.diff(self._float_values).astype(np.longdouble) * self._steps[1][1:-1]
        return read_only(np.append(np.cumsum(areas[::-1])[::-1], 0))

    def _excess(self, x: Floats) -> Floats:
        values = self._float_values
        return np.interp(x, values, self._excess_at_atoms) + np.maximum(values[0] - x, 0)

    def _exact_mean(self) -> Fraction:
        return self._partial_means[-1]

    def _exact_sf(self, x: Fraction, *, inclusive: bool = False) -> Fraction:
        search = bisect_left if inclusive else bisect_right
        return 1 - self._mass_below(search(range(self._atom_count), x, key=self._atom))

    def _exact_ppf(self, u: Fraction) -> Fraction:
        return self._atom(bisect_left(range(1, self._atom_count), u, key=self._mass_below))

    def _exact_excess(self, x: Fraction) -> Fraction | None:
        return self._summed_excess(x)

    def _summed_excess(self, x: Fraction) -> Fraction:
        index = bisect_right(self.values, x)
        above = self._partial_means[-1] - self._partial_means[index]
        return above - x * (1 - self._mass_below(index))
