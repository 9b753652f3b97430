"""Closures, residuation and assignment."""
