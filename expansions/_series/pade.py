"""Padé resummation of an exact series.

Many series of waiting times diverge at ordinary loads, where rational functions that share their
first terms still come close. But K terms depend on K jobs alone. Whatever acts later, such as a
large buffer or a rare long service, is hidden from every approximant, so they can all agree and be
wrong. Their agreement is therefore never given as an error.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from maxplus import MaxPlusError
from networks import Estimate
from networks._engine import Bottleneck, Excess, Expectation

from .floats import finite, within_floats

MIN_TERMS = 6
MAX_TERMS = 60
UNCONFIRMED = "not confirmed by another method, so its error is unknown"
_OLDEST = 0.6  # approximants use at least this share of the terms
_FEWEST_APPROXIMANTS = 4
_POLE_MARGIN = 0.05  # of the load
_SCATTERED = 0.01


@dataclass(frozen=True)
class _Approximant:
    top: Any
    bottom: Any
    poles: np.ndarray

    def is_sound(self, point: float, true_pole: bool) -> bool:
        """Whether no spurious pole lies near the interval from 0 to `point`."""
        distance = np.abs(self.poles - np.clip(self.poles.real, 0, point))
        near = distance < _POLE_MARGIN * point
        if true_pole:  # the one at saturation belongs there, however close
            near &= self.poles.real <= (point + min(1, point * (1 + _POLE_MARGIN))) / 2
        return not near.any()


class Resummation:
    """Near-diagonal approximants, in the load z, of S in: series = c_0 + z^m·S(z) / (1 − z)^r.

    m skips the terms that are 0, as the first ones of a far tail are. The pole at saturation has
    the order r of the moment. Where γ is only estimated, so is the place of that pole, and the
    approximants are left to find it.
    """

    def __init__(
        self, values: Sequence[Fraction], slowest: Bottleneck, measure: Expectation, job: int | None
    ) -> None:
        from flint import fmpq_poly

        self._skipped = next((k for k, value in enumerate(values) if k and value), len(values))
        values = values[: self._skipped + MAX_TERMS]
        self._terms, useful = len(values), len(values) - self._skipped
        if useful < MIN_TERMS - 1:
            raise MaxPlusError(
                f"resummation needs {MIN_TERMS - 1} terms that vary with the rate, and {useful} of "
                f"these {self._terms} do"
            )
        if job is not None and 2 * job > self._terms:
            raise MaxPlusError(
                f"the first {job + 1} terms for job {job} are those of the stationary wait, so "
                f"resummation needs at least {2 * job} terms and not {self._terms}"
            )
        saturates = job is None and slowest.cycle_time.value > 0
        self._pole_order = measure.power if isinstance(measure, Excess) and saturates else 0
        self._order = self._pole_order if slowest.exact else 0  # of the pole that is taken out
        self._scale = _shortened(slowest.exact or Fraction(f"{slowest.cycle_time.value or 1:.6g}"))
        self._constant = values[0]
        scaled = _short_terms([value / self._scale**k for k, value in enumerate(values)])
        series = fmpq_poly(scaled[self._skipped :]) * fmpq_poly([1, -1]) ** self._order
        self._approximants = [
            approximant
            for terms in range(max(2, int(useful * _OLDEST)), useful + 1)
            for approximant in _near_diagonal(series, terms)
        ]

    def at(self, rate: float) -> Estimate:
        """The median of the latest approximants, as an unchecked value with an infinite error."""
        point = Fraction(rate) * self._scale
        load = float(point)
        sound = [a for a in self._approximants if a.is_sound(load, self._pole_order > self._order)]
        if len(sound) < _FEWEST_APPROXIMANTS:
            raise MaxPlusError(
                f"nearly all Padé approximants of {self._terms} terms have a pole below rate "
                f"{rate:.6g}; use more terms or simulation"
            )
        with within_floats("the resummed series"):
            z, factor = _rational(point), load**self._skipped * float(1 - point) ** -self._order
            rests = np.array([_float(a.top(z) / a.bottom(z)) for a in sound]) * factor
            rest = float(np.median(rests[-max(_FEWEST_APPROXIMANTS, len(rests) // 4) :]))
            method = f"Padé, {self._terms} exact terms"
            found = finite(Estimate(float(self._constant) + rest, 0, method, basis="unchecked"))
            scattered = np.quantile(np.abs(rests - rest), 0.9) > _SCATTERED * abs(found.value)
        doubt = f"; its approximants differ by over {_SCATTERED:.0%}" if scattered else ""
        return replace(found, error=math.inf, note=UNCONFIRMED + doubt)


def _shortened(gamma: Fraction) -> Fraction:
    """The same to 24 digits in any unit of time, but without a long denominator."""
    unit = Fraction(10) ** math.floor(math.log10(gamma))
    return (gamma / unit).limit_denominator(10**12) * unit


def _short_terms(values: list[Fraction]) -> list[Any]:
    """Euclid's algorithm is slow on long fractions, and uses only a few bits more for each term."""
    bits = 64 + 5 * len(values)
    if max(value.denominator for value in values).bit_length() > 4 * bits:
        smallest = min(abs(value) for value in values if value)
        size = smallest.numerator.bit_length() - smallest.denominator.bit_length()
        unit = Fraction(2) ** (size - bits)
        values = [round(value / unit) * unit for value in values]
    return list(map(_rational, values))


def _near_diagonal(series: Any, terms: int) -> list[_Approximant]:
    """The approximants on `terms` terms whose two degrees differ by at most 3.

    Euclid's algorithm on z^terms and the series passes through all of them in turn.
    """
    from flint import fmpq_poly

    previous, top = fmpq_poly([0] * terms + [1]), series.truncate(terms)
    before, bottom = fmpq_poly([0]), fmpq_poly([1])
    found = []
    for degree in range(terms // 2 + 1, max(terms // 2 - 2 - (terms + 1) % 2, -1), -1):
        while top.degree() > degree:
            quotient, remainder = divmod(previous, top)
            scale = 1 if remainder.is_zero() else remainder[remainder.degree()]
            previous, top = top, remainder / scale
            before, bottom = bottom, (before - quotient * bottom) / scale
        if bottom[0] != 0:
            entries = [_float(entry / bottom[0]) for entry in bottom.coeffs()]
            if all(map(math.isfinite, entries)):
                found.append(_Approximant(top, bottom, np.roots(entries[::-1])))
    return found


def _rational(value: Fraction) -> Any:
    from flint import fmpq

    return fmpq(value.numerator, value.denominator)


def _float(value: Any) -> float:
    try:
        return int(value.p) / int(value.q)
    except OverflowError:
        return math.inf
