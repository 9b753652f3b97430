"""Service laws: what they offer, how they are written, and how they are bounded and compared."""

from .base import Law, Side
from .bounding.cells import MAX_CELLS, bounding_law, discrete_law
from .bounding.partly_known import Bounded
from .envelopes import exponential_moment, on_lattice, phase_type_above
from .exact import as_fraction
from .families.breakdowns import WithBreakdowns
from .families.discrete import Discrete
from .families.interval import Pert, Triangular, Uniform
from .families.measured import Samples, samples
from .families.scipy_laws import ScipyLaw
from .families.unbounded import Gamma, Hyperexponential, Lognormal, Weibull
from .order import convex_order
from .phases import Phases
from .reading.convert import law
from .resampling import Resampler

__all__ = [
    "MAX_CELLS",
    "Bounded",
    "Discrete",
    "Gamma",
    "Hyperexponential",
    "Law",
    "Lognormal",
    "Pert",
    "Phases",
    "Resampler",
    "Samples",
    "ScipyLaw",
    "Side",
    "Triangular",
    "Uniform",
    "Weibull",
    "WithBreakdowns",
    "as_fraction",
    "bounding_law",
    "convex_order",
    "discrete_law",
    "exponential_moment",
    "law",
    "on_lattice",
    "phase_type_above",
    "samples",
]
