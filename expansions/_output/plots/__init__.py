"""Plots of results. Importing this loads matplotlib."""

from .bounds import plot_bounds
from .buffers import plot_buffers
from .gantt import plot_gantt
from .series import Terms, plot_series
from .shares import plot_shares
from .sweeps import plot_sweep

__all__ = [
    "Terms",
    "plot_bounds",
    "plot_buffers",
    "plot_gantt",
    "plot_series",
    "plot_shares",
    "plot_sweep",
]
