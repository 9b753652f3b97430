"""Log densities of the laws. Unlike a cdf, they keep their digits far into a tail."""

import math

import numpy as np
from scipy import special

from maxplus import ModelError
from networks._laws import Gamma, Hyperexponential, Law, Lognormal, ScipyLaw, Weibull
from networks._laws.families.interval import _BetaMixture
from networks.queues._arguments import Floats


def log_density(law: Law, x: Floats) -> Floats:
    """log f(x) at x > 0."""
    total = np.full(x.shape, -np.inf)
    match law:
        case ScipyLaw():
            return law._log_density(x)
        case Gamma():
            # Centred on the mean, so that a large shape does not cancel against itself.
            shape, ratio = float(law.shape), x / law.mean
            return shape * (np.log(ratio) - (ratio - 1)) - np.log(x) + _gamma_constant(shape)
        case Lognormal():
            return -(law._score(x) ** 2) / 2 - np.log(x * law._sigma * math.sqrt(2 * math.pi))
        case Weibull():
            log_hazard = float(law.shape) * np.log(x / float(law.scale))
            return np.log(float(law.shape) / x) + log_hazard - np.exp(log_hazard)
        case Hyperexponential():
            for rate, weight in law._phases():
                total = np.logaddexp(total, np.log(weight * rate) - rate * x)
            return total
        case _BetaMixture():
            for piece in law._pieces():
                weight, start, width, a, b = map(float, piece)
                if weight:
                    rise, fall = (x - start) / width, (float(piece.start + piece.width) - x) / width
                    shape_part = special.xlogy(a - 1, rise) + special.xlogy(b - 1, fall)
                    scale_part = math.log(weight / width) - special.betaln(a, b)
                    total = np.where((rise >= 0) & (fall >= 0), shape_part + scale_part, total)
            return total
    raise ModelError(f"{law!r} has no density that the queues can integrate")


def _gamma_constant(shape: float) -> float:
    """log(k^k e^(−k) / Γ(k)); Stirling's series takes over where the three terms cancel."""
    if shape < 100:
        return shape * math.log(shape) - shape - math.lgamma(shape)
    correction = 1 / (12 * shape) - 1 / (360 * shape**3) + 1 / (1260 * shape**5)
    return math.log(shape / (2 * math.pi)) / 2 - correction
