"""The errors and the warning that all three packages raise."""

import inspect
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_PACKAGES = ("maxplus.", "networks.", "expansions.", "functools")
# Control characters, line separators, lone surrogates, and the marks that reorder a line.
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class MaxPlusError(ValueError):
    """The root of every error that this library raises."""


class ModelError(MaxPlusError):
    """A model, a service law or a file is not valid."""


class UnstableError(MaxPlusError):
    """Work arrives faster than it can be done, so there is no stationary answer."""


class LimitError(MaxPlusError):
    """The work asked for is past a size limit; the message names it."""


class MaxPlusWarning(UserWarning):
    """A result was returned, but it may not be what the caller expects."""


def printable(text: str) -> str:
    r"""`text` with whatever would steer a terminal written out as an escape.

    >>> print(printable("red\x1b[31m"))
    red\x1b[31m
    """
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` before the message of an error, which becomes a ModelError unless a limit."""
    try:
        yield
    except MaxPlusError as error:
        kind = LimitError if isinstance(error, LimitError) else ModelError
        raise kind(printable(f"{place}: {error}")) from None


def warn(message: str) -> None:
    """Warn at the first line outside this library."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(_PACKAGES):
        level, frame = level + 1, frame.f_back
    warnings.warn(printable(message), MaxPlusWarning, stacklevel=level)
