"""The one decorator that compiles hot loops.

Kernels release the GIL and run on the threads of `_threads`. numba's own `parallel=True` is not
used: each of its bundled threading layers fails either after a fork or under concurrent callers.
"""

import getpass
import os
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from .compiling import watchers, work_clock

Function = TypeVar("Function", bound=Callable[..., Any])
_DISABLED = bool(numba.config.DISABLE_JIT)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile on first call and cache on disk; `options` go to `numba.njit`.

    numba notices changes to a kernel's own file only. After editing a kernel that another file's
    kernel calls, delete `__pycache__`.
    """

    def decorate(function: Function) -> Function:
        with _jit_enabled():
            compiled = numba.njit(**{"nogil": True, "error_model": "numpy", **options})(function)
        if _DISABLED:
            compiled.compile = _jit_enabled()(compiled.compile)
        _enable_cache(compiled)
        return cast(Function, compiled)

    return decorate if function is None else decorate(function)


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """`NUMBA_DISABLE_JIT` is left to the caller's own code: vector kernels have no Python form."""
    if not _DISABLED:
        yield
        return
    with global_compiler_lock:
        disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = disabled


class _Listener(event.Listener):
    def __init__(self, start: Callable[[], object], end: Callable[[], object]) -> None:
        self._start, self._end = start, end

    def on_start(self, _: object) -> None:
        self._start()

    def on_end(self, _: object) -> None:
        self._end()


event.register("numba:compiler_lock", _Listener(work_clock.pause, work_clock.resume))
event.register("numba:compile", _Listener(lambda: [call() for call in watchers], lambda: None))


def _enable_cache(compiled: Any) -> None:
    try:
        compiled.enable_caching()
    except RuntimeError:  # neither the install nor the home folder is writable
        folder = _private_temporary_folder()
        if folder is None:
            return
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        except RuntimeError:
            return
        finally:
            numba.config.CACHE_DIR = previous


def _private_temporary_folder() -> Path | None:
    """A folder that only this user can write to, since cached code is executed."""
    posix = hasattr(os, "getuid")
    try:
        user = os.getuid() if posix else getpass.getuser()
        folder = Path(tempfile.gettempdir()) / f"maxplus-cache-{user}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    if posix and (status.st_uid != user or status.st_mode & 0o077):
        return None
    return folder if stat.S_ISDIR(status.st_mode) else None
