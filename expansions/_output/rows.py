"""The rows that studies return. They live here so that plots can read them and know no study."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar, overload

from networks import Estimate

from .table import Cell, Tabular

Row = TypeVar("Row")


class Rows(Tabular, Sequence[Row]):
    """A result that is a sequence of rows, and prints as their table."""

    _rows: tuple[Row, ...]

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | Sequence[Row]:
        return self._rows[index]

    def __len__(self) -> int:
        return len(self._rows)


def relative_gap(lower: float, upper: float) -> float:
    return (upper - lower) / lower if 0 < lower < upper else math.inf if upper > lower else 0.0


@dataclass(frozen=True)
class BoundsRow:
    """Bounds at one rate. The truth lies between `lower` and `upper`, each within its own error.

    Attributes
    ----------
    rate, load : float
        The arrival rate, and that rate times the cycle time.
    lower, upper : Estimate
        The two sides. An upper bound that does not exist is infinite, and its note says why.
    simulated : Estimate or None
        The model itself, where that was asked for and its laws are full ones.
    cells : int
        The number of cells into which each full law was cut.

    Examples
    --------
    >>> from expansions import BoundsRow
    >>> from networks import Estimate
    >>> BoundsRow(0.25, 0.5, Estimate(3, 0, "exact"), Estimate(4.5, 0, "exact"), None, 1).gap
    0.5
    """

    rate: float
    load: float
    lower: Estimate
    upper: Estimate
    simulated: Estimate | None
    cells: int

    @property
    def gap(self) -> float:
        """How far apart the sides are: (upper − lower) / lower."""
        return relative_gap(self.lower.value, self.upper.value)


@dataclass(frozen=True)
class SweepRow:
    """One point of a sweep.

    Attributes
    ----------
    settings : dict
        Each varied heading, such as "cards", with its value here.
    rate, load : float or None
        The demand; None where material is always at hand, or where the point failed early.
    status : {"ok", "unstable", "failed"}
        "unstable" also stands for a stock that grows without bound.
    message : str
        Why the point has no value.
    value : Estimate or None
        The quantity, for the network itself.
    lower, upper : Estimate or None
        Its bounds, if they were asked for.

    Examples
    --------
    >>> import expansions, networks
    >>> (row,) = expansions.sweep(networks.tandem([1]), loads=0.5, servers=[1])
    >>> row.settings, row.status, round(row.value.value, 6)
    ({'servers': 1}, 'ok', 1.5)
    """

    settings: Mapping[str, Cell]
    rate: float | None
    load: float | None
    status: str = "ok"
    message: str = ""
    value: Estimate | None = None
    lower: Estimate | None = None
    upper: Estimate | None = None


@dataclass(frozen=True)
class StationReport:
    """How a station's servers spend their time, and how much the station limits the capacity.

    Attributes
    ----------
    busy, down, blocked, idle : Estimate
        The shares of a server's time in which it is working, under repair, holding a finished job,
        and empty. They add up to 1.
    criticality : Estimate
        The station's share of the critical path when material never runs out. Making all its times
        1% shorter raises the capacity by that many percent.

    Examples
    --------
    >>> import expansions, networks
    >>> first = expansions.report(networks.tandem([3, 4], buffers=0)).stations["s1"]
    >>> f"{first.busy:.2f} {first.blocked:.2f} {first.criticality:.2f}"
    '0.75 0.25 0.00'
    """

    busy: Estimate
    down: Estimate
    blocked: Estimate
    idle: Estimate
    criticality: Estimate


@dataclass(frozen=True)
class LinkReport:
    """The stock on a link.

    Attributes
    ----------
    level : Estimate
        The mean number of jobs that have left the link's first station and not started at its
        second.
    buffer : int or None
        The waiting places of the link; None if they are unlimited.

    Examples
    --------
    >>> import expansions, networks
    >>> link = expansions.report(networks.tandem([3, 4], buffers=2)).links["s1", "s2"]
    >>> f"{link.level:.2f} of {link.buffer}"
    '2.00 of 2'
    """

    level: Estimate
    buffer: int | None
