"""The empirical law of measured times."""

import decimal
import os
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from maxplus import MaxPlusError
from maxplus._support import StrPath, read_only, set_fields
from networks._laws.base import Floats, Law
from networks._laws.exact import decimal_of
from networks._measured import Folder, Selection, array_times

from .discrete import Atoms, Discrete

# Past this many distinct times, exact partial sums cost more than their last digits are worth.
_EXACT_ATOMS = 2000


class Samples(Discrete):
    """Each measured time with equal probability. Fractions are built only when asked for."""

    _counts: NDArray[np.int64]
    path: Path | None
    _selection: Selection
    _total: int

    _family = "measured"

    def __init__(
        self,
        times: Floats,
        counts: NDArray[np.int64],
        path: Path | None = None,
        selection: Selection = Selection(),  # noqa: B008
    ) -> None:
        """`times` are sorted and distinct, and `counts` says how often each was seen."""
        total = int(counts.sum())
        counts.flags.writeable = False
        set_fields(self, _counts=counts, path=path, _selection=selection, _total=total)
        set_fields(self, _float_values=read_only(times))
        set_fields(self, _float_probabilities=read_only(counts / total))

    @staticmethod
    def _from_times(times: NDArray[Any], *origin: Any) -> "Samples":
        """From every time as it was measured. `origin` is the path and the selection."""
        if times.dtype.kind == "f" and times.itemsize < 8:
            # A single-precision 0.1 also means 1/10.
            distinct, counts = np.unique(times, return_counts=True)
            distinct = np.fromiter(map(float, map(str, distinct)), float, len(distinct))
        else:
            distinct, counts = np.unique(times.astype(float, copy=False), return_counts=True)
        return Samples(distinct + 0.0, counts, *origin)

    @staticmethod
    def _read(folder: Folder, name: StrPath, selection: Selection) -> "Samples":
        path = folder.find(name)
        return Samples._from_times(folder.times(path, selection), path.resolve(), selection)

    @property
    def column(self) -> str | None:
        """The heading that the times were read from, if one was named."""
        return self._selection.column

    @cached_property
    def values(self) -> Atoms:
        """The distinct times, in rising order.

        Returns
        -------
        tuple of Fraction

        Examples
        --------
        >>> from networks import samples
        >>> samples([3, 2.5, 3]).values
        (Fraction(5, 2), Fraction(3, 1))
        """
        return tuple(map(decimal_of, self._float_values.tolist()))

    @cached_property
    def probabilities(self) -> Atoms:
        """The share of the measurements at each of `values`.

        Returns
        -------
        tuple of Fraction

        Examples
        --------
        >>> from networks import samples
        >>> samples([3, 2.5, 3]).probabilities
        (Fraction(1, 3), Fraction(2, 3))
        """
        shares = {count: Fraction(count, self._total) for count in set(self._counts.tolist())}
        return tuple(shares[count] for count in self._counts.tolist())

    @property
    def mean(self) -> float:
        return super().mean if self._atom_count <= _EXACT_ATOMS else self._float_mean

    def __str__(self) -> str:
        if self.path is None:
            return super().__str__()
        here = Path.cwd()
        return self._call(self.path.relative_to(here) if here in self.path.parents else self.path)

    __hash__ = Discrete.__hash__

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Samples):
            return super().__eq__(other)
        return np.array_equal(self._float_values, other._float_values) and np.array_equal(
            self._counts * other._total, other._counts * self._total
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Samples, (self._float_values, self._counts, self.path, self._selection)

    def _affine(self, shift: Fraction, factor: Fraction) -> Law:
        """The same measurements moved, still known to be a sample."""
        times = np.array([float(shift + factor * value) for value in self.values])
        return Samples._from_times(np.repeat(times, self._counts))

    def _call(self, path: Path) -> str:
        """The text of this law, with its file called `path`."""
        return f"samples({self._selection.arguments(path.as_posix())})"

    def _format(self) -> int:
        return 1 if self.path is None or self._selection == Selection(self.column) else 2

    def _written(self, folder: Folder) -> str:
        """The file's name if it still holds these times; if not, the times themselves."""
        try:
            if self.path and Samples._read(folder, self.path, self._selection) == self:
                return self._call(folder.relative(self.path))
        except MaxPlusError:
            pass
        return super()._written(folder)

    def _is_text(self) -> bool:
        return False

    def _label(self) -> str:
        if self.path is None:
            return f"{self._total:,} measured times"
        return self._call(Path(self.path.name))

    def _atom(self, index: int) -> Fraction:
        return decimal_of(self._float_values[index])

    def _mass_below(self, index: int) -> Fraction:
        return Fraction(int(self._counts_below[index]), self._total)

    @cached_property
    def _counts_below(self) -> NDArray[np.int64]:
        return np.append(0, np.cumsum(self._counts))

    @cached_property
    def _steps(self) -> tuple[Floats, Floats]:
        below = self._counts_below
        return below / self._total, (self._total - below) / self._total

    @cached_property
    def _float_mean(self) -> float:
        return self._moment(1)

    @cached_property
    def _sum(self) -> Fraction:
        pairs = zip(self._float_values.tolist(), self._counts.tolist(), strict=True)
        # Enough digits to add any floats exactly.
        with decimal.localcontext(decimal.Context(prec=1000)):
            return Fraction(sum(decimal.Decimal(repr(time)) * count for time, count in pairs))

    def _exact_mean(self) -> Fraction:
        return self._sum / self._total

    def _exact_excess(self, x: Fraction) -> Fraction | None:
        return super()._exact_excess(x) if self._atom_count <= _EXACT_ATOMS else None


def samples(
    source: StrPath | ArrayLike,
    column: str | None = None,
    *,
    start: str | None = None,
    end: str | None = None,
    unit: str | None = None,
    where: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    clock: str | None = None,
    dates: str | None = None,
) -> Samples:
    """The law that gives each measured time the same probability.

    Empty cells of a file, a data frame or a series are skipped.

    Parameters
    ----------
    source : path, array, pandas.Series or pandas.DataFrame
        A CSV file, an Excel workbook, a table, or the times themselves as numbers or timedeltas.
    column : str, optional
        The heading of the times. A table of one column needs none.
    start, end : str, optional
        In place of `column`, the headings of two columns whose difference is the time.
    unit : {"s", "min", "h", "d", "ms", "us", "ns"}, optional
        The unit of the model, into which clock times and timedeltas are converted. They need it.
        Plain numbers are never converted.
    where : mapping, optional
        Keeps the rows that have this value, or one of this list of values, under each heading.
    sheet : str, optional
        The name of a workbook's sheet, if it has several.
    clock : {"h:mm", "m:ss"}, optional
        What a cell such as 01:30 means.
    dates : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in a date such as 01/02/2024.

    Returns
    -------
    Law
        The empirical law. The order of the times, and any dependence between them, is lost.

    Raises
    ------
    ModelError
        If a cell is not a time, could mean two things, or belongs to a summary such as a total.
    LimitError
        If the file or the array is past a size limit.

    Examples
    --------
    >>> import numpy as np
    >>> from networks import samples
    >>> samples([2.5, 3, 3, 4.5]).mean
    3.25
    >>> samples(np.array([45, 75], "timedelta64[s]"), unit="min").mean
    1.0
    """
    selection = Selection.of(
        column=column,
        start=start,
        end=end,
        unit=unit,
        where=where,
        sheet=sheet,
        clock=clock,
        dates=dates,
    )
    if isinstance(source, str | os.PathLike):
        return Samples._read(Folder(), source, selection)
    return Samples._from_times(array_times(source, selection))
