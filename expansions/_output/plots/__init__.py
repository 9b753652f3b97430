"""Figures of bounds, series and sweeps. Importing this loads matplotlib."""

from .bounds import plot_bounds
from .series import Terms, plot_series
from .sweeps import plot_sweep

__all__ = ["Terms", "plot_bounds", "plot_series", "plot_sweep"]
