"""The result of a sweep."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, overload

from expansions._output.result_tables import POINT_FORMATS, sampling_notes, subject
from expansions._output.table import Cell, Table, Tabular
from networks import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class SweepRow:
    """One point. `settings` maps each varied heading, such as "cards", to its value here.

    `status` is "ok", "unstable" or "failed", and `message` says why for the last two. `value` is
    the figure of the network itself; `lower` and `upper` are there if bounds were asked for.
    """

    settings: Mapping[str, Cell]
    rate: float | None
    load: float | None
    status: str = "ok"
    message: str = ""
    value: Estimate | None = None
    lower: Estimate | None = None
    upper: Estimate | None = None


@dataclass(frozen=True, repr=False)
class Sweep(Tabular, Sequence[SweepRow]):
    """A sequence of `SweepRow` in the order of the grid, with the load or rate changing fastest."""

    _rows: tuple[SweepRow, ...]
    quantity: str
    at: str | None
    job: int | None
    seed: int
    _swept: str  # "load" or "rate"
    _bounded: bool

    @overload
    def __getitem__(self, index: int) -> SweepRow: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[SweepRow]: ...
    def __getitem__(self, index: int | slice) -> SweepRow | Sequence[SweepRow]:
        return self._rows[index]

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"<Sweep of {self.quantity} at {len(self)} point{'s' * (len(self) != 1)}>"

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the figure against the setting with the most values, one curve for each other."""
        from expansions._output.plots import plot_sweep

        return plot_sweep(self, ax=ax)

    def _table(self) -> Table:
        figures = ["lower", "value", "upper"] if self._bounded else ["value"]
        names = ["load", "rate", *figures, "status", "message"]
        rows = [[*row.settings.values(), *(getattr(row, name) for name in names)] for row in self]
        return Table(
            [*self[0].settings, *names],
            rows,
            f"Sweep of {self.quantity}, where W is {subject(self.at, self.job)}",
            sampling_notes((cell for row in rows for cell in row), self.seed),
            formats=POINT_FORMATS,
            remarks="message",
        )
