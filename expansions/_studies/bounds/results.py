"""The results of bound studies."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from expansions._output.result_tables import point_formats, sampling_notes, subject, title
from expansions._output.rows import BoundsRow, Rows, relative_gap
from expansions._output.table import Table, Tabular
from maxplus._support import counted, phrase
from networks import Estimate
from networks._engine import MEAN, Measure, axis_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GAP = "The gap is (upper - lower) / lower."
_PROVEN = (
    "Nothing was sampled or extrapolated. Each side includes its numerical error and is rounded "
    "outwards."
)


@dataclass(frozen=True, repr=False)
class Bounds(Rows[BoundsRow]):
    """Bounds on a wait: a sequence of `BoundsRow`, one for each rate, that prints as a table.

    Attributes
    ----------
    quantity : str
        What is bounded, such as "E[W]".
    at : str or None
        The station whose start ends the wait; None for the sojourn time.
    job : int or None
        The job whose wait it is; None for the stationary wait.
    seed : int
        The seed of whatever was simulated.
    proven : bool
        Whether the sides were proven, and rounded outwards.
    arrivals : str
        The arrival process, in words.
    cycle_time : Estimate or None
        The cycle time that turns each rate into its load.

    Examples
    --------
    >>> import expansions, networks
    >>> table = expansions.bounds(networks.tandem(["bounded(1, 2, 4)"]), loads=[0.5, 0.8])
    >>> len(table), round(table[0].upper.value, 6), table.arrivals
    (2, 3.5, 'Poisson arrivals')
    """

    _rows: tuple[BoundsRow, ...]
    quantity: str
    at: str | None
    job: int | None
    seed: int
    _measure: Measure = MEAN
    proven: bool = False
    arrivals: str = "Poisson arrivals"
    cycle_time: Estimate | None = None
    _sample_line: str = ""

    def __repr__(self) -> str:
        return f"<Bounds on {self.quantity} at {counted(len(self), 'rate')}>"

    def plot(self, ax: "Axes | None" = None, *, label: str | None = None) -> "Axes":
        """Draw the band between the bounds against the load, with the simulated points.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new plot.
        label : str, optional
            Draw a plain band under this name and against the rate, in a colour that `ax` does not
            have yet. Several such bands show what further knowledge is worth.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import expansions, networks
        >>> ax = None
        >>> for law in ("bounded(1, 3, 10)", "bounded(1, 3, 10, sd=1.5)"):
        ...     ax = expansions.bounds(networks.tandem([law])).plot(ax, label=law)
        """
        from expansions._output.plots.bounds import plot_bounds

        what = subject(self.at, self.job) + self._sample_line
        return plot_bounds(self, axis_label(self._measure), what, self.arrivals, ax, label)

    def _table(self) -> Table:
        names = ["load", "rate", "lower", "simulated", "upper", "gap", "cells"]
        if all(row.simulated is None for row in self):
            names.remove("simulated")
        rows = [[getattr(row, name) for name in names] for row in self]
        notes = [_GAP, *sampling_notes((cell for row in rows for cell in row), self.seed)]
        if self.proven:
            notes += [_PROVEN, f"The load is the rate times the cycle time {self.cycle_time}."]
        lead = "Proven bounds on " if self.proven else "Bounds on "
        heading = title(lead, self._measure.formula, self.at, self.job)
        heading = phrase(heading, ", with ", self.arrivals)
        formats = point_formats() | {"gap": ".2%"}
        return Table(names, rows, heading, notes, formats=formats, arrivals=self.arrivals)


@dataclass(frozen=True)
class ThroughputBounds(Tabular):
    """Bounds on the capacity, in jobs per unit of time. It prints as a table.

    Attributes
    ----------
    lower : Estimate
        The throughput that every network which fits the model reaches.
    upper : Estimate
        The throughput that none of them passes.
    cells : int
        The number of cells into which each full law was cut.
    at : str or None
        The station up to whose start the network was counted; None for all of it.
    proven : bool
        Whether the sides were proven, and rounded outwards.
    seed : int
        The seed of whatever was simulated.

    Examples
    --------
    >>> import expansions, networks
    >>> line = networks.tandem(["bounded(0, 1, 2)", "bounded(0, 1, 2)"], buffers=0)
    >>> capacity = expansions.throughput_bounds(line)
    >>> round(capacity.lower.value, 4), capacity.upper.value, round(capacity.gap, 4)
    (0.6667, 1.0, 0.5)
    """

    lower: Estimate
    upper: Estimate
    cells: int
    at: str | None
    proven: bool
    seed: int

    @property
    def gap(self) -> float:
        """How far apart the sides are: (upper − lower) / lower."""
        return relative_gap(self.lower.value, self.upper.value)

    def _table(self) -> Table:
        row = [self.lower, self.upper, self.gap, self.cells]
        where = "" if self.at is None else f' into "{self.at}"'
        lead = "Proven bounds" if self.proven else "Bounds"
        return Table(
            ["lower", "upper", "gap", "cells"],
            [row],
            f"{lead} on the throughput{where}, when material never runs out",
            [_GAP, *sampling_notes(row, self.seed), *[_PROVEN] * self.proven],
            formats={"gap": ".2%"},
        )
