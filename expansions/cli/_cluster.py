"""The Dask cluster behind `--scheduler`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from maxplus import MaxPlusError

from ._stderr import say

if TYPE_CHECKING:
    from concurrent.futures import Executor

CONNECT_SECONDS = 10


@contextmanager
def executor_at(scheduler: str | None) -> Iterator["Executor | None"]:
    """The executor of a Dask scheduler, or None for the local cores."""
    if scheduler is None:
        yield None
        return
    from concurrent.futures import CancelledError

    try:
        from distributed import Client, KilledWorker, __version__
    except ImportError:
        raise MaxPlusError("--scheduler needs Dask: pip install 'maxplus[dask]'") from None
    if not scheduler.strip():
        raise MaxPlusError("--scheduler: give an address, such as tcp://HOST:8786")
    try:
        theirs = _dask_version_at(scheduler)
    except Exception as error:  # a bad address, silence, or another kind of server
        cause = str(error) or f"nothing within {CONNECT_SECONDS} s"
        raise MaxPlusError(f'no Dask scheduler answers at "{scheduler}": {cause}') from None
    if theirs != __version__:
        raise MaxPlusError(
            f'the scheduler at "{scheduler}" has Dask {theirs} and this process has Dask '
            f"{__version__}, and Dask does not work across versions; install the same on both"
        )
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, RuntimeError) as error:
        raise MaxPlusError(f'the scheduler at "{scheduler}" took no client: {error}') from None
    with client:
        if not client.nthreads():
            say("the cluster has no workers yet; waiting for some")
        try:
            yield client.get_executor(pure=False)
        except (CancelledError, KilledWorker, OSError) as error:
            raise MaxPlusError(f"the cluster did not finish the work: {error!r}") from None


def _dask_version_at(scheduler: str) -> str:
    """Asked before a client connects, since one of another version fails in obscure ways."""
    import asyncio

    from distributed import Security, rpc

    async def ask() -> str:
        async with rpc(scheduler, connection_args=Security().get_connection_args("client")) as it:
            return str((await it.versions())["packages"]["distributed"])

    return asyncio.run(asyncio.wait_for(ask(), CONNECT_SECONDS))
