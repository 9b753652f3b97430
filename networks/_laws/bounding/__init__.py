"""Partly known laws, and the laws that bound another in the convex order."""
