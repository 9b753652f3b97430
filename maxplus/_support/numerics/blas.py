"""Keep the linear algebra libraries on one thread, for work that makes many small calls.

Their threads wait for each other by spinning. On a busy machine, each of the thousands of calls in
a Krylov method then costs a whole time slice, and a second's work takes a minute.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
_limits = ExitStack()
_callers = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The setting is that of the whole process, so it is restored when the last caller leaves."""
    global _callers
    with _lock:
        if not _callers:
            _limits.enter_context(_controller().limit(limits=1, user_api="blas"))
        _callers += 1
    try:
        yield
    finally:
        with _lock:
            _callers -= 1
            if not _callers:
                _limits.close()


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401 (it brings a library of its own, which must be loaded first)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
