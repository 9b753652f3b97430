"""The general phase-type law."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from maxplus import LimitError, ModelError
from maxplus._support import set_fields
from networks._laws.base import Floats, HalfLine, Law
from networks._laws.exact import (
    check_denominators,
    nonnegative,
    number_text,
    positive,
    whole_probabilities,
)
from networks._laws.phases import Phases
from networks._laws.syntax import Row

MAX_GENERAL_PHASES = 100
_EXAMPLE = "as in phase_type([1, 0], [[-2, 2], [0, -3]])"
_ROUNDING = Fraction(1, 10**13)  # of a diagonal entry that was summed in floats
_FINEST = 128  # the shortest step is 2^−128 of the shortest phase, so that I + T·step is exact
_BLOCK = 4096


@dataclass(frozen=True, repr=False)
class PhaseType(HalfLine):
    """P(X > x) = α·exp(Tx)·1, for α the `initial` law and T the `generator`."""

    initial: Row
    generator: tuple[Row, ...]

    _family = "phase_type"

    def __post_init__(self) -> None:
        chances = [nonnegative("an initial probability", p) for p in _row("initial", self.initial)]
        size = len(chances)
        if size > MAX_GENERAL_PHASES:
            raise LimitError(f"{size:,} phases, past the limit of {MAX_GENERAL_PHASES}")
        rows = self.generator
        if not isinstance(rows, tuple) or len(rows) != size:
            raise ModelError(f"the generator needs a row for each of the {size} phases, {_EXAMPLE}")
        set_fields(
            self,
            initial=tuple(whole_probabilities(chances)),
            generator=tuple(_checked_row(row, phase, size) for phase, row in enumerate(rows)),
        )
        phases = self._phases()
        import networkx as nx  # slow, and most model files have no such law

        graph = nx.DiGraph(move[:2] for move in phases.moves)
        graph.add_node(size)
        graph.add_edges_from((phase, size) for phase, rate in enumerate(phases.exits) if rate)
        if trapped := set(range(size)) - nx.ancestors(graph, size):
            raise ModelError(
                f"from phase {min(trapped) + 1} the time never ends: "
                "it leads to no row that adds up to less than 0"
            )

    def __str__(self) -> str:
        rows = ", ".join(map(_row_text, self.generator))
        return f"phase_type({_row_text(self.initial)}, [{rows}])"

    def _scaled(self, factor: Fraction) -> Law:
        rows = tuple(tuple(rate / factor for rate in row) for row in self.generator)
        return PhaseType(self.initial, rows)

    def _phases(self) -> Phases:
        moves = tuple(
            (phase, following, rate)
            for phase, row in enumerate(self.generator)
            for following, rate in enumerate(row)
            if rate > 0
        )
        return Phases(self.initial, moves, tuple(-sum(row, Fraction(0)) for row in self.generator))

    @cached_property
    def _occupation(self) -> list[list[Fraction]]:
        """(−T)⁻¹, the mean time in each phase from each phase."""
        from flint import fmpq, fmpq_mat

        rows = [[-fmpq(x.numerator, x.denominator) for x in row] for row in self.generator]
        return [[Fraction(int(x.p), int(x.q)) for x in row] for row in fmpq_mat(rows).inv().table()]

    @cached_property
    def _remaining(self) -> list[Fraction]:
        """The mean time that is left, from each phase."""
        return [sum(row, Fraction(0)) for row in self._occupation]

    @cached_property
    def _rates(self) -> Floats:
        """The generator, with the exit as a last state."""
        rows = [[*row, -sum(row)] for row in self.generator]
        return np.array([*rows, [0] * (len(rows) + 1)], dtype=float)

    @cached_property
    def _steps(self) -> list[tuple[float, Floats]]:
        """Powers of two, longest first, each with the transition matrix over that time, transposed.

        Squaring subtracts nothing, so both tails keep their digits. Making the rows add up to 1
        again keeps rounding from acting as a false exit where the rates differ widely.
        """
        step = 2.0 ** (-math.frexp(-self._rates.min())[1] - _FINEST)
        matrix = np.eye(len(self._rates)) + step * self._rates
        steps = [(step, matrix.T)]
        while matrix[:-1, :-1].any() and step < 1e300:
            step, matrix = 2 * step, matrix @ matrix
            matrix /= matrix.sum(axis=1, keepdims=True)
            steps.append((step, matrix.T))
        return steps[::-1]

    def _starts(self, count: int) -> Floats:
        return np.repeat(np.array([*self.initial, 0], dtype=float)[:, None], count, axis=1)

    def _expected(self, values: Iterable[Any], x: Floats) -> Floats:
        """The mean of `values` at the state at time x, reached by the binary digits of x."""
        weights, found = np.array(list(values), dtype=float), np.empty(len(x))
        for first in range(0, len(x), _BLOCK):
            left = np.clip(x[first : first + _BLOCK], 0, self._steps[0][0])
            laws = self._starts(len(left))
            for step, matrix in self._steps:
                taken = left >= step
                if taken.any():
                    laws, left = np.where(taken, matrix @ laws, laws), left - step * taken
                    if not left.any():
                        break
            found[first : first + _BLOCK] = weights @ laws
        return found

    def _exact_mean(self) -> Fraction:
        return sum((p * t for p, t in zip(self.initial, self._remaining, strict=True)), Fraction(0))

    def _moment(self, r: float) -> float:
        """Γ(r + 1)·α·(−T)^−r·1."""
        from scipy.linalg import fractional_matrix_power

        times, part = np.array(self._occupation, dtype=float), r % 1
        moments = math.gamma(1 + part) * fractional_matrix_power(times, part).real.sum(axis=1)
        for order in range(1, int(r) + 1):
            moments = (order + part) * (times * moments).sum(axis=1)
        return np.array(self.initial, dtype=float) @ moments

    def _cdf(self, x: Floats) -> Floats:
        return np.minimum(self._expected([0] * len(self.initial) + [1], x), 1)

    def _sf(self, x: Floats) -> Floats:
        return np.minimum(self._expected([1] * len(self.initial) + [0], x), 1)

    def _log_density(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self._expected(self._rates[:, -1], x.ravel()).reshape(x.shape) * (x >= 0))

    def _excess(self, x: Floats) -> Floats:
        return self._expected([*self._remaining, 0], x)

    def _ppf(self, u: Floats) -> Floats:
        """Digit by digit: take each step that leaves the cdf below u."""
        found = np.where(u < 1, 0.0, math.inf)
        inner = np.flatnonzero((u > 0) & (u < 1))
        for first in range(0, len(inner), _BLOCK):
            chosen = inner[first : first + _BLOCK]
            levels, times, laws = u[chosen], np.zeros(len(chosen)), self._starts(len(chosen))
            early, tails = levels < 0.5, 1 - levels
            for step, matrix in self._steps:
                ahead = matrix @ laws
                taken = np.where(early, ahead[-1] < levels, ahead[:-1].sum(axis=0) > tails)
                laws, times = np.where(taken, ahead, laws), times + step * taken
                if step < 1e-16 * times.min():
                    break
            found[chosen] = times
        return found

    def _laplace(self, theta: Floats) -> Floats:
        rates, exits = self._rates[:-1, :-1], self._rates[:-1, -1]
        start, identity = np.array(self.initial, dtype=float), np.eye(len(exits))
        values = [start @ np.linalg.solve(each * identity - rates, exits) for each in theta]
        return np.where(theta > 0, np.clip(values, 0, 1), 1.0)


def _row(name: str, given: Any) -> Row:
    if not given or not isinstance(given, tuple) or not all(isinstance(x, Fraction) for x in given):
        raise ModelError(f"{name} must be a list of numbers, {_EXAMPLE}")
    return given


def _checked_row(given: Any, phase: int, size: int) -> Row:
    place = f"row {phase + 1} of the generator"
    row = list(_row(place, given))
    if len(row) != size:
        raise ModelError(f"{place} has {len(row)} entries, but there are {size} phases")
    check_denominators("rates", row)
    if row[phase] >= 0:
        raise ModelError(
            f"{place}: the diagonal entry is minus the rate of leaving the phase, "
            f"so it must be below 0, not {number_text(row[phase])}"
        )
    leaving = positive(f"{place}: the rate of leaving", -row[phase])
    onward = sum(positive(f"{place}: rate", x) for i, x in enumerate(row) if x and i != phase)
    if onward > leaving * (1 + _ROUNDING):
        raise ModelError(f"{place} adds up to {float(onward - leaving):.6g}, which is above 0")
    if onward > leaving:
        row[phase] = -Fraction(onward)
    return tuple(row)


def _row_text(row: Sequence[Fraction]) -> str:
    return f"[{', '.join(map(number_text, row))}]"
