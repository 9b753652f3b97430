"""The result of a sweep."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from expansions._output.result_tables import point_formats, sampling_notes, subject, title
from expansions._output.rows import Rows, SweepRow
from expansions._output.table import Table
from expansions._studies.report.results import TOTALS
from maxplus._support import counted, phrase
from networks._engine import Measure, axis_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Sweep(Rows[SweepRow]):
    """A sequence of `SweepRow` in the order of the grid, with the load or rate changing fastest.

    Attributes
    ----------
    quantity : str
        What the values are, such as "E[W]" or "throughput".
    at : str or None
        The station whose start ends the wait W; None for the sojourn time.
    job : int or None
        The job whose wait it is; None for the stationary wait.
    seed : int
        Gives the same numbers again.
    arrivals : str
        How jobs arrive, in words.

    Examples
    --------
    >>> import expansions, networks
    >>> found = expansions.sweep(networks.tandem([1]), loads=[0.5, 0.8])
    >>> len(found), found.quantity, found.arrivals
    (2, 'E[W]', 'Poisson arrivals')
    """

    _rows: tuple[SweepRow, ...]
    quantity: str
    at: str | None
    job: int | None
    seed: int
    arrivals: str
    _swept: str  # "load" or "rate"; "" where material is always at hand
    _bounded: bool
    _measure: Measure | None  # None for one of a report's totals
    _sample_line: str

    def __repr__(self) -> str:
        return f"<Sweep of {self.quantity} at {counted(len(self), 'point')}>"

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the values along the longest axis, with a curve for each setting of the others.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new plot.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import expansions, networks
        >>> line = networks.conwip([3, 4, 2], cards=1)
        >>> ax = expansions.sweep(line, quantity="throughput", cards=[1, 2, 3]).plot()
        """
        from expansions._output.plots.sweeps import plot_sweep

        words = axis_label(self._measure) if self._measure else TOTALS[self.quantity]
        what = subject(self.at, self.job) if self._measure else words
        heading = f"{what}, with {self.arrivals}"
        return plot_sweep(self, self._swept, words, heading, self._sample_line, ax)

    def _table(self) -> Table:
        values = ["lower", "value", "upper"] if self._bounded else ["value"]
        names = [*(["load", "rate"] if self._swept else []), *values, "status", "message"]
        rows = [[*row.settings.values(), *(getattr(row, name) for name in names)] for row in self]
        if self._measure:
            heading = title("Sweep of ", self._measure.formula, self.at, self.job)
        else:
            heading = f"Sweep of the {TOTALS[self.quantity]}"
        return Table(
            [*self[0].settings, *names],
            rows,
            phrase(heading, ", with ", self.arrivals),
            sampling_notes((cell for row in rows for cell in row), self.seed),
            formats=point_formats(rough=self._swept == "rate"),
            arrivals=self.arrivals,
            remarks="message",
        )
