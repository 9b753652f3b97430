"""Errors that say where."""

import contextlib
from collections.abc import Iterator

from maxplus import LimitError, MaxPlusError, ModelError
from maxplus._errors import printable


@contextlib.contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` before the message of an error, which becomes a ModelError unless a limit."""
    try:
        yield
    except MaxPlusError as error:
        kind = LimitError if isinstance(error, LimitError) else ModelError
        raise kind(printable(f"{place}: {error}")) from None
