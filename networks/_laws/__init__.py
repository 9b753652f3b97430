"""Service laws: what they offer, how they are written, and how they are bounded and compared."""

from .base import Law
from .cells import MAX_CELLS, lower_law, rounded_down_law, rounded_up_law, upper_law
from .convert import law
from .discrete import Discrete
from .exact import as_fraction
from .interval import Bounded, Pert, Triangular, Uniform
from .measured import Samples, samples
from .order import convex_order
from .scipy_laws import ScipyLaw
from .unbounded import Gamma, Hyperexponential, Lognormal, Weibull

__all__ = [
    "MAX_CELLS",
    "Bounded",
    "Discrete",
    "Gamma",
    "Hyperexponential",
    "Law",
    "Lognormal",
    "Pert",
    "Samples",
    "ScipyLaw",
    "Triangular",
    "Uniform",
    "Weibull",
    "as_fraction",
    "convex_order",
    "law",
    "lower_law",
    "rounded_down_law",
    "rounded_up_law",
    "samples",
    "upper_law",
]
