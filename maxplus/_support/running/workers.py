"""The caller's executor, whose workers must run the same build as the caller."""

import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import partial
from typing import Any

from maxplus._support.errors import MaxPlusError

from .build import build_name


class WorkerError(MaxPlusError):
    """A worker has another build of the library, so no result of it can be used."""


class Workers(Executor):
    """An executor whose tasks compare builds before they run in another process."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future:
        return self._executor.submit(_Task(partial(function, *arguments, **options)))

    def map(self, *arguments: Any, **options: Any) -> Iterator[Any]:
        def checked(results: Iterator[Any]) -> Iterator[Any]:
            with self.refusing_older():
                yield from results

        return checked(super().map(*arguments, **options))

    @contextmanager
    def refusing_older(self) -> Iterator[None]:
        """Around the reading of results. A build without this module cannot compare by itself."""
        try:
            yield
        except ModuleNotFoundError as error:
            if not f"{__name__}.".startswith(f"{error.name}."):
                raise
            from importlib import metadata

            version = self._executor.submit(metadata.version, "maxplus")
            theirs = "none" if version.exception() else f"an earlier build, {version.result()}"
            raise _mismatch(build_name(), theirs) from None


def checked_executor(executor: object) -> Workers | None:
    if executor is None or isinstance(executor, Workers):
        return executor
    if isinstance(executor, Executor):
        return Workers(executor)
    raise MaxPlusError(
        f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}; "
        "for a Dask client, pass client.get_executor()"
    )


class _Task:
    """In this process a plain call. It travels as bytes that only the standard library opens.

    So a scheduler passes it on unread, and on a worker whatever fails is an error of the task.
    """

    def __init__(self, call: Callable[[], Any]) -> None:
        self._call = call

    def __call__(self) -> Any:
        return self._call()

    def __reduce__(self) -> tuple[Any, ...]:
        from numba import cloudpickle  # which can also send a user's own functions and classes

        run = _CallWhenLoaded(_run_if_same, build_name(), cloudpickle.dumps(self._call))
        return partial, (pickle.loads, pickle.dumps(run))


class _CallWhenLoaded:
    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def _run_if_same(caller: str, call: bytes) -> Any:
    """Other builds call this, so it keeps its module, its name and its arguments."""
    if caller != build_name():
        raise _mismatch(caller, build_name())
    return pickle.loads(call)()


def _mismatch(caller: str, worker: str) -> WorkerError:
    return WorkerError(
        f"this process has maxplus {caller}, but a worker has {worker}; their numbers could "
        "differ, so install the same version on all workers and restart them"
    )
