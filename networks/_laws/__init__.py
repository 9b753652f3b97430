"""Service laws: what they offer, how they are written, and how they are bounded and compared."""

from .base import Law
from .families.breakdowns import WithBreakdowns
from .families.discrete import Discrete
from .families.interval import Uniform
from .families.measured import Samples
from .families.unbounded import Gamma, Hyperexponential
from .reading.convert import law

__all__ = [
    "Discrete",
    "Gamma",
    "Hyperexponential",
    "Law",
    "Samples",
    "Uniform",
    "WithBreakdowns",
    "law",
]
