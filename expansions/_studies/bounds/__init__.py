"""Bounds on waiting times by the convex order."""

from .results import Bounds, BoundsRow
from .study import bounds

__all__ = ["Bounds", "BoundsRow", "bounds"]
