"""Errors that say where."""

import contextlib
from collections.abc import Iterator

from .errors import LimitError, MaxPlusError, ModelError, printable


@contextlib.contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` before the message of an error, which becomes a ModelError unless a limit."""
    try:
        yield
    except MaxPlusError as error:
        kind = LimitError if isinstance(error, LimitError) else ModelError
        raise kind(printable(f"{place}: {error}")) from None
