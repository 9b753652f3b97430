"""Bounds on waiting times and on the throughput, by the convex order."""

from .results import Bounds, ThroughputBounds
from .study import bounds
from .throughput import throughput_bounds

__all__ = ["Bounds", "ThroughputBounds", "bounds", "throughput_bounds"]
