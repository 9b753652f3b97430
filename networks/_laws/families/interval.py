"""Continuous laws on an interval."""

import math
from abc import abstractmethod
from dataclasses import dataclass, fields
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from maxplus import ModelError
from maxplus._support import set_fields
from networks._laws import special
from networks._laws.base import Floats, Law
from networks._laws.exact import nonnegative, number_text


def ordered_points(**given: object) -> dict[str, Fraction]:
    points = {name: nonnegative(name, value) for name, value in given.items()}
    for (name, point), (next_name, next_point) in pairwise(points.items()):
        if point > next_point:
            raise ModelError(
                f"{name} {number_text(point)} is above {next_name} {number_text(next_point)}; "
                f"the order is {', '.join(points)}"
            )
    return points


def call_text(name: str, *points: Fraction) -> str:
    return f"{name}({', '.join(map(number_text, points))})"


class _Piece(NamedTuple):
    """With probability `weight`, the time is start + width · Beta(a, b)."""

    weight: Fraction
    start: Fraction
    width: Fraction
    a: Fraction = Fraction(1)
    b: Fraction = Fraction(1)

    def moment(self, r: float) -> float | Fraction:
        if r % 1 or r > 50:
            end = self.start + self.width
            a, b, share = float(self.a), float(self.b), float(self.width / end)
            if share > 1 - 2e-13:  # scipy takes that for 1, where its formula overflows at high r
                return float(end) ** r * (special.poch(a, b) / special.poch(a + r, b))
            return float(end) ** r * special.hyp2f1(-r, b, a + b, share)
        total, beta_moment = Fraction(0), Fraction(1)
        for k in range(int(r) + 1):
            total += math.comb(int(r), k) * self.start ** (int(r) - k) * self.width**k * beta_moment
            beta_moment *= (self.a + k) / (self.a + self.b + k)
        return total


@dataclass(frozen=True, repr=False)
class _BetaMixture(Law):
    """One or two scaled beta laws. The fields are times, in rising order from `low` to `high`."""

    _since_format = 1

    @abstractmethod
    def _pieces(self) -> list[_Piece]: ...

    @property
    def _points(self) -> dict[str, Fraction]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __post_init__(self) -> None:
        set_fields(self, **ordered_points(**self._points))
        if float(self.low) == float(self.high):
            raise ModelError("low and high are too close to tell apart; give a constant")

    def __str__(self) -> str:
        return call_text(self._family, *self._points.values())

    def _affine(self, shift: Fraction, factor: Fraction) -> Law:
        return type(self)(*(shift + factor * point for point in self._points.values()))

    def _mix(self, function: Any) -> Floats:
        """The weighted sum of function(start, width, a, b)."""
        pieces = [[float(entry) for entry in piece] for piece in self._pieces()]
        return np.sum([weight * function(*rest) for weight, *rest in pieces if rest[1]], axis=0)

    def _exact_mean(self) -> Fraction:
        return Fraction(self._moment(1))

    def _moment(self, r: float) -> float | Fraction:
        return sum(piece.weight * piece.moment(r) for piece in self._pieces() if piece.weight)

    def _cdf(self, x: Floats) -> Floats:
        def piece(start: float, width: float, a: float, b: float) -> Floats:
            return special.betainc(a, b, np.clip((x - start) / width, 0, 1))

        return np.where(x >= float(self.high), 1.0, self._mix(piece))

    def _sf(self, x: Floats) -> Floats:
        def piece(start: float, width: float, a: float, b: float) -> Floats:
            return special.betainc(b, a, np.clip(1 - (x - start) / width, 0, 1))

        return np.where(x >= float(self.high), 0.0, np.minimum(self._mix(piece), 1))

    def _log_density(self, x: Floats) -> Floats:
        logs = np.full(x.shape, -np.inf)
        for piece in self._pieces():
            weight, start, width, a, b = map(float, piece)
            if weight:
                rise, fall = (x - start) / width, (float(piece.start + piece.width) - x) / width
                shape_part = special.xlogy(a - 1, rise) + special.xlogy(b - 1, fall)
                scale_part = math.log(weight / width) - special.betaln(a, b)
                logs = np.where((rise >= 0) & (fall >= 0), shape_part + scale_part, logs)
        return logs

    def _laplace(self, theta: Floats) -> Floats:
        def piece(start: float, width: float, a: float, b: float) -> Floats:
            z = theta * width
            # Kummer's function is slow far out, where two terms of its expansion are exact.
            near, far = np.minimum(z, 1e8), np.maximum(z, 1e8)
            expansion = special.poch(b, a) * far**-a * (1 - a * (b - 1) / far)
            kummer = np.where(z < 1e8, special.hyp1f1(a, a + b, -near), expansion)
            return np.exp(-theta * start) * kummer

        return self._mix(piece)

    def _excess(self, x: Floats) -> Floats:
        def piece(start: float, width: float, a: float, b: float) -> Floats:
            z = np.clip((x - start) / width, 0, 1)
            above = a / (a + b) * special.betaincc(a + 1, b, z) - z * special.betaincc(a, b, z)
            return width * above + np.maximum(start - x, 0)

        return self._mix(piece)


@dataclass(frozen=True, repr=False)
class Uniform(_BetaMixture):
    low: Fraction
    high: Fraction

    def _pieces(self) -> list[_Piece]:
        return [_Piece(Fraction(1), self.low, self.high - self.low)]

    def _ppf(self, u: Floats) -> Floats:
        times = u * float(self.high - self.low)
        times += float(self.low)
        return np.minimum(times, float(self.high), out=times)

    def _exact_sf(self, x: Fraction, *, inclusive: bool = False) -> Fraction:
        return (self.high - min(max(x, self.low), self.high)) / (self.high - self.low)

    def _exact_ppf(self, u: Fraction) -> Fraction:
        return self.low + u * (self.high - self.low)

    def _exact_excess(self, x: Fraction) -> Fraction:
        return self._exact_sf(x) ** 2 * (self.high - self.low) / 2 + max(self.low, x) - x


@dataclass(frozen=True, repr=False)
class Triangular(_BetaMixture):
    low: Fraction
    mode: Fraction
    high: Fraction

    def _pieces(self) -> list[_Piece]:
        rise, fall = self.mode - self.low, self.high - self.mode
        return [
            _Piece(rise / (rise + fall), self.low, rise, a=Fraction(2)),
            _Piece(fall / (rise + fall), self.mode, fall, b=Fraction(2)),
        ]

    def _ppf(self, u: Floats) -> Floats:
        rise, fall = float(self.mode - self.low), float(self.high - self.mode)
        span = rise + fall
        return np.where(
            u * span <= rise,
            float(self.low) + np.sqrt(u * (span * rise)),
            float(self.high) - np.sqrt((1 - u) * (span * fall)),
        )

    def _exact_sf(self, x: Fraction, *, inclusive: bool = False) -> Fraction:
        span = self.high - self.low
        if x <= self.low or x >= self.high:
            return Fraction(x <= self.low)
        if x <= self.mode:
            return 1 - (x - self.low) ** 2 / (span * (self.mode - self.low))
        return (self.high - x) ** 2 / (span * (self.high - self.mode))

    def _exact_excess(self, x: Fraction) -> Fraction:
        if x >= self.mode:
            return self._exact_sf(x) * (self.high - x) / 3
        return self._exact_mean() - x + (1 - self._exact_sf(x)) * (x - self.low) / 3


@dataclass(frozen=True, repr=False)
class Pert(_BetaMixture):
    """The beta law on [low, high] with this mode and the mean (low + 4·mode + high) / 6."""

    low: Fraction
    mode: Fraction
    high: Fraction

    def _pieces(self) -> list[_Piece]:
        span = self.high - self.low
        a = 1 + 4 * (self.mode - self.low) / span
        return [_Piece(Fraction(1), self.low, span, a, 6 - a)]

    def _ppf(self, u: Floats) -> Floats:
        _, start, width, a, b = map(float, self._pieces()[0])
        # The inverse fails for the tiniest u, where the first term of its series is exact.
        share = special.betaincinv(a, b, np.maximum(u, 1e-90))
        tiny = u < 1e-90
        share[tiny] = (u[tiny] * a * special.beta(a, b)) ** (1 / a)
        return np.minimum(start + width * share, float(self.high))
