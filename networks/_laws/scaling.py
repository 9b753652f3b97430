"""A law of the same shape with another mean."""

from dataclasses import fields, replace
from fractions import Fraction

from maxplus import ModelError

from .base import Law
from .bounding.partly_known import Bounded, Nbue
from .families.discrete import Discrete
from .families.interval import Pert, Triangular, Uniform
from .families.measured import Samples
from .families.phase_type import PhaseType
from .families.shifted import Shifted, TruncatedNormal
from .families.unbounded import Gamma, Hyperexponential, Lognormal, Weibull, WeibullByMean


def with_mean(law: Law, mean: Fraction) -> Law:
    """The law of cX that has this mean."""
    factor = mean / law.rational_mean
    match law:
        case _ if factor in (0, 1):
            return law if factor else Discrete.constant(0)
        case Samples():
            return law._moved(lambda time: factor * time)
        case Discrete():
            return Discrete(tuple(factor * value for value in law.values), law.probabilities)
        case Uniform() | Triangular() | Pert() | TruncatedNormal() | Lognormal() | Bounded():
            times = (getattr(law, time.name) for time in fields(law))
            return type(law)(*(time and factor * time for time in times))
        case Shifted():
            return Shifted(factor * law.low, with_mean(law.rest, factor * law.rest.rational_mean))
        case Gamma():
            return replace(law, rate=law.rate / factor)
        case Hyperexponential():
            return replace(law, rates=tuple(rate / factor for rate in law.rates))
        case Nbue():
            return Nbue(mean)
        case PhaseType():
            rows = tuple(tuple(rate / factor for rate in row) for row in law.generator)
            return PhaseType(law.initial, rows)
        case WeibullByMean():
            return WeibullByMean(mean, shape=law.shape, sd=law._sd and factor * law._sd)
        case Weibull():
            return Weibull(law.shape, factor * law.scale)
    raise ModelError(f"{law._label()} cannot be rescaled to another mean; give the new law in full")
