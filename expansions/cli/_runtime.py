"""What a command sets up before it computes: its model and its files."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from maxplus import MaxPlusError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from networks import Network


class _RehearsalError(Exception):
    """Leaves `replace_file` before it replaces anything."""


def prepare(
    model: Path,
    encoding: str | None,
    plots: Path | tuple[Path | None, ...] | None,
    *outputs: Path | None,
) -> "Network":
    """Load the model, and refuse now the files that could not be written after the work."""
    import networks
    from maxplus._support import replace_file, spelled_as

    with spelled_as({"encoding": "--encoding"}):  # other names are those of the file
        network = networks.load(model, encoding=encoding)
    images = [path for path in (plots if isinstance(plots, tuple) else [plots]) if path]
    taken = {os.path.realpath(model): "the model"}
    for path in filter(None, (*images, *outputs)):
        with suppress(_RehearsalError), replace_file(path):
            raise _RehearsalError
        if (place := os.path.realpath(path)) in taken:
            raise MaxPlusError(f"{path}: this would replace {taken[place]}; name another file")
        taken[place] = "another result of this command"
    if images:
        import logging

        # matplotlib logs advice about its cache and its fonts, which is not ours to give.
        logging.getLogger("matplotlib").setLevel(logging.ERROR)
        os.environ.pop("MPLBACKEND", None)
        import matplotlib

        from maxplus._support import image_format

        matplotlib.use("agg")
        for image in images:
            image_format(image)
    return network


def draw(chart: Callable[[], "Axes"], plot: Path | None) -> None:
    if plot is not None:
        from maxplus._support import save_figure

        try:
            save_figure(chart(), plot)
        except (MaxPlusError, MemoryError):
            raise
        except Exception as error:  # matplotlib fails in many ways, mostly over a user's settings
            cause = str(error).strip().partition("\n")[0] or type(error).__name__
            raise MaxPlusError(
                f"{plot}: the plot could not be drawn: {cause}; check your matplotlibrc settings"
            ) from None
