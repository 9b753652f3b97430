"""Exact bounds on a law's values. Floats are moved to the safe side by more than their error."""

import math
from fractions import Fraction

import numpy as np

from networks._laws.base import Law
from networks._laws.families.measured import Samples


def _slack(law: Law) -> Fraction:
    return Fraction(law._accuracy * law.mean)


def mean_range(law: Law) -> tuple[Fraction, Fraction]:
    """The mean lies between these."""
    exact = None if isinstance(law, Samples) and law._atom_count > 10**5 else law._exact_mean()
    if exact is not None:
        return exact, exact
    mean = Fraction(law.mean) if math.isfinite(law.mean) else law.rational_mean
    return mean - _slack(law), mean + _slack(law)


def survival_range(law: Law, x: Fraction, *, inclusive: bool = False) -> tuple[Fraction, Fraction]:
    """P(X > x), or P(X ≥ x) if `inclusive`, lies between these."""
    exact = law._exact_sf(x, inclusive=inclusive)
    if exact is not None:
        return exact, exact
    most, least = law.sf(np.nextafter(float(x), [-math.inf, math.inf]))
    slack = Fraction(law._accuracy)
    return max(Fraction(least) - slack, Fraction(0)), min(Fraction(most) + slack, Fraction(1))


def _float_excess(law: Law, x: float) -> Fraction:
    with np.errstate(divide="ignore", over="ignore"):
        return Fraction(float(law._excess(np.array([x]))[0]))


def excess_above(law: Law, x: Fraction) -> Fraction:
    """At least E[(X − x)⁺]."""
    exact = law._exact_excess(x)
    return _float_excess(law, float(x)) + _slack(law) if exact is None else exact


def upper_integral(law: Law, u: Fraction) -> Fraction:
    """At most Q(u) = E[(X − q)⁺] + (1 − u)·q, where q is the u-quantile."""
    quantile = law._exact_ppf(u)
    excess = None if quantile is None else law._exact_excess(quantile)
    if quantile is not None and excess is not None:
        return excess + (1 - u) * quantile
    point = law.ppf(min(float(u), 1 - 2**-53)) if quantile is None else float(quantile)
    return _float_excess(law, point) + (1 - u) * Fraction(point) - _slack(law)
