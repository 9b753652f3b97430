"""Quasi-birth-and-death processes."""
