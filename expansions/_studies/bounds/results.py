"""The result of a bound study."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, overload

from expansions._output.table import Table, Tabular
from networks import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class BoundsRow:
    """The truth lies between `lower` and `upper`, each within its own error.

    An upper bound that does not exist is infinite, and its note says why. `simulated` is the model
    itself, where that was asked for and its laws are known.
    """

    rate: float
    load: float
    lower: Estimate
    upper: Estimate
    simulated: Estimate | None
    cells: int

    @property
    def gap(self) -> float:
        """(upper − lower) / lower."""
        width = max(self.upper.value - self.lower.value, 0.0)
        return width / self.lower.value if self.lower.value > 0 else math.inf if width else 0.0


@dataclass(frozen=True, repr=False)
class Bounds(Tabular, Sequence[BoundsRow]):
    """A sequence of `BoundsRow`, one for each rate."""

    _rows: tuple[BoundsRow, ...]
    quantity: str
    at: str | None
    job: int | None
    seed: int

    @overload
    def __getitem__(self, index: int) -> BoundsRow: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[BoundsRow]: ...
    def __getitem__(self, index: int | slice) -> BoundsRow | Sequence[BoundsRow]:
        return self._rows[index]

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"<Bounds on {self.quantity} at {len(self)} rate{'s' * (len(self) != 1)}>"

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the band between the bounds against the load, with the simulated points."""
        from expansions._output.plots import plot_bounds

        return plot_bounds(self, ax=ax)

    def _table(self) -> Table:
        from expansions._output.result_tables import bounds_table

        return bounds_table(self)
