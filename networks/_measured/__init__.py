"""Measured times from CSV files, workbooks and data frames, as people save them."""

from .arrays import array_times
from .selection import Selection
from .table import Folder

__all__ = ["Folder", "Selection", "array_times"]
