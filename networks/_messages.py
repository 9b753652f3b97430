"""Errors that say where, and warnings that point at the caller."""

import contextlib
import inspect
import warnings
from collections.abc import Iterator

from maxplus import LimitError, MaxPlusError, MaxPlusWarning, ModelError


@contextlib.contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` before the message of an error, which becomes a ModelError unless a limit."""
    try:
        yield
    except MaxPlusError as error:
        kind = LimitError if isinstance(error, LimitError) else ModelError
        raise kind(printable(f"{place}: {error}")) from None


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that a file cannot steer the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def warn(message: str) -> None:
    """Warn at the first line outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("networks._"):
        level, frame = level + 1, frame.f_back
    warnings.warn(printable(message), MaxPlusWarning, stacklevel=level)
