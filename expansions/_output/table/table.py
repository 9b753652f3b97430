"""The table, and the base class that gives a result all of its forms."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from maxplus import MaxPlusError
from maxplus._support import StrPath, write_text

from . import data, display, latex
from .cells import as_cell
from .layout import Layout, lay_out


class Tabular(ABC):
    """A result that prints as a table, shows as one in a notebook, and exports itself.

    Each `to_` method that returns text also writes it to `path`, whole or not at all, if given one.
    """

    @abstractmethod
    def _table(self) -> "Table":
        """The result as a table."""

    def _shown_tables(self) -> Sequence["Table"]:
        """The result as people see it, which may take several tables."""
        return [self._table()]

    def __str__(self) -> str:
        return "\n\n".join(display.as_text(table.layout()) for table in self._shown_tables())

    def _repr_html_(self) -> str:
        return "".join(display.as_html(table.layout()) for table in self._shown_tables())

    def to_csv(self, path: StrPath | None = None) -> str:
        """Every digit; an estimate `x` takes the columns `x`, `x_error`, `x_method`, `x_note`."""
        return write_text(data.as_csv(data.flattened(self._table().columns)), path)

    def to_json(self, path: StrPath | None = None) -> str:
        """`title`, `notes`, and `rows` with the columns of `to_csv`; infinity is the text "inf"."""
        table = self._table()
        return write_text(
            data.as_json(data.flattened(table.columns), table.title, table.notes), path
        )

    def to_latex(self, path: StrPath | None = None) -> str:
        """A `table` environment with the digits that the errors support."""
        tables = (latex.as_latex(table.layout()) for table in self._shown_tables())
        return write_text("\n".join(tables), path)

    def to_pandas(self) -> Any:
        """A DataFrame with the columns of `to_csv`; the title and the notes are in `.attrs`."""
        try:
            import pandas
        except ImportError:
            raise MaxPlusError("to_pandas() needs pandas: pip install 'maxplus[pandas]'") from None
        table = self._table()
        frame = pandas.DataFrame(data.flattened(table.columns))
        frame.attrs.update(title=str(table.title), notes=list(map(str, table.notes)))
        return frame


class Table(Tabular):
    """Rows of text, numbers, Fractions, Estimates or None, under distinct headings.

    `formats` maps a heading to the format in which people see its floats; the default is ".10g".
    People see the column `remarks`, of long texts, as footnotes to the column before it.

    >>> from networks import Estimate
    >>> print(Table(["load", "wait"], [[0.9, Estimate(23.66132, 0.0214, "simulation")]]))
    load  wait
    ----  --------------
    0.9   23.661 ± 0.022
    <BLANKLINE>
    Method for wait: simulation.
    """

    def __init__(
        self,
        columns: Sequence[str],
        rows: Iterable[Sequence[object]],
        title: str = "",
        notes: Iterable[str] = (),
        *,
        formats: Mapping[str, str] | None = None,
        remarks: str | None = None,
    ) -> None:
        by_column = zip(columns, *rows, strict=True)
        self.columns = {name: [as_cell(cell) for cell in cells] for name, *cells in by_column}
        if len(self.columns) != len(columns):
            raise MaxPlusError(f"the headings of a table must differ, unlike {list(columns)}")
        self.title = title
        self.notes = tuple(notes)
        self.formats = dict(formats or {})
        self.remarks = remarks

    def _table(self) -> "Table":
        return self

    def layout(self) -> Layout:
        return lay_out(self.columns, self.title, self.notes, self.formats, self.remarks)
