"""Where a command's result goes, and in which form."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from maxplus import MaxPlusError

if TYPE_CHECKING:
    from expansions._output.table import Tabular


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    LATEX = "latex"


_SUFFIXES = {".csv": Format.CSV, ".json": Format.JSON, ".tex": Format.LATEX}
_NOT_TEXT = (".xlsx", ".xls", ".ods", ".docx", ".parquet", ".pdf", ".png", ".svg", ".jpg")

# Both default to None: `format: FormatOption = None, output: OutputOption = None`.
FormatOption = Annotated[
    Format | None,
    typer.Option(
        "--format",
        case_sensitive=False,
        help="The default is a table, or what the suffix of --output says.",
    ),
]


def _text_file(output: Path | None) -> Path | None:
    if output is not None and output.suffix.lower() in _NOT_TEXT:
        raise MaxPlusError(
            f"{output}: --output writes text (.csv, which spreadsheets open, .json, .tex or .txt); "
            "for a picture, use --plot"
        )
    return None if str(output) == "-" else output


OutputOption = Annotated[
    Path | None,
    typer.Option(
        "--output",
        metavar="FILE",
        callback=_text_file,
        help="Write the result here instead of to stdout.",
    ),
]


def chosen_format(format: Format | str | None, output: Path | None) -> Format:
    if format is not None:
        return Format(format)
    return _SUFFIXES.get(output.suffix.lower() if output else "", Format.TABLE)


def emit(table: "Tabular", format: Format | str | None = None, output: Path | None = None) -> None:
    """Print a table, or replace the file `output` with it."""
    forms = {
        Format.TABLE: lambda: f"{table}\n",
        Format.CSV: table.to_csv,
        Format.JSON: table.to_json,
        Format.LATEX: table.to_latex,
    }
    emit_text(forms[chosen_format(format, output)](), output)


def emit_text(text: str, output: Path | None) -> None:
    from maxplus._support import write_text

    if output is not None:
        write_text(text, output)
        return
    try:
        print(text, end="", flush=True)
    except BrokenPipeError:  # the reader has what it wanted; a plot may still be due
        pass
    except OSError as error:
        raise MaxPlusError(f"the output cannot be written: {error.strerror}") from None
