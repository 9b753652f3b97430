"""Continuous laws on the whole half-line."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from maxplus import LimitError, ModelError
from maxplus._support import set_fields
from networks._laws import special
from networks._laws.base import Floats, HalfLine, Law
from networks._laws.exact import MAX_PARAMETER, decimal_of, number_text, positive
from networks._laws.phases import MAX_PHASES, Phases

from .discrete import Atoms, atoms_text, merged_atoms


@dataclass(frozen=True, repr=False)
class Gamma(HalfLine):
    """Exponential where the shape is 1, and Erlang where it is whole."""

    shape: Fraction
    rate: Fraction

    _since_format = 1

    def __post_init__(self) -> None:
        set_fields(self, shape=positive("shape", self.shape), rate=positive("rate", self.rate))

    def __str__(self) -> str:
        mean, rate = number_text(self._exact_mean()), number_text(self.rate)
        usable = Fraction(1, MAX_PARAMETER) <= self._exact_mean() <= MAX_PARAMETER
        awkward = "/" in mean and len(rate) <= len(mean)
        size = f"mean={mean}" if usable and not awkward else f"rate={rate}"
        shape = "" if self.shape == 1 else f"{number_text(self.shape)}, "
        return f"{self._family}({shape}{size})"

    @property
    def _family(self) -> str:
        if self.shape == 1:
            return "exponential"
        return "erlang" if self.shape.denominator == 1 else "gamma"

    def _scaled(self, factor: Fraction) -> Law:
        return Gamma(self.shape, self.rate / factor)

    def _tail(self) -> tuple[float, ...]:
        return 0, -1, float(1 / self.rate), float(self.shape - 1)

    def _exact_mean(self) -> Fraction:
        return self.shape / self.rate

    def _phases(self) -> Phases | None:
        if self.shape.denominator != 1 or self.shape > MAX_PHASES:
            return None
        zeros = (Fraction(0),) * (int(self.shape) - 1)
        moves = tuple((phase, phase + 1, self.rate) for phase in range(len(zeros)))
        return Phases((Fraction(1), *zeros), moves, (*zeros, self.rate))

    def _moment(self, r: float) -> float:
        whole, shape, rate = int(r), float(self.shape), float(self.rate)
        rising = math.prod((self.shape + k) / self.rate for k in range(whole))
        return np.float64(rising) * special.poch(shape + whole, r - whole) / rate ** (r - whole)

    def _cdf(self, x: Floats) -> Floats:
        return special.gammainc(float(self.shape), float(self.rate) * np.maximum(x, 0))

    def _sf(self, x: Floats) -> Floats:
        return special.gammaincc(float(self.shape), float(self.rate) * np.maximum(x, 0))

    def _ppf(self, u: Floats) -> Floats:
        if self.shape == 1:
            return np.log1p(-u) / -float(self.rate)
        return special.gammaincinv(float(self.shape), u) / float(self.rate)

    def _log_density(self, x: Floats) -> Floats:
        """f(x) = Pois(shape; rate·x) · shape/x, in which a large shape cancels nothing."""
        from maxplus._support import log_poisson_terms  # loads numba

        shape = float(self.shape)
        return log_poisson_terms(shape, float(self.rate) * x) + math.log(shape) - np.log(x)

    def _laplace(self, theta: Floats) -> Floats:
        return np.exp(-float(self.shape) * np.log1p(theta / float(self.rate)))

    def _excess(self, x: Floats) -> Floats:
        above = self.mean * special.gammaincc(float(self.shape + 1), float(self.rate) * x)
        return above - x * self._sf(x)


@dataclass(frozen=True, repr=False)
class Hyperexponential(HalfLine):
    """Exponential with rate rates[i], with probability probabilities[i]."""

    rates: Atoms
    probabilities: Atoms

    _since_format = 1

    def __post_init__(self) -> None:
        checked = [positive("rate", rate) for rate in self.rates]
        rates, probabilities = merged_atoms(zip(checked, self.probabilities, strict=True))
        if len(rates) > MAX_PHASES:
            raise LimitError(f"{len(rates):,} rates, past the limit of {MAX_PHASES:,}")
        set_fields(self, rates=rates, probabilities=probabilities)

    def __str__(self) -> str:
        return f"hyperexponential({atoms_text(self.rates, self.probabilities)})"

    def _scaled(self, factor: Fraction) -> Law:
        return Hyperexponential(tuple(rate / factor for rate in self.rates), self.probabilities)

    def _phases(self) -> Phases:
        return Phases(self.probabilities, (), self.rates)

    def _branches(self) -> list[tuple[float, float]]:
        return list(zip(map(float, self.rates), map(float, self.probabilities), strict=True))

    def _tail(self) -> tuple[float, ...]:
        return 0, -1, float(1 / self.rates[0]), 0

    def _exact_mean(self) -> Fraction:
        pairs = zip(self.rates, self.probabilities, strict=True)
        return sum((weight / rate for rate, weight in pairs), Fraction(0))

    def _moment(self, r: float) -> float:
        pairs = zip(self.rates, self.probabilities, strict=True)
        return math.fsum(weight * Gamma(Fraction(1), rate)._moment(r) for rate, weight in pairs)

    def _cdf(self, x: Floats) -> Floats:
        terms = (-weight * np.expm1(-rate * np.maximum(x, 0)) for rate, weight in self._branches())
        return np.minimum(sum(terms, np.zeros_like(x)), 1)

    def _sf(self, x: Floats) -> Floats:
        terms = (weight * np.exp(-rate * np.maximum(x, 0)) for rate, weight in self._branches())
        return np.minimum(sum(terms, np.zeros_like(x)), 1)

    def _ppf(self, u: Floats) -> Floats:
        """Newton's method on log sf, which is convex: from the left it never overshoots."""
        phases = self._branches()
        goal = np.log1p(-u)
        times = goal / -sum(rate * weight for rate, weight in phases)
        active = np.flatnonzero((u > 0) & (u < 1))
        while active.size:
            x = times[active]
            survival, density = np.zeros_like(x), np.zeros_like(x)
            for rate, weight in phases:
                term = weight * np.exp(-rate * x)
                survival += term
                density += rate * term
            logarithm = np.log(survival)
            early = np.flatnonzero(survival > 0.99)
            logarithm[early] = np.log1p(-self._cdf(x[early]))
            step = (logarithm - goal[active]) * survival / density
            times[active] = x + step
            active = active[(step > 1e-9 * x) & (logarithm > goal[active] * (1 - 1e-13))]
        return times

    def _log_density(self, x: Floats) -> Floats:
        pairs = zip(self.rates, self.probabilities, strict=True)
        logs = (math.log(weight * rate) - float(rate) * x for rate, weight in pairs)
        return reduce(np.logaddexp, logs)

    def _laplace(self, theta: Floats) -> Floats:
        terms = (weight * rate / (rate + theta) for rate, weight in self._branches())
        return sum(terms, np.zeros_like(theta))

    def _excess(self, x: Floats) -> Floats:
        terms = (weight / rate * np.exp(-rate * x) for rate, weight in self._branches())
        return sum(terms, np.zeros_like(x))


@dataclass(frozen=True, init=False, repr=False)
class Lognormal(HalfLine):
    """Given by the mean and the standard deviation of the time, not of its logarithm."""

    _mean: Fraction
    sd: Fraction

    _since_format = 1

    def __init__(self, mean: object, sd: object) -> None:
        set_fields(self, _mean=positive("mean", mean), sd=positive("sd", sd))

    def __str__(self) -> str:
        return f"lognormal(mean={number_text(self._mean)}, sd={number_text(self.sd)})"

    def _scaled(self, factor: Fraction) -> Law:
        return Lognormal(factor * self._mean, factor * self.sd)

    @property
    def _sigma(self) -> float:
        return math.sqrt(math.log1p((self.sd / self._mean) ** 2))

    def _score(self, x: Floats) -> Floats:
        return np.log(np.maximum(x, 0) / self.mean) / self._sigma + self._sigma / 2

    def _tail(self) -> tuple[float, ...]:
        return 1, self._sigma, math.log(self.mean) - self._sigma**2 / 2

    def _exact_mean(self) -> Fraction:
        return self._mean

    def _moment(self, r: float) -> float:
        return np.float64(self.mean) ** r * math.exp(r * (r - 1) * self._sigma**2 / 2)

    def _cdf(self, x: Floats) -> Floats:
        return special.ndtr(self._score(x))

    def _sf(self, x: Floats) -> Floats:
        return special.ndtr(-self._score(x))

    def _ppf(self, u: Floats) -> Floats:
        return self.mean * np.exp(self._sigma * (special.ndtri(u) - self._sigma / 2))

    def _log_density(self, x: Floats) -> Floats:
        return -(self._score(x) ** 2) / 2 - np.log(x * self._sigma * math.sqrt(2 * math.pi))

    def _excess(self, x: Floats) -> Floats:
        return self.mean * special.ndtr(self._sigma - self._score(x)) - x * self._sf(x)


@dataclass(frozen=True, repr=False)
class Weibull(HalfLine):
    """P(X > x) = exp(−(x / scale)^shape)."""

    shape: Fraction
    scale: Fraction

    _family = "weibull"
    _since_format = 1

    def __post_init__(self) -> None:
        set_fields(self, shape=positive("shape", self.shape), scale=positive("scale", self.scale))
        if self.shape < Fraction(1, 50):
            raise ModelError(f"shape {number_text(self.shape)} is out of range (below 0.02)")

    def __str__(self) -> str:
        return f"weibull({number_text(self.shape)}, {number_text(self.scale)})"

    def _scaled(self, factor: Fraction) -> Law:
        return Weibull(self.shape, factor * self.scale)

    def _hazard(self, x: Floats) -> Floats:
        return (np.maximum(x, 0) / float(self.scale)) ** float(self.shape)

    def _tail(self) -> tuple[float, ...]:
        return 0, -float(self.shape), float(self.scale), 0

    def _exact_mean(self) -> Fraction | None:
        if self.shape.numerator != 1:
            return None
        return self.scale * math.factorial(self.shape.denominator)

    def _moment(self, r: float) -> float:
        return np.float64(self.scale) ** r * math.gamma(1 + r / float(self.shape))

    def _cdf(self, x: Floats) -> Floats:
        return -np.expm1(-self._hazard(x))

    def _sf(self, x: Floats) -> Floats:
        return np.exp(-self._hazard(x))

    def _ppf(self, u: Floats) -> Floats:
        return float(self.scale) * (-np.log1p(-u)) ** float(1 / self.shape)

    def _log_density(self, x: Floats) -> Floats:
        log_hazard = float(self.shape) * np.log(x / float(self.scale))
        return np.log(float(self.shape) / x) + log_hazard - np.exp(log_hazard)

    def _excess(self, x: Floats) -> Floats:
        hazard = self._hazard(x)
        above = self.mean * special.gammaincc(float(1 + 1 / self.shape), hazard)
        return above - x * np.exp(-hazard)


@dataclass(frozen=True, init=False, repr=False)
class WeibullByMean(Weibull):
    """Given by its mean, and by its shape or deviation. `shape` and `scale` are then rounded."""

    _since_format = 2
    _accuracy = 1e-9

    _mean: Fraction
    _sd: Fraction | None

    def __init__(self, mean: Fraction, *, shape: Any = None, sd: Fraction | None = None) -> None:
        shape = _weibull_shape(float(sd / mean)) if sd else Weibull(shape, mean).shape
        super().__init__(shape, decimal_of(mean / math.gamma(1 + 1 / shape)))
        set_fields(self, _mean=mean, _sd=sd)

    def __str__(self) -> str:
        mean = f"mean={number_text(self._mean)}"
        if self._sd is None:
            return f"weibull({number_text(self.shape)}, {mean})"
        return f"weibull({mean}, sd={number_text(self._sd)})"

    def _scaled(self, factor: Fraction) -> Law:
        return WeibullByMean(
            factor * self._mean, shape=self.shape, sd=self._sd and factor * self._sd
        )

    def _exact_mean(self) -> Fraction:
        return self._mean


def _weibull_shape(cv: float) -> Fraction:
    """The k with Γ(1 + 2/k) / Γ(1 + 1/k)² = 1 + cv², by bisection on 1/k."""
    if not 1e-3 <= cv <= 1e3:
        raise ModelError(f"sd / mean is {cv:g}, which is out of range (0.001 to 1000)")
    left, right = 0.0, 16.0
    while left < (middle := (left + right) / 2) < right:
        is_low = math.lgamma(1 + 2 * middle) - 2 * math.lgamma(1 + middle) < math.log1p(cv**2)
        left, right = (middle, right) if is_low else (left, middle)
    return Fraction(f"{1 / middle:.13g}")
