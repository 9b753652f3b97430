"""Plots of results. Each module loads matplotlib."""
