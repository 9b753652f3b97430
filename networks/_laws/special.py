"""`scipy.special`, imported on first use: reading a model file must not wait for scipy."""

from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    from scipy import special

    return getattr(special, name)
