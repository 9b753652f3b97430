"""The table, and the base class that gives a result all of its forms."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, InitVar, dataclass, field
from typing import Any

from maxplus import MaxPlusError
from maxplus._support import StrPath, write_text

from . import data, display, latex
from .cells import Cell, as_cell
from .layout import TableLayout, lay_out


class Tabular(ABC):
    """A result that prints as a table, shows as one in a notebook, and exports itself."""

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
        """Give the result as CSV, with every digit.

        Parameters
        ----------
        path : str or path-like, optional
            A file to write the text to as well, in UTF-8. It is replaced whole or not at all.

        Returns
        -------
        str
            A line of headings, then the rows. An estimate `x` takes the columns `x`, `x_error`,
            `x_method` and `x_note`. The table's title and the notes below it are left out.

        Raises
        ------
        MaxPlusError
            If `path` cannot be written.

        Examples
        --------
        >>> import expansions, networks
        >>> bounds = expansions.bounds(networks.tandem(["bounded(1, 2, 4)"]), loads=[0.5])
        >>> bounds.to_csv().split(",")[:4]
        ['load', 'rate', 'lower', 'lower_error']
        """
        return write_text(data.as_csv(self._table().flattened()), path)

    def to_json(self, path: StrPath | None = None) -> str:
        """Give the result as JSON, with every digit.

        Parameters
        ----------
        path : str or path-like, optional
            A file to write the text to as well, in UTF-8. It is replaced whole or not at all.

        Returns
        -------
        str
            An object with `title`, `notes` and `rows`. The rows have the columns of `to_csv`.
            Fractions and infinity are text, such as "17/4" and "inf".

        Raises
        ------
        MaxPlusError
            If `path` cannot be written.

        Examples
        --------
        >>> import expansions, networks
        >>> bounds = expansions.bounds(networks.tandem(["bounded(1, 2, 4)"]), loads=[0.5])
        >>> import json
        >>> json.loads(bounds.to_json())["rows"][0]["rate"]
        0.25
        """
        table = self._table()
        return write_text(data.as_json(table.flattened(), table.title, table.notes), path)

    def to_latex(self, path: StrPath | None = None) -> str:
        """Give the result as LaTeX, with the digits that the errors support.

        Parameters
        ----------
        path : str or path-like, optional
            A file to write the text to as well, in UTF-8. It is replaced whole or not at all.

        Returns
        -------
        str
            One or more `table` environments, which need no package.

        Raises
        ------
        MaxPlusError
            If `path` cannot be written.

        Examples
        --------
        >>> import expansions, networks
        >>> bounds = expansions.bounds(networks.tandem(["bounded(1, 2, 4)"]), loads=[0.5])
        >>> "tabular" in bounds.to_latex()
        True
        """
        tables = (latex.as_latex(table.layout()) for table in self._shown_tables())
        return write_text("\n".join(tables), path)

    def to_pandas(self) -> Any:
        """Give the result as a data frame, with every digit.

        Returns
        -------
        pandas.DataFrame
            It has the columns of `to_csv`. The title and the notes are in its `attrs`.

        Raises
        ------
        MaxPlusError
            If pandas is not installed.

        Examples
        --------
        >>> import expansions, networks
        >>> bounds = expansions.bounds(networks.tandem(["bounded(1, 2, 4)"]), loads=[0.5, 0.8])
        >>> bounds.to_pandas()["upper"].round(6).tolist()
        [3.5, 8.0]
        """
        try:
            import pandas
        except ImportError:
            raise MaxPlusError("to_pandas() needs pandas: pip install 'maxplus[pandas]'") from None
        table = self._table()
        frame = pandas.DataFrame(table.flattened())
        frame.attrs.update(title=str(table.title), notes=list(map(str, table.notes)))
        return frame


@dataclass(eq=False)
class Table(Tabular):
    """Rows of text, numbers, Fractions, Estimates or None, under distinct headings.

    `formats` maps a heading to the format in which people see its floats; the default is ".10g".
    People see the column `remarks`, of long texts, as footnotes to the column before it.
    Programs get the `arrivals` that the title names as a last column, since CSV has no title.
    A table that is too wide shows its estimates with fewer decimals, down to `least_decimals`.

    >>> from networks import Estimate
    >>> print(Table(["load", "wait"], [[0.9, Estimate(23.66132, 0.0214, "simulation")]]))
    load  wait
    ----  --------------
    0.9   23.661 ± 0.022
    <BLANKLINE>
    Method for wait: simulation.
    """

    headings: InitVar[Sequence[str]]
    rows: InitVar[Iterable[Sequence[object]]]
    title: str = ""
    notes: list[str] = field(default_factory=list)
    _: KW_ONLY
    formats: Mapping[str, str] = field(default_factory=dict)
    remarks: str | None = None
    arrivals: str = ""
    least_decimals: int | None = None

    def __post_init__(self, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        by_column = zip(headings, *rows, strict=True)
        self.columns = {name: [as_cell(cell) for cell in cells] for name, *cells in by_column}
        if len(self.columns) != len(headings):
            raise MaxPlusError(f"the headings of a table must differ, unlike {list(headings)}")

    def _table(self) -> "Table":
        return self

    def flattened(self) -> dict[str, list[Cell]]:
        flat = data.flattened(self.columns)
        rows = len(next(iter(flat.values()), ()))
        return flat | {"arrivals": [str(self.arrivals)] * rows} if self.arrivals else flat

    def layout(self) -> TableLayout:
        return lay_out(
            self.columns, self.title, self.notes, self.formats, self.remarks, self.least_decimals
        )
