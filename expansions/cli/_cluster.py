"""The Dask cluster behind `--scheduler`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from maxplus import MaxPlusError

from ._stderr import say

if TYPE_CHECKING:
    from concurrent.futures import Executor

CONNECT_SECONDS = 10
_ASK_SECONDS = 2


@contextmanager
def executor_at(scheduler: str | None) -> Iterator["Executor | None"]:
    """The executor of a Dask scheduler, or None for the local cores."""
    if scheduler is None:
        yield None
        return
    from concurrent.futures import CancelledError

    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise MaxPlusError("--scheduler needs Dask: pip install 'maxplus[dask]'") from None
    if not scheduler.strip():
        raise MaxPlusError("--scheduler: give an address, such as tcp://HOST:8786")
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # another version of Dask can fail in any way
        raise MaxPlusError(_why_not_connected(scheduler, error)) from None
    with client:
        if not client.nthreads():
            say("the cluster has no workers yet; waiting for some")
        try:
            yield client.get_executor(pure=False)
        except (CancelledError, KilledWorker, OSError) as error:
            raise MaxPlusError(f"the cluster did not finish the work: {error!r}") from None


def _why_not_connected(scheduler: str, error: Exception) -> str:
    from distributed import __version__ as ours

    theirs = _dask_version_at(scheduler)
    if theirs is None:
        return f'no Dask scheduler answers at "{scheduler}": {error}'
    if theirs == ours:
        return f'the Dask scheduler at "{scheduler}" answers, but connecting failed: {error}'
    return (
        f'the scheduler at "{scheduler}" has Dask {theirs} and this process has Dask {ours}; '
        f"install the same version on both ({error})"
    )


def _dask_version_at(scheduler: str) -> str | None:
    """By the one request that every version of the scheduler understands."""
    import asyncio

    from distributed.core import rpc

    async def ask() -> str:
        async with rpc(scheduler) as remote:
            return str((await remote.versions())["packages"]["distributed"])

    try:
        return asyncio.run(asyncio.wait_for(ask(), _ASK_SECONDS))
    except Exception:
        return None
