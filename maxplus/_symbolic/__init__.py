"""Symbolic (max,+) expressions."""
