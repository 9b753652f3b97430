"""Service laws."""

from .base import Discrete, Law, as_fraction

__all__ = ["Discrete", "Law", "as_fraction"]
