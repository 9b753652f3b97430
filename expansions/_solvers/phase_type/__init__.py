"""The solvers for phase-type services: the law of the wait from the token chain, and its series."""

from .solvers import ConfirmedSeries, FiniteInside, PhaseTypeSeries

__all__ = ["ConfirmedSeries", "FiniteInside", "PhaseTypeSeries"]
