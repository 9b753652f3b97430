"""The model that a command reads, and where its results go, in which form."""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import networks
from maxplus import MaxPlusError

from ._options import option

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from expansions._output.table import Tabular


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    LATEX = "latex"


_SUFFIXES = {".csv": Format.CSV, ".json": Format.JSON, ".tex": Format.LATEX}
_NOT_TEXT = (".xlsx", ".xls", ".ods", ".docx", ".parquet", ".pdf", ".png", ".svg", ".jpg")


def _text_file(output: Path | None) -> Path | None:
    if output is not None and output.suffix.lower() in _NOT_TEXT:
        raise MaxPlusError(
            f"{output}: --output writes text (.csv, which spreadsheets open, .json, .tex or .txt); "
            "for a picture, use --plot"
        )
    return None if str(output) == "-" else output


ModelArgument = Annotated[
    Path, typer.Argument(metavar="MODEL", help="A TOML or GraphML model file.", show_default=False)
]
FormatOption = Annotated[
    Format | None,
    option(
        "--format",
        case_sensitive=False,
        help="The default is a table, or what the suffix of --output says.",
    ),
]
OutputOption = Annotated[
    Path | None,
    option(
        "--output",
        metavar="FILE",
        callback=_text_file,
        help="Write the result here instead of to stdout.",
    ),
]
Plot = Annotated[
    Path | None, option("--plot", metavar="FILE", help="Draw a plot: .png, .pdf or .svg.")
]
Encoding = Annotated[
    str | None,
    option("--encoding", metavar="NAME", help="The code page of a model file that is not Unicode."),
]


@dataclass(frozen=True)
class Output:
    """The options of every command that say where its table goes."""

    format: FormatOption = None
    output: OutputOption = None

    @property
    def form(self) -> Format:
        suffix = self.output.suffix.lower() if self.output else ""
        return self.format or _SUFFIXES.get(suffix, Format.TABLE)

    def emit(self, table: "Tabular") -> None:
        forms = {
            Format.TABLE: lambda: f"{table}\n",
            Format.CSV: table.to_csv,
            Format.JSON: table.to_json,
            Format.LATEX: table.to_latex,
        }
        self.emit_text(forms[self.form]())

    def emit_text(self, text: str) -> None:
        """Print the text, or replace the file `output` with it."""
        from maxplus._support import write_text

        if self.output is not None:
            write_text(text, self.output)
            return
        try:
            print(text, end="", flush=True)
        except BrokenPipeError:  # the reader has what it wanted; a plot may still be due
            pass
        except OSError as error:
            raise MaxPlusError(f"the output cannot be written: {error.strerror}") from None


class _RehearsalError(Exception):
    """Leaves `replace_file` before it replaces anything."""


@dataclass(frozen=True, kw_only=True)
class Files(Output):
    """Those options, and the further ones of every command that reads a model."""

    model: ModelArgument
    plot: Plot = None
    encoding: Encoding = None

    def prepare(
        self, *more_outputs: Path | None, more_plots: Iterable[Path | None] = ()
    ) -> "networks.Network":
        """Load the model, and refuse now the files that could not be written after the work."""
        from maxplus._support import replace_file, spelled_as

        with spelled_as({"encoding": "--encoding"}):  # other names are those of the file
            network = networks.load(self.model, encoding=self.encoding)
        images = [path for path in (self.plot, *more_plots) if path]
        taken = {os.path.realpath(self.model): "the model"}
        for path in filter(None, (*images, self.output, *more_outputs)):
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
