"""Drawings of networks and task graphs. Importing this loads matplotlib."""

from .network import draw_findings, draw_network
from .tasks import draw_task_graph

__all__ = ["draw_findings", "draw_network", "draw_task_graph"]
