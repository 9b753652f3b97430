"""The empirical law of measured times."""

import decimal
import os
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from maxplus import LimitError, MaxPlusError, ModelError
from maxplus._support import StrPath
from networks._laws.base import Floats, set_fields
from networks._laws.exact import MAX_PARAMETER, brief, decimal_of
from networks._measured import MAX_MEASURED_TIMES, TimesFile

from .discrete import Atoms, Discrete, read_only

# Past this many distinct times, exact partial sums cost more than their last digits are worth.
_EXACT_ATOMS = 2000


class Samples(Discrete):
    """Each measured time with equal probability. Fractions are built only when asked for."""

    _counts: NDArray[np.int64]
    path: Path | None
    column: str | None
    _total: int

    def __init__(
        self,
        times: Floats,
        counts: NDArray[np.int64],
        path: Path | None = None,
        column: str | None = None,
    ) -> None:
        """`times` are sorted and distinct, and `counts` says how often each was seen."""
        total = int(counts.sum())
        counts.flags.writeable = False
        set_fields(self, _counts=counts, path=path, column=column, _total=total)
        set_fields(self, _float_values=read_only(times))
        set_fields(self, _float_probabilities=read_only(counts / total))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"cannot assign to {name!r}: a law is immutable")

    @cached_property
    def values(self) -> Atoms:
        return tuple(map(decimal_of, self._float_values.tolist()))

    @cached_property
    def probabilities(self) -> Atoms:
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
        return Samples, (self._float_values, self._counts, self.path, self.column)

    def _call(self, path: Path) -> str:
        """The text of this law, with its file called `path`."""
        column = "" if self.column is None else f", column={_quoted(self.column)}"
        return f"samples({_quoted(path.as_posix())}{column})"

    def _written(self, folder: "Folder") -> str:
        """The file's name if it still holds these times; if not, the times themselves."""
        try:
            if self.path and folder.samples(self.path, self.column) == self:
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


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def samples(source: StrPath | ArrayLike, column: str | None = None) -> Samples:
    """The empirical law of measured times, from an array or from a column of a CSV file.

    `column` is the heading. A file of one column needs none.

    >>> samples([2.5, 3, 3, 4.5]).mean
    3.25
    """
    if isinstance(source, str | os.PathLike):
        return Folder().samples(source, column)
    if column is not None:
        raise ModelError("column= goes with a file; of an array or a table, pass the column itself")
    return _empirical(_array(source), None, None)


class Folder:
    """Where the paths in a model start. It keeps the last file read, for the next station."""

    def __init__(self, path: StrPath = "") -> None:
        self.path = Path(path)
        self._last: TimesFile | None = None

    def relative(self, path: Path) -> Path:
        try:
            return Path(os.path.relpath(path, self.path.resolve()))
        except ValueError:  # On another Windows drive.
            return path

    def samples(self, name: StrPath, column: object) -> Samples:
        if not isinstance(column, str | None):
            raise ModelError(f"column must be a heading, in quotes, not {brief(column)}")
        path = self.path / name
        if not os.path.exists(path):
            # A model written on Windows should load anywhere.
            path = self.path / str(name).replace("\\", "/")
        if self._last is None or self._last.path != path:
            self._last = TimesFile(path)
        return _empirical(self._last.times(column, MAX_PARAMETER), path.resolve(), column)


def _array(source: Any) -> NDArray[Any]:
    if getattr(source, "name", None) in ("count", "proportion"):  # as pandas names frequencies
        raise ModelError(
            f'a series named "{source.name}" holds frequencies, not times; pass the times '
            "themselves, or a mapping from time to probability"
        )
    if np.ma.is_masked(source):
        raise ModelError("some measured times are masked; pass times.compressed()")
    try:
        times = np.asarray(source)
        if times.dtype.kind == "O":
            times = times.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"measured times must be numbers, not {brief(source)}") from None
    if times.dtype.kind not in "iuf":
        raise ModelError(f"measured times must be plain numbers, not {brief(source)}")
    if times.ndim != 1 or not times.size:
        raise ModelError(f"measured times must be one non-empty list, not of shape {times.shape}")
    if times.size > MAX_MEASURED_TIMES:
        raise LimitError(f"{times.size:,} measured times, past the limit of {MAX_MEASURED_TIMES:,}")
    bad = np.flatnonzero(~((times >= 0) & (times <= np.float64(MAX_PARAMETER))))
    if bad.size:
        cause = "negative" if times[bad[0]] < 0 else "not a finite time"
        raise ModelError(f"measured time {times[bad[0]]} at index {bad[0]} is {cause}")
    return times


def _empirical(times: NDArray[Any], path: Path | None, column: str | None) -> Samples:
    if times.dtype.kind == "f" and times.itemsize < 8:
        # A single-precision 0.1 also means 1/10.
        distinct, counts = np.unique(times, return_counts=True)
        distinct = np.fromiter(map(float, map(str, distinct)), float, len(distinct))
    else:
        distinct, counts = np.unique(times.astype(float, copy=False), return_counts=True)
    return Samples(distinct + 0.0, counts, path, column)
