"""From a scipy.stats distribution to a law: a built-in one where that is the same thing."""

from fractions import Fraction
from typing import Any

import numpy as np

from maxplus import ModelError
from maxplus._support import refuse_durations
from networks._laws.base import Law
from networks._laws.exact import as_fraction, decimal_of, simple_probabilities
from networks._laws.families.discrete import Discrete
from networks._laws.families.interval import Triangular, Uniform
from networks._laws.families.scipy_laws import (
    ContinuousScipyLaw,
    LatticeScipyLaw,
    describe,
    parameters,
    unshifted,
)
from networks._laws.families.shifted import TruncatedNormal, shifted
from networks._laws.families.unbounded import Gamma, Weibull

_MAX_LISTED_ATOMS = 10_000
_ROUNDING = 1e-12


def from_scipy(distribution: Any) -> Law:
    from scipy import stats

    if isinstance(distribution, type):
        raise ModelError(f"{distribution.__name__} is a class; call it with its parameters")
    if isinstance(distribution, stats.rv_continuous | stats.rv_discrete):
        if distribution.numargs:
            raise ModelError(
                f"scipy.stats.{distribution.name} needs its parameters: {distribution.shapes}"
            )
        distribution = distribution()
    family: Any = getattr(distribution, "dist", None)
    if not (family or hasattr(distribution, "icdf")):
        raise ModelError(f"{type(distribution).__name__} is not a scipy.stats distribution")
    if family:
        refuse_durations("each parameter", [*parameters(distribution).values()], ModelError)
    low, high = _support(distribution)
    if hasattr(family, "xk"):
        shift = as_fraction(parameters(distribution)["loc"])
        return _listed([as_fraction(x) + shift for x in family.xk], family.pk)
    if low < 0:
        raise ModelError(
            f"{describe(distribution)} allows negative times (from {low:g}); "
            "truncate it at 0, or use a law such as lognormal or gamma"
        )
    kinds = {kind.__name__ for kind in type(family or distribution).__mro__}
    if kinds & {"rv_discrete", "DiscreteDistribution"}:
        if high - low >= _MAX_LISTED_ATOMS:
            return LatticeScipyLaw(distribution)._checked()
        whole, shift = unshifted(distribution)
        values = whole.support()[0] + np.arange(round(high - low) + 1)
        return _listed([decimal_of(value) + shift for value in values], whole.pmf(values))
    if isinstance(distribution, stats.Uniform):
        return Uniform(decimal_of(low), decimal_of(high))
    is_stock = family and type(family) is type(getattr(stats, family.name, None))
    if is_stock:
        return _built_in(family.name, parameters(distribution)) or ContinuousScipyLaw(distribution)
    wrapped = ContinuousScipyLaw(distribution)
    return wrapped if isinstance(family, stats.rv_histogram) else wrapped._checked()


def _support(distribution: Any) -> tuple[float, float]:
    try:
        with np.errstate(all="ignore"):
            low, high = distribution.support()
    except (TypeError, ValueError):
        low = high = np.nan
    if np.ndim(low) or np.ndim(high):
        raise ModelError("a distribution with arrays as parameters is several laws; give one")
    if not low <= high or low == np.inf:
        raise ModelError(f"{describe(distribution)} has parameters that are not valid")
    if low < 0 < high:  # as a·scale + loc rounds, for a law that was cut at 0
        middle = distribution.median()
        low = 0 if -low <= _ROUNDING * middle else low
    return float(low), float(high)


def _listed(values: list[Fraction], weights: Any) -> Discrete:
    total = float(np.sum(weights))
    if not abs(total - 1) < 1e-9:
        raise ModelError(f"probabilities add up to {total:.13g}, not 1")
    scale = total if abs(total - 1) > 1e-13 else 1
    exact = [decimal_of(weight / scale) for weight in weights]
    return Discrete(tuple(values), tuple(simple_probabilities(exact) or exact))


def _built_in(name: str, given: dict[str, Any]) -> Law | None:
    if name not in ("uniform", "triang", "expon", "gamma", "erlang", "weibull_min", "truncnorm"):
        return None
    if name == "truncnorm" and (given.pop("b") < np.inf or given["a"] > 0):
        return None
    *shapes, start, scale = (as_fraction(np.asarray(value)[()]) for value in given.values())
    if name == "truncnorm":
        is_cut_at_zero = abs(start + shapes[0] * scale) <= _ROUNDING * start
        return TruncatedNormal(start, scale) if is_cut_at_zero else None
    start = max(start, Fraction(0))
    if name == "uniform":
        return Uniform(start, start + scale)
    if name == "triang":
        return Triangular(start, start + shapes[0] * scale, start + scale)
    if name == "weibull_min":
        return shifted(start, Weibull(shapes[0], scale))
    return shifted(start, Gamma(shapes[0] if shapes else Fraction(1), 1 / scale))
