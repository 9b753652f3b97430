"""The `maxplus` command: parsing and printing only.

Commands import what they compute with when they run, which keeps `--help` quick.
"""

from ._main import main

__all__ = ["main"]
