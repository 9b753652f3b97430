"""The tasks of a model: their graph, their critical paths, and the matrices that chain them."""

from .graph import task_graph
from .matrices import StateMatrices, state_matrices
from .paths import CriticalPaths, Path, critical_paths
from .structure import Task

__all__ = [
    "CriticalPaths",
    "Path",
    "StateMatrices",
    "Task",
    "critical_paths",
    "state_matrices",
    "task_graph",
]
