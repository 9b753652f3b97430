"""What the command says beside its results."""

import sys
from contextlib import suppress

from maxplus._support import printable


def say(message: str) -> None:
    """One line on stderr."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(f"maxplus: {printable(message)}", file=sys.stderr, flush=True)
