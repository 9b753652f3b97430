"""The result of a sweep."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from expansions._output.result_tables import POINT_FORMATS, sampling_notes, subject, title
from expansions._output.rows import Rows, SweepRow
from expansions._output.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Sweep(Rows[SweepRow]):
    """A sequence of `SweepRow` in the order of the grid, with the load or rate changing fastest."""

    _rows: tuple[SweepRow, ...]
    quantity: str
    at: str | None
    job: int | None
    seed: int
    _swept: str  # "load" or "rate"
    _bounded: bool
    _formula: str = ""  # the quantity, with its LaTeX

    def __repr__(self) -> str:
        return f"<Sweep of {self.quantity} at {len(self)} point{'s' * (len(self) != 1)}>"

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the figure against the setting with the most values, one curve for each other."""
        from expansions._output.plots import plot_sweep

        return plot_sweep(self, self._swept, self.quantity, subject(self.at, self.job), ax)

    def _table(self) -> Table:
        figures = ["lower", "value", "upper"] if self._bounded else ["value"]
        names = ["load", "rate", *figures, "status", "message"]
        rows = [[*row.settings.values(), *(getattr(row, name) for name in names)] for row in self]
        return Table(
            [*self[0].settings, *names],
            rows,
            title("Sweep of ", self._formula or self.quantity, self.at, self.job),
            sampling_notes((cell for row in rows for cell in row), self.seed),
            formats=POINT_FORMATS,
            remarks="message",
        )
