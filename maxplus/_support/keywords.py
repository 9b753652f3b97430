"""Messages name an option as their reader would write it: as a keyword, or as a flag."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

_flags: Mapping[str, str] = {}  # for the whole process, since worker threads write messages too


def keyword(name: str, value: object = None) -> str:
    """An option, with a value if one is given. A name that ends in () is a function.

    >>> keyword("method", "exact")
    'method="exact"'
    >>> with spelled_as({"method": "--method", "proven": "--proven"}):
    ...     keyword("method", "exact"), keyword("proven", True)
    ('--method exact', '--proven')
    """
    if name in _flags:
        return _flags[name] if value is None or value is True else f"{_flags[name]} {value}"
    if value is None:
        return name.removesuffix("()")
    return f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}"


def either(**meanings: str) -> str:
    """The request for one of several options, each with what it means."""
    return "give either " + " or ".join(f"{keyword(n)} ({text})" for n, text in meanings.items())


@contextmanager
def spelled_as(flags: Mapping[str, str]) -> Iterator[None]:
    """Spell these Python names in another way, and all others as they are."""
    global _flags
    previous, _flags = _flags, flags
    try:
        yield
    finally:
        _flags = previous
