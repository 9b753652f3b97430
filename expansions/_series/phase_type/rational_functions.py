"""The recursion on rational functions of the stations' rates.

Every denominator is a product of the few pivots of Q. Keeping it as a list of those factors
replaces the greatest common divisors of large polynomials by trial divisions.
"""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from expansions._series.budget import within_reach
from expansions._series.formulas import MAX_MONOMIALS, Formula, Formulas, Polynomial
from expansions._series.jobs import jobs_needed
from maxplus import LimitError, MaxPlusError
from maxplus._support import keyword, progress
from networks._engine import Edges, Excess, Expectation, Recursion, WithBreakdowns

from .draining import Draining
from .terms import Vector, scale_and_offset, series_of, time_to_come

_MAX_STATES = 20_000
_MAX_WORK = 2e8  # products of two monomials with short coefficients; about five seconds
_WORK_A_CALL = 200  # what Python takes around one product
_LONG_DEGREE = 50  # at which the coefficients are long enough to double the work


class _TooManyOperationsError(Exception):
    pass


def phase_formulas(
    recursion: Recursion, measure: Expectation, terms: int, job: int | None
) -> tuple[Formulas, list[Fraction]]:
    """The coefficients as formulas, and their values at the model's own rates."""
    if isinstance(measure, Excess) and measure.threshold:
        raise MaxPlusError(
            f"the terms of {measure} are not rational functions of the rates; ask for a moment or "
            f"the transform, or leave out {keyword('symbolic')}"
        )
    chain = Draining(recursion, jobs_needed(terms, job), _MAX_STATES)
    field = _Field(chain)
    found: list[_Ratio] = []
    # Each term costs several times those before, so trying one more at a time wastes little.
    with progress("formulas", terms) as advance:
        while len(found) < terms and jobs_needed(len(found) + 1, job) < len(chain.layers):
            try:
                longer = _series(field, measure, len(found) + 1, job)
            except _TooManyOperationsError:
                break
            if sum(len(term.top) for term in longer) > MAX_MONOMIALS:
                break
            found = longer
            advance(1)
    if len(found) < terms:
        raise LimitError(
            f"the formulas of {terms} terms are past the size limit; {within_reach(len(found))}. "
            f"For more, leave out {keyword('symbolic')}"
        )
    formulas = Formulas(field.stations, tuple(term.formula() for term in found))
    return formulas, [term.value() for term in found]


def _series(field: "_Field", measure: Expectation, terms: int, job: int | None) -> list["_Ratio"]:
    ahead = time_to_come(field, measure, jobs_needed(terms, job))
    scale, offset = scale_and_offset(measure)
    first, *later = (term * field.number(scale) for term in series_of(field, ahead, terms, job))
    return [term.cancelled() for term in (first + field.number(offset), *later)]


@dataclass(frozen=True, eq=False)
class _Ratio:
    """`bottom` has the power of each of the field's factors."""

    field: "_Field"
    top: Any
    bottom: Counter[int]

    def __add__(self, other: "_Ratio") -> "_Ratio":
        common = self.bottom | other.bottom
        top = self._top_over(common) + other._top_over(common)
        return _Ratio(self.field, top, common if len(top) else Counter())

    def __sub__(self, other: "_Ratio") -> "_Ratio":
        return self + _Ratio(self.field, -other.top, other.bottom)

    def __mul__(self, other: "_Ratio") -> "_Ratio":
        self.field.spend(self.top, other.top)
        return _Ratio(self.field, self.top * other.top, self.bottom + other.bottom)

    def reciprocal(self) -> "_Ratio":
        self.field.spend(self.top, self.top)
        content, factors = self.top.factor()
        bottom = Counter({self.field.factor_number(f): int(power) for f, power in factors})
        return _Ratio(self.field, self.field.times(self.top**0 / content, self.bottom), bottom)

    def cancelled(self) -> "_Ratio":
        top, bottom = self.top, Counter(self.bottom if len(self.top) else ())
        for number in bottom:
            factor = self.field.factors[number]
            while bottom[number]:
                self.field.spend(top, factor)
                quotient, rest = divmod(top, factor)
                if len(rest):
                    break
                top, bottom[number] = quotient, bottom[number] - 1
        return _Ratio(self.field, top, +bottom)

    def value(self) -> Fraction:
        """At the model's own rates."""
        factors, rates = self.field.factors, self.field.rates
        bottom = math.prod(
            factors[number](*rates) ** power for number, power in self.bottom.items()
        )
        return _fraction(self.top(*rates) / bottom)

    def formula(self) -> Formula:
        scale, top = _primitive(self.top)
        bottom = []
        for number, power in self.bottom.items():
            content, factor = _primitive(self.field.factors[number])
            scale /= content**power
            bottom.append((factor, power))
        bottom.sort(key=lambda entry: (-len(entry[0]), entry[0]), reverse=True)
        return Formula(scale, top, tuple(bottom))

    def _top_over(self, common: Counter[int]) -> Any:
        return self.field.times(self.top, common - self.bottom) if len(self.top) else self.top


def _fraction(number: Any) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def _primitive(polynomial: Any) -> tuple[Fraction, Polynomial]:
    """A number, times a polynomial whose coefficients are whole and share no factor."""
    terms = [(tuple(map(int, e)), _fraction(c)) for e, c in polynomial.terms()]
    if not terms:
        return Fraction(0), ()
    scale = Fraction(
        math.gcd(*(c.numerator for _, c in terms)), math.lcm(*(c.denominator for _, c in terms))
    )
    scale *= 1 if terms[0][1] > 0 else -1
    return scale, tuple((powers, int(c / scale)) for powers, c in terms)


class _Field:
    """The arithmetic of `terms`. A station's rate scales its service, but not its breakdowns."""

    def __init__(self, chain: Draining) -> None:
        from flint import fmpq, fmpq_mpoly_ctx

        self.chain, self._work = chain, 0.0
        owners = {
            node: (
                chain.recursion.stations[node],
                1 / (law.service if isinstance(law, WithBreakdowns) else law).rational_mean,
            )
            for node, law in chain.recursion.services.items()
            if law.high
        }
        distinct = list(dict.fromkeys(owners.values()))
        self.stations = _distinct_names([station for station, _ in distinct])
        self.rates = [fmpq(*rate.as_integer_ratio()) for _, rate in distinct]
        self._ring = fmpq_mpoly_ctx.get(tuple(f"x{i}" for i in range(len(distinct))), "lex")
        self.factors: list[Any] = []
        self._weights = []
        for weight in chain.weights:
            term = self.number(weight.value / (owners[weight.node][1] if weight.working else 1))
            symbol = self._ring.gen(distinct.index(owners[weight.node])) if weight.working else 1
            self._weights.append(_Ratio(self, term.top * symbol, Counter()))
        self._zero, self._one = self.number(0), self.number(1)
        self._inverses: dict[tuple[int, Fraction], list[list[_Ratio]]] = {}

    def number(self, value: Fraction | int) -> _Ratio:
        return _Ratio(self, self._ring.constant(value.numerator) / value.denominator, Counter())

    def spend(self, first: Any, second: Any) -> None:
        """Count a product or a quotient before it is made; long coefficients cost more."""
        length = 1 + int(first.total_degree()) / _LONG_DEGREE
        passes = len(second) + 2  # over the first: one for each monomial, to read it and to write
        self._work += _WORK_A_CALL + len(first) * passes * length
        if self._work > _MAX_WORK:
            raise _TooManyOperationsError

    def factor_number(self, factor: Any) -> int:
        if factor not in self.factors:
            self.factors.append(factor)
        return self.factors.index(factor)

    def times(self, top: Any, powers: Counter[int]) -> Any:
        for number in powers.elements():
            self.spend(top, self.factors[number])
            top = top * self.factors[number]
        return top

    def waiting(self, depth: int) -> Vector:
        waiting = self.chain.waiting[: self.chain.layers[depth]]
        return np.array([self._one if each else self._zero for each in waiting])

    def arrived(self, values: Vector, depth: int) -> Vector:
        states = range(self.chain.layers[depth])
        return np.array([self._moved(self.chain.arrivals, state, values) for state in states])

    def drained(self, values: Vector, depth: int, shift: Fraction = Fraction(0)) -> Vector:
        chain = self.chain
        result = np.array([self._zero] * chain.layers[depth])
        for block in range(1, chain.block_count(depth)):
            states = range(chain.blocks[block], chain.blocks[block + 1])
            rights = [values[state] + self._moved(chain.moves, state, result) for state in states]
            for state, row in zip(states, self._inverse(block, shift), strict=True):
                result[state] = self._dot(zip(row, rights, strict=True)).cancelled()
        return result

    def _dot(self, pairs: Iterable[tuple[_Ratio, _Ratio]]) -> _Ratio:
        return sum((first * second for first, second in pairs), self._zero)

    def _edges(self, moves: Edges, state: int) -> list[tuple[_Ratio, int]]:
        edges = range(moves.firsts[state], moves.firsts[state + 1])
        return [(self._weights[moves.weights[edge]], moves.heads[edge]) for edge in edges]

    def _moved(self, moves: Edges, state: int, values: Vector) -> _Ratio:
        return self._dot((weight, values[head]) for weight, head in self._edges(moves, state))

    def _inverse(self, block: int, shift: Fraction) -> list[list[_Ratio]]:
        """Of shift − Q within a block, by Gauss-Jordan elimination in place."""
        key = int(self.chain.kinds[block]), shift
        if key in self._inverses:
            return self._inverses[key]
        first, end = self.chain.blocks[block : block + 2].tolist()
        matrix = [[self._zero] * (end - first) for _ in range(first, end)]
        for index, row in enumerate(matrix):
            row[index] = self.number(shift)
            for weight, head in self._edges(self.chain.moves, first + index):
                row[index] += weight
                if head >= first:
                    row[head - first] -= weight
        for pivot, top in enumerate(matrix):
            factor, top[pivot] = top[pivot].reciprocal(), self._one
            top[:] = [(entry * factor).cancelled() for entry in top]
            for row in matrix[:pivot] + matrix[pivot + 1 :]:
                factor, row[pivot] = row[pivot], self._zero
                row[:] = [(a - factor * b).cancelled() for a, b in zip(row, top, strict=True)]
        self._inverses[key] = matrix
        return matrix


def _distinct_names(stations: list[str]) -> tuple[str, ...]:
    """In an event graph, events with different rates may belong to one station."""
    names: list[str] = []
    for station in stations:
        name, copies = station, 1
        while name in names or (copies > 1 and name in stations):
            copies += 1
            name = f"{station}_{copies}"
        names.append(name)
    return tuple(names)
