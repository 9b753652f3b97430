"""Sweeps: one figure over a grid of loads and changes to a network.

grid      the points, and the names by which seeds and journals know them
question  the figure at one point; this is what runs on a worker
journal   the file of finished rows
study     the public `sweep`, which hands out the work
results   what it returns
"""

from .results import Sweep, SweepRow
from .study import sweep

__all__ = ["Sweep", "SweepRow", "sweep"]
