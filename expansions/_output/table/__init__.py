"""Tables of results, as text, HTML, LaTeX, CSV, JSON and pandas."""

from .cells import Cell
from .table import Table, Tabular

__all__ = ["Cell", "Table", "Tabular"]
