"""The process around a command: its exit status, and what it says on stderr."""

import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, NoReturn

from maxplus import MaxPlusError, MaxPlusWarning
from maxplus._support import on_compile

from ._stderr import say

MISTAKE = 2
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default that of this process, and return its exit status."""
    if arguments is not None:
        return _run(list(arguments))
    _prepare_streams()
    sys.unraisablehook = _unraisable
    status = _run(sys.argv[1:])
    if status == INTERRUPTED:
        _stop_now()
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:  # reported already; Python would do so again on leaving
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    return status


def _run(arguments: list[str]) -> int:
    if arguments in ([], ["queue"]):
        arguments.append("--help")
    notice = "compiling for this machine; this takes some seconds, on the first run only"
    try:
        with _plain_warnings(), on_compile(cache(partial(say, notice))):
            return _dispatch(arguments)
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        return INTERRUPTED
    except MaxPlusError as error:
        say(f"error: {error}")
        return MISTAKE
    except MemoryError:
        say("error: out of memory; ask for less, such as fewer terms or cells")
        return 1


def _dispatch(arguments: list[str]) -> int:
    import typer

    from ._app import app
    from ._syntax import usage_message

    usage_error: Any = typer.BadParameter.__base__  # typer gives this class no public name
    try:
        return int(app(arguments, prog_name="maxplus", standalone_mode=False) or 0)
    except usage_error as error:
        raise MaxPlusError(usage_message(error)) from None


@contextmanager
def _plain_warnings() -> Iterator[None]:
    said = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        text = " ".join(str(message).split())
        if text not in said:
            said.add(text)
            say(f"warning: {text}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", MaxPlusWarning)
        warnings.showwarning = show
        # What one of our dependencies says of another is nothing that the user can act on.
        warnings.simplefilter("ignore", DeprecationWarning)
        yield


def _prepare_streams() -> None:
    """A pipe or a file gets UTF-8, and a terminal an escape for each letter that it lacks."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            keep = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if keep else "utf-8", errors="backslashreplace")


def _unraisable(failure: Any) -> None:
    """Ctrl-C inside one of the compiler's callbacks cannot be raised, and would be lost."""
    if issubclass(failure.exc_type, KeyboardInterrupt):
        _stop_now()
    sys.__unraisablehook__(failure)


def _stop_now() -> NoReturn:
    """An ordinary exit would wait for the threads that are still compiling or computing."""
    os._exit(INTERRUPTED)
