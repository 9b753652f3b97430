"""Laws that wrap a scipy.stats distribution, frozen or of the newer kind."""

import contextlib
import hashlib
import json
import math
import pickle
import warnings
from abc import abstractmethod
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from maxplus import LimitError, MaxPlusError, ModelError
from maxplus._support import panel_integrals, set_fields
from networks._laws.base import Floats, Law
from networks._laws.exact import as_fraction, decimal_of

_NEWER_NAMES = {"sf": "ccdf", "ppf": "icdf"}
_TABLE_SIZE = 2**20
_MASS_ERROR = 1e-6


def parameters(frozen: Any) -> dict[str, Any]:
    """Shapes, loc and, if continuous, scale, however they were passed."""
    shapes = (frozen.dist.shapes or "").replace(",", " ").split()
    defaults = {"loc": 0, "scale": 1} if hasattr(frozen.dist, "pdf") else {"loc": 0}
    names = [*shapes, *defaults]
    given = defaults | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    return {name: given[name] for name in names if name in given}


def describe(distribution: Any) -> str:
    if not hasattr(distribution, "dist"):
        return " ".join(str(distribution).split())
    package = "scipy.stats." * type(distribution.dist).__module__.startswith("scipy")
    defaults = {"loc": "0", "scale": "1"}
    given = parameters(distribution).items()
    listed = ", ".join(f"{key}={value}" for key, value in given if str(value) != defaults.get(key))
    return f"{package}{_name(distribution)}({listed})"


def _name(distribution: Any) -> str:
    if not hasattr(distribution, "dist"):  # scipy's newer objects have their name only in this text
        return str(distribution).partition("(")[0]
    family = distribution.dist
    return family.name if type(family).__name__.endswith("_gen") else type(family).__name__


def quantile_digest(law: Law) -> str:
    """What sweep journals call a scipy.stats law, and so also the built-in law that it equals."""
    quantiles = [f"{x:.9g}" for x in law.ppf(np.arange(1, 128) / 128)]
    return hashlib.sha256(json.dumps(quantiles).encode()).hexdigest()[:32]


def unshifted(distribution: Any) -> tuple[Any, Fraction]:
    """A discrete distribution without its `loc`, and that `loc`.

    scipy subtracts it in floats and then asks for a whole number, so 4.1 − 0.1 has no probability.
    """
    if not hasattr(distribution, "dist"):
        return distribution, Fraction(0)
    shapes = parameters(distribution)
    shift = as_fraction(np.asarray(shapes.pop("loc"))[()])
    return distribution.dist(**shapes), shift


class ScipyLaw(Law):
    """A distribution that has no built-in equal, and no text in a model file."""

    _accuracy: ClassVar[float] = 1e-7
    distribution: Any

    def __init__(self, distribution: Any) -> None:
        set_fields(self, distribution=distribution)

    @cached_property
    def low(self) -> Fraction:
        return decimal_of(max(self.distribution.support()[0], 0))  # It may round to just below 0.

    @cached_property
    def high(self) -> Fraction | float:
        end = float(self.distribution.support()[1])
        return end if math.isinf(end) else decimal_of(end)

    @cached_property
    def mean(self) -> float:
        return self.moment(1)

    def __str__(self) -> str:
        return describe(self.distribution)

    @property
    def _family(self) -> str:
        return _name(self.distribution)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ScipyLaw):
            return NotImplemented
        return self is other or (
            str(self) == str(other) and self._fingerprint == other._fingerprint
        )

    def __hash__(self) -> int:
        return hash((self.low, self.high))

    def __reduce__(self) -> tuple[Any, ...]:
        # Newer distributions hold lambdas and local classes, which plain pickle refuses.
        from numba import cloudpickle

        return _restore, (type(self), cloudpickle.dumps(self.distribution))

    def _written(self, folder: object) -> str:
        raise ModelError(f"{self} has no form in a model file; use a built-in law or samples")

    def _is_text(self) -> bool:
        return False

    def _identity(self) -> str:
        return quantile_digest(self)  # Two histograms have the same text.

    @cached_property
    @abstractmethod
    def _fingerprint(self) -> bytes:
        """Enough values to tell apart two distributions that are described alike."""

    @abstractmethod
    def _far_points(self) -> Floats:
        """A geometric sequence that reaches far into the tail."""

    @abstractmethod
    def _summed_moment(self, r: float) -> float: ...

    def _checked(self) -> "ScipyLaw":
        """This law, if its probabilities add up to 1 and to the moments that its formulas give."""
        self._check_mass()
        for order in filter(self._has_formula, (1, 2)):
            with contextlib.suppress(LimitError):  # The table stops short, and is not used alone.
                stated = self.moment(order)
                found = self._summed_moment(order) if math.isinf(self._power_tail[0]) else stated
                if not math.isclose(found, stated, rel_tol=10 * _MASS_ERROR):
                    raise ModelError(
                        f"{self} is not a law that can be used: its moment {order} is "
                        f"{stated:.8g} by its formula, but {found:.8g} by its probabilities"
                    )
        return self

    @abstractmethod
    def _check_mass(self) -> None: ...

    def _evaluate(self, name: str, points: Floats) -> Any:
        return getattr(self.distribution, name)(points)

    def _refuse_mass(self, found: float, expected: float, end: float) -> None:
        if not abs(found - expected) <= _MASS_ERROR:
            raise ModelError(
                f"{self} is not a law that can be used: up to {end:g} its probabilities add up to "
                f"{found:.8g}, not {expected:.8g}"
            )

    def _call(self, method: str, points: Floats) -> Floats:
        name = method if hasattr(self.distribution, method) else _NEWER_NAMES[method]
        with np.errstate(all="ignore"):
            values = np.asarray(self._evaluate(name, points), dtype=float)
        if not method.startswith("log") and np.isnan(values).any():
            raise MaxPlusError(f"{self}: {name}({points[np.isnan(values)][0]:g}) is not a number")
        return values

    def _cdf(self, x: Floats) -> Floats:
        return self._call("cdf", x)

    def _sf(self, x: Floats) -> Floats:
        return self._call("sf", x)

    def _ppf(self, u: Floats) -> Floats:
        return np.clip(self._call("ppf", u), float(self.low), float(self.high))

    @cached_property
    def _power_tail(self) -> tuple[float, float]:
        """α and its error where the density falls as x^−(α+1) in the end; α is inf otherwise.

        scipy itself gives finite, even negative, numbers for many moments that do not exist.
        """
        if math.isfinite(self.high):
            return math.inf, 0.0
        points = self._far_points()
        logs = self._log_density(points)
        usable = np.flatnonzero(np.isfinite(logs) & (logs > -650))
        if len(usable) < 8:
            return math.inf, 0.0
        marks = usable[[len(usable) // 2, 3 * len(usable) // 4, -1]]
        nearer, further = -np.diff(logs[marks]) / np.diff(np.log(points[marks])) - 1
        drift = abs(further - nearer)
        return (further, 2 * drift + 1e-9) if drift < 0.02 * further else (math.inf, 0.0)

    def _tail(self) -> tuple[float, ...] | None:
        index = self._power_tail[0]
        return (2, -round(index, 4)) if math.isfinite(index) else None

    def _moment(self, r: float) -> float:
        index, error = self._power_tail
        if r >= index - error:
            return math.inf
        if r % 1 == 0 and self._has_formula(int(r)):
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")
                value = float(self.distribution.moment(int(r)))
            if 0 < value < math.inf:
                return value
        return self._summed_moment(r)

    def _has_formula(self, r: int) -> bool:
        """Without a formula, scipy integrates in one go and may miss the bulk of the law."""
        family = getattr(self.distribution, "dist", None)
        if family is None:
            return r == 1 and type(self.distribution).__name__ == "Mixture"
        own = vars(type(family))
        return "_munp" in own or ("_stats" in own and r <= 2)


def _restore(kind: type[ScipyLaw], pickled: bytes) -> ScipyLaw:
    return kind(pickle.loads(pickled))


class ContinuousScipyLaw(ScipyLaw):
    @cached_property
    def _nodes(self) -> Floats:
        """Points between which the law is smooth and holds little mass."""
        small = 2.0 ** -np.arange(8, 31, 2)
        points = self._ppf(np.concatenate([small, np.arange(1, 128) / 128, 1 - small]))
        end = float(self.high) if math.isfinite(self.high) else points[np.isfinite(points)].max()
        nodes = [points[points <= end], np.linspace(float(self.low), end, 129)]
        edges = getattr(getattr(self.distribution, "dist", None), "_hbins", None)
        if edges is not None:
            given = parameters(self.distribution)
            nodes.append(edges * given["scale"] + given["loc"])
        return np.unique(np.concatenate(nodes))

    @cached_property
    def _fingerprint(self) -> bytes:
        return self._nodes.tobytes() + self._cdf(self._nodes).tobytes()

    def _log_density(self, x: Floats) -> Floats:
        return self._call("logpdf", x)

    def _check_mass(self) -> None:
        """scipy takes a user's density on trust, and calls the cdf 1 at the end of the support."""
        from scipy.integrate import quad

        cuts = {float(self.low), float(self.high)}
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            for level in (1e-7, 1e-4, 0.1, 0.5, 0.9, 1 - 1e-3, 1 - 1e-5, 1 - 1e-7):
                # A cdf that is too small never gets there.
                with contextlib.suppress(ValueError, RuntimeError, OverflowError):
                    cuts.add(self.ppf(level))
            panels = pairwise(sorted(cuts))
            mass, error = np.sum([quad(self.distribution.pdf, *ends) for ends in panels], axis=0)
        if abs(mass - 1) > 10 * error:
            self._refuse_mass(mass, 1, float(self.high))

    def _far_points(self) -> Floats:
        return self._ppf(np.array([0.9]))[0] * 2.0 ** np.arange(1, 200, 0.5)

    def _summed_moment(self, r: float) -> float:
        """By parts over the nodes; beyond them sf may be rounding noise, so by the density."""
        nodes = self._nodes
        total = self._capped_moment(r, nodes)
        if math.isfinite(self.high):
            return total

        def beyond(t: Floats) -> Floats:
            logs = np.nan_to_num(self._log_density(np.exp(t)), nan=-math.inf, neginf=-math.inf)
            return np.exp(logs + (r + 1) * t) * -np.expm1(r * (math.log(nodes[-1]) - t))

        steps = math.log(nodes[-1]) + np.append(0, np.geomspace(1e-6, 120, 200))
        total += panel_integrals(beyond, steps[:-1], steps[1:]).sum()
        last, index = beyond(steps[-1:])[0], self._power_tail[0]
        if math.isinf(index) and last > 1e-12 * total:
            raise MaxPlusError(f"cannot tell whether moment {r:g} of {self} exists")
        return total + last / (index - r)

    @cached_property
    def _areas(self) -> Floats:
        """E[min(X, x)] at each node."""
        nodes = self._nodes
        return nodes[0] + np.append(0, np.cumsum(panel_integrals(self._sf, nodes[:-1], nodes[1:])))

    def _excess(self, x: Floats) -> Floats:
        inside = np.clip(x, float(self.low), float(self.high))
        index = np.maximum(np.searchsorted(self._nodes, inside, side="right") - 1, 0)
        below = self._areas[index] + panel_integrals(self._sf, self._nodes[index], inside)
        mean = self._areas[-1] if math.isfinite(self.high) else self.mean
        return np.maximum(mean - below, 0) + np.maximum(inside - x, 0)

    def _laplace(self, theta: Floats) -> Floats:
        return np.array([self._transform(rate) if rate else 1.0 for rate in theta])

    def _transform(self, theta: float) -> float:
        """∫ θ exp(−θx) cdf(x) dx, in the variable y = θ(x − low)."""
        low = float(self.low)
        steps = np.concatenate([np.geomspace(1e-9, 740, 80), theta * (self._nodes - low)])
        steps = np.unique(np.clip(steps, 0, 740))

        def integrand(y: Floats) -> Floats:
            return np.exp(-y) * self._cdf(low + y / theta)

        return math.exp(-theta * low) * panel_integrals(integrand, steps[:-1], steps[1:]).sum()


class LatticeScipyLaw(ScipyLaw):
    """A law on low, low + 1, …, with too many atoms to list exactly."""

    _is_lattice: ClassVar[bool] = True

    @cached_property
    def _whole(self) -> tuple[Any, Fraction]:
        return unshifted(self.distribution)

    @cached_property
    def low(self) -> Fraction:
        return decimal_of(self._whole[0].support()[0]) + self._whole[1]

    def _evaluate(self, name: str, points: Floats) -> Any:
        whole, shift = self._whole
        if name in ("ppf", "icdf"):
            return getattr(whole, name)(points) + float(shift)
        # A point that is an atom but for rounding counts as that atom.
        steps = points - float(shift)
        nearest = np.rint(steps)
        is_atom = np.abs(steps - nearest) <= 1e-15 * np.maximum(points, abs(float(shift)))
        between = steps if "pmf" in name else np.floor(steps)
        return getattr(whole, name)(np.where(is_atom, nearest, between))

    def _check_mass(self) -> None:
        values, weights, cumulative = self._table
        # Past a table that is not full there is nothing left; past a full one, the cdf knows.
        is_cut = len(values) >= _TABLE_SIZE and weights[-1] > 0
        expected = min(self._cdf(values[-1:])[0], 1) if is_cut else 1
        self._refuse_mass(cumulative[-1], expected, values[np.flatnonzero(weights).max(initial=0)])

    @cached_property
    def _table(self) -> tuple[Floats, Floats, Floats]:
        """The first atoms with their probabilities, and the cdf at each."""
        start, size = float(super()._ppf(np.array([1e-18]))[0]), 2**8
        while True:
            values: Floats = start + np.arange(size, dtype=float)
            weights = self._call("pmf", values)
            if size >= _TABLE_SIZE or (weights.sum() > 1 - 1e-9 and weights[-1] < 1e-30):
                return values, weights, np.cumsum(weights)
            size *= 4

    @cached_property
    def _fingerprint(self) -> bytes:
        return self._table[1].tobytes()

    def _log_density(self, x: Floats) -> Floats:
        return self._call("logpmf", x)

    def _far_points(self) -> Floats:
        return float(self.low) + np.floor(2.0 ** np.arange(4, 30, 0.5))

    def _ppf(self, u: Floats) -> Floats:
        values, _, cumulative = self._table
        index = np.searchsorted(cumulative, u)
        times = values[np.minimum(index, len(values) - 1)]
        outside = (index == len(values)) | (u == 0) | (u == 1)
        if outside.any():
            times[outside] = super()._ppf(u[outside])
        return times

    def _check_reach(self, neglected: float) -> None:
        if len(self._table[0]) >= _TABLE_SIZE and neglected > 1e-9:
            raise LimitError(f"{self} needs more than {_TABLE_SIZE:,} atoms; use a continuous law")

    def _summed_moment(self, r: float) -> float:
        values, weights, _ = self._table
        terms = weights * values**r
        index = self._power_tail[0]
        if math.isfinite(index):
            return terms.sum() + terms[-1] * (values[-1] / (index - r) - 0.5)
        self._check_reach(terms[-1] * len(terms) / terms.sum())
        return terms.sum()

    def _excess(self, x: Floats) -> Floats:
        values, weights, cumulative = self._table
        self._check_reach((1 - cumulative[-1]) * (x.max() > values[-1]))
        index = np.searchsorted(values, x, side="right")
        below = np.append(0, np.cumsum(values * weights))[index]
        return np.maximum(self.mean - below - x * (1 - np.append(0, cumulative)[index]), 0)

    def _laplace(self, theta: Floats) -> Floats:
        values, weights, cumulative = self._table
        least = theta[theta > 0].min(initial=math.inf)
        self._check_reach((1 - cumulative[-1]) * math.exp(-least * values[-1]))
        return np.array([weights @ np.exp(-rate * values) if rate else 1.0 for rate in theta])
