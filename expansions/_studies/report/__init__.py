"""Reports: what a network makes, where the work piles up, and which station is worth improving."""

from expansions._output.rows import LinkReport, StationReport

from .results import Report
from .study import report

__all__ = ["LinkReport", "Report", "StationReport", "report"]
