"""Drawings of networks and task graphs. They load matplotlib."""
