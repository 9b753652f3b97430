"""Symbolic (max,+) expressions."""

from .expression import Expression, symbol

__all__ = ["Expression", "symbol"]
