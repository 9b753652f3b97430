"""Measured times from CSV files, as people and spreadsheets save them."""

from .column import MAX_MEASURED_TIMES, TimesFile

__all__ = ["MAX_MEASURED_TIMES", "TimesFile"]
