"""Algorithms on weighted arc lists, in memory linear in the arcs."""
