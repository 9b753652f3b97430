"""The errors and the warning that all three packages raise."""

import inspect
import warnings

_PACKAGES = ("maxplus.", "networks.", "expansions.", "functools")


class MaxPlusError(ValueError):
    """The root of every error that this library raises."""


class ModelError(MaxPlusError):
    """A model, a service law or a file is not valid."""


class UnstableError(MaxPlusError):
    """Work arrives faster than it can be done, so there is no stationary answer."""


class LimitError(MaxPlusError):
    """The work asked for is past a stated limit on size, memory or time."""


class MaxPlusWarning(UserWarning):
    """A result was returned, but it may not be what the caller expects."""


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that a file cannot steer the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def warn(message: str) -> None:
    """Warn at the first line outside this library."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(_PACKAGES):
        level, frame = level + 1, frame.f_back
    warnings.warn(printable(message), MaxPlusWarning, stacklevel=level)
