"""Measured times from CSV files, workbooks and data frames, as people save them."""

from .csv_text import Folder
from .in_memory import array_times
from .selection import Selection

__all__ = ["Folder", "Selection", "array_times"]
