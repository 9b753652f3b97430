"""Waiting-time laws at a given rate, solved without a series or a simulation."""

from .law import DirectLaw
from .renewal import moments_of_sum, wait_moments
from .ruin import FULL_ACCURACY, UnstableChainError
from .solvers import (
    ConstantServices,
    FiniteIncrements,
    LongIncrements,
    OneJob,
    least_chain_work,
    proven_law,
)

__all__ = [
    "FULL_ACCURACY",
    "ConstantServices",
    "DirectLaw",
    "FiniteIncrements",
    "LongIncrements",
    "OneJob",
    "UnstableChainError",
    "least_chain_work",
    "moments_of_sum",
    "proven_law",
    "wait_moments",
]
