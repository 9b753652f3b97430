"""What a command sets up before it computes: its model, its files and its executor."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from maxplus import MaxPlusError

from ._stderr import say

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from matplotlib.axes import Axes

    from networks import Network

CONNECT_SECONDS = 10


class _RehearsalError(Exception):
    """Leaves `replace_file` before it replaces anything."""


def prepare(
    model: Path, encoding: str | None, plot: Path | None, *outputs: Path | None
) -> "Network":
    """Load the model, and refuse now the files that could not be written after the work."""
    import networks
    from maxplus._support import replace_file, spelled_as

    with spelled_as({"encoding": "--encoding"}):  # other names are those of the file
        network = networks.load(model, encoding=encoding)
    taken = {os.path.realpath(model): "the model"}
    for path in filter(None, (plot, *outputs)):
        with suppress(_RehearsalError), replace_file(path):
            raise _RehearsalError
        if (place := os.path.realpath(path)) in taken:
            raise MaxPlusError(f"{path}: this would replace {taken[place]}; name another file")
        taken[place] = "another result of this command"
    if plot is not None:
        import logging

        # matplotlib logs advice about its cache and its fonts, which is not ours to give.
        logging.getLogger("matplotlib").setLevel(logging.ERROR)
        os.environ.pop("MPLBACKEND", None)
        import matplotlib

        from maxplus._support import image_format

        matplotlib.use("agg")
        image_format(plot)
    return network


def draw(figure: Callable[[], "Axes"], plot: Path | None) -> None:
    if plot is not None:
        from maxplus._support import save_figure

        save_figure(figure(), plot)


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
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise MaxPlusError(f'no Dask scheduler answers at "{scheduler}": {error}') from None
    with client:
        if not client.nthreads():
            say("the cluster has no workers yet; waiting for some")
        try:
            yield client.get_executor(pure=False)
        except (CancelledError, KilledWorker, OSError) as error:
            raise MaxPlusError(f"the cluster did not finish the work: {error!r}") from None
