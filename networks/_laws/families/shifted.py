"""Times with a least value: a minimum plus a law, and the normal law cut off at 0."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from maxplus._support import set_fields
from networks._laws import special
from networks._laws.base import Floats, HalfLine, Law, Side
from networks._laws.exact import nonnegative, number_text, positive

from .scipy_laws import quantile_digest

_ROOT_TWO = math.sqrt(2)
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


def shifted(minimum: object, rest: Law) -> Law:
    """The law of `minimum` + `rest`, in the family of `rest` where that allows it."""
    shift = nonnegative("the minimum", minimum)
    return (rest._affine(shift, Fraction(1)) or Shifted(shift, rest)) if shift else rest


@dataclass(frozen=True, repr=False)
class Shifted(Law):
    """`low` plus a law on the whole half-line, with no atoms."""

    low: Fraction
    rest: Law

    high = math.inf

    def __str__(self) -> str:
        return f"{number_text(self.low)} + {self.rest}"

    @property
    def _family(self) -> str:
        return f"{number_text(self.low)} + {self.rest._family}"

    @property
    def mean(self) -> float:
        return float(self.low + self.rest.rational_mean)

    @property
    def _accuracy(self) -> float:  # type: ignore[override]
        return self.rest._accuracy

    @property
    def _is_known(self) -> bool:  # type: ignore[override]
        return self.rest._is_known

    def _scaled(self, factor: Fraction) -> Law:
        return Shifted(factor * self.low, self.rest._scaled(factor))

    def _extreme(self, side: Side, cells: int = 1) -> Law:
        return shifted(self.low, self.rest._extreme(side, cells))

    def _identity(self) -> str:
        return quantile_digest(self) if self._is_known else str(self)

    def _tail(self) -> tuple[float, ...] | None:
        return self.rest._tail()

    def _has_moment(self, order: float) -> bool:
        return self.rest._has_moment(order)

    def _exact_mean(self) -> Fraction | None:
        mean = self.rest._exact_mean()
        return None if mean is None else self.low + mean

    def _moment(self, r: float) -> float:
        if r % 1:
            return self._capped_moment(r, float(self.low) + _whole_range(self.rest))
        order, low = int(r), float(self.low)
        return math.fsum(
            math.comb(order, k) * np.float64(low) ** (order - k) * self.rest.moment(k)
            for k in range(order + 1)
        )

    def _cdf(self, x: Floats) -> Floats:
        return self.rest._cdf(x - float(self.low))

    def _sf(self, x: Floats) -> Floats:
        return self.rest._sf(x - float(self.low))

    def _ppf(self, u: Floats) -> Floats:
        return float(self.low) + self.rest._ppf(u)

    def _log_density(self, x: Floats) -> Floats:
        logs, above = np.full(x.shape, -np.inf), x > float(self.low)
        logs[above] = self.rest._log_density(x[above] - float(self.low))
        return logs

    def _laplace(self, theta: Floats) -> Floats:
        return np.exp(-theta * float(self.low)) * self.rest._laplace(theta)

    def _excess(self, x: Floats) -> Floats:
        beyond = x - float(self.low)
        return self.rest._excess(np.maximum(beyond, 0)) + np.maximum(-beyond, 0)


@dataclass(frozen=True, repr=False)
class TruncatedNormal(HalfLine):
    """A normal time with mean `mu` ≥ 0 and deviation `sigma`, drawn again while it is negative."""

    mu: Fraction
    sigma: Fraction

    _family = "truncated_normal"

    def __post_init__(self) -> None:
        set_fields(self, mu=nonnegative("mu", self.mu), sigma=positive("sigma", self.sigma))

    def __str__(self) -> str:
        return f"truncated_normal(mu={number_text(self.mu)}, sigma={number_text(self.sigma)})"

    @property
    def _cut(self) -> float:
        """How many deviations the cut lies below mu."""
        return float(self.mu / self.sigma)

    @property
    def _lost(self) -> float:
        """The probability that the cut removes."""
        return math.erfc(self._cut / _ROOT_TWO) / 2

    def _scaled(self, factor: Fraction) -> Law:
        return TruncatedNormal(factor * self.mu, factor * self.sigma)

    def _score(self, x: Floats) -> Floats:
        return (np.maximum(x, 0) - float(self.mu)) / float(self.sigma)

    def _identity(self) -> str:
        return quantile_digest(self)

    def _tail(self) -> tuple[float, ...]:
        return 0, -2, float(self.sigma) * _ROOT_TWO, 0

    def _moment(self, r: float) -> float:
        """m_k = mu·m_(k−1) + (k − 1)·sigma²·m_(k−2)."""
        if r % 1:
            return self._capped_moment(r, _whole_range(self))
        mu, sigma = np.float64(self.mu), float(self.sigma)
        lift = math.exp(-(self._cut**2) / 2) / (_ROOT_TWO_PI * (1 - self._lost))
        before, moment = np.float64(1), mu + sigma * lift
        for k in range(1, int(r)):
            before, moment = moment, mu * moment + k * sigma**2 * before
        return moment

    def _cdf(self, x: Floats) -> Floats:
        kept = (special.ndtr(self._score(x)) - self._lost) / (1 - self._lost)
        return np.where(x > 0, np.clip(kept, 0, 1), 0.0)

    def _sf(self, x: Floats) -> Floats:
        return np.where(x > 0, np.minimum(special.ndtr(-self._score(x)) / (1 - self._lost), 1), 1.0)

    def _ppf(self, u: Floats) -> Floats:
        below, above = self._lost + u * (1 - self._lost), (1 - u) * (1 - self._lost)
        score = np.where(below < above, 1, -1) * special.ndtri(np.minimum(below, above))
        return np.where(u > 0, np.maximum(float(self.mu) + float(self.sigma) * score, 0), 0.0)

    def _log_density(self, x: Floats) -> Floats:
        return -(self._score(x) ** 2) / 2 - math.log(_ROOT_TWO_PI * self.sigma * (1 - self._lost))

    def _laplace(self, theta: Floats) -> Floats:
        """exp(−θμ + θ²σ²/2)·Φ(μ/σ − θσ)/Φ(μ/σ), in the form that neither factor overflows."""
        spread = theta * float(self.sigma)
        near, far = np.minimum(spread, self._cut), np.maximum(spread - self._cut, 0)
        return np.where(
            far > 0,
            math.exp(-(self._cut**2) / 2) * special.erfcx(far / _ROOT_TWO) / 2,
            np.exp(near * (near / 2 - self._cut)) * special.ndtr(self._cut - near),
        ) / (1 - self._lost)

    def _excess(self, x: Floats) -> Floats:
        score = self._score(x)
        loss = np.exp(-(score**2) / 2) / _ROOT_TWO_PI - score * special.ndtr(-score)
        return float(self.sigma) * np.maximum(loss, 0) / (1 - self._lost)


def _whole_range(law: Law) -> Floats:
    """Nodes that follow the quantiles, and then grow until the tail is 0 as a float."""
    levels = np.geomspace(1e-12, 0.5, 40)
    with np.errstate(all="ignore"):
        nodes = law._ppf(np.concatenate([[0], levels, 1 - levels[-2::-1]]))
        far = nodes[-1] * np.exp2(np.arange(1, 2000) / 4)
        return np.append(nodes, far[: np.count_nonzero(law._sf(far)) + 1])
