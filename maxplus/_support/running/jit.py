"""The one decorator that compiles hot loops.

Kernels release the GIL and run on the threads of `run_tasks`. numba's own `parallel=True` is not
used: each of its bundled threading layers fails either after a fork or under concurrent callers.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast, overload

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from .compiling import watchers, work_clock
from .kernel_cache import cache_for

Function = TypeVar("Function", bound=Callable[..., Any])
_DISABLED = bool(numba.config.DISABLE_JIT)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile on first call and cache on disk; `options` go to `numba.njit`."""

    def decorate(function: Function) -> Function:
        with _jit_enabled():
            compiled = numba.njit(**{"nogil": True, "error_model": "numpy", **options})(function)
        if _DISABLED:
            compiled.compile = _jit_enabled()(compiled.compile)
        compiled._cache = cache_for(function)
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
