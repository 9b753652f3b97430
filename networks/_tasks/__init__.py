"""The tasks of a model: their graph, their critical paths, and the matrices that chain them."""

from .graph import task_graph
from .matrices import StateMatrices, state_matrices
from .named_recursion import Task
from .paths import CriticalPaths, Path, critical_paths

__all__ = [
    "CriticalPaths",
    "Path",
    "StateMatrices",
    "Task",
    "critical_paths",
    "state_matrices",
    "task_graph",
]
