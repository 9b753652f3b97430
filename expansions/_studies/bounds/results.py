"""The result of a bound study."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from expansions._output.result_tables import POINT_FORMATS, sampling_notes, subject, title
from expansions._output.rows import BoundsRow, Rows
from expansions._output.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Bounds(Rows[BoundsRow]):
    """A sequence of `BoundsRow`, one for each rate."""

    _rows: tuple[BoundsRow, ...]
    quantity: str
    at: str | None
    job: int | None
    seed: int
    _formula: str = ""  # the quantity, with its LaTeX

    def __repr__(self) -> str:
        return f"<Bounds on {self.quantity} at {len(self)} rate{'s' * (len(self) != 1)}>"

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the band between the bounds against the load, with the simulated points."""
        from expansions._output.plots import plot_bounds

        return plot_bounds(self, self.quantity, subject(self.at, self.job), ax)

    def _table(self) -> Table:
        names = ["load", "rate", "lower", "simulated", "upper", "gap", "cells"]
        if all(row.simulated is None for row in self):
            names.remove("simulated")
        rows = [[getattr(row, name) for name in names] for row in self]
        notes = sampling_notes((cell for row in rows for cell in row), self.seed)
        return Table(
            names,
            rows,
            title("Bounds on ", self._formula or self.quantity, self.at, self.job),
            ["The gap is (upper - lower) / lower.", *notes],
            formats=POINT_FORMATS | {"gap": ".2%"},
        )
