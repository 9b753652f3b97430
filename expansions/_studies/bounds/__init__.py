"""Bounds on waiting times by the convex order."""

from .results import Bounds
from .study import bounds

__all__ = ["Bounds", "bounds"]
