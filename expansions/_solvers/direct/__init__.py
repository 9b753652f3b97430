"""Waiting-time laws at a given rate, solved without a series or a simulation."""

from .law import DirectLaw
from .ruin import FULL_ACCURACY, UnstableChainError
from .solvers import ConstantServices, FiniteIncrements, OneJob, least_chain_work, proven_law

__all__ = [
    "FULL_ACCURACY",
    "ConstantServices",
    "DirectLaw",
    "FiniteIncrements",
    "OneJob",
    "UnstableChainError",
    "least_chain_work",
    "proven_law",
]
