"""Waiting-time laws at a given rate, solved without a series or a simulation."""

from .solvers import ConstantServices, FiniteIncrements, OneJob

__all__ = ["ConstantServices", "FiniteIncrements", "OneJob"]
