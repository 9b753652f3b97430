"""Model files: TOML and GraphML."""

from .storage import load, save

__all__ = ["load", "save"]
