"""A series in the arrival rate: its coefficients, and what can be read from them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from expansions._output.result_tables import subject, title
from expansions._output.table import Cell, Table, Tabular
from maxplus import MaxPlusError
from maxplus._support import StrPath, formula, nearest_float, phrase, whole_number
from networks import Estimate
from networks._engine import Basis, Bottleneck, Excess, is_tail

from .pade import Resummation
from .series_file import read_series, write_series

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, repr=False)
class Series(Tabular):
    """`values[k]` multiplies λ^k in the series of `quantity`; exact values are Fractions.

    `errors[k]` is 0 for those, and the half-width of a 95% interval for sampled ones. `noise[k]`
    marks a value that cannot be told from 0, or whose error is itself unreliable.
    """

    values: list[Any]
    errors: list[float]
    noise: list[bool]
    method: str
    quantity: str
    at: str | None
    job: int | None
    samples: int | None = None
    seed: int | None = None
    _measure: Excess | None = None  # for a moment, tail or lateness, whose terms can be rational
    _formula: str = field(default="", compare=False)  # the quantity, with its LaTeX
    # Deferred, because γ may take a simulation and the coefficients do not need it.
    _bottleneck: Callable[[], Bottleneck] = field(compare=False)

    @property
    def cycle_time(self) -> Estimate:
        """γ, which turns a rate into a load."""
        return self._bottleneck().cycle_time

    def partial_sum(
        self, *, rate: float | None = None, load: float | None = None, terms: int | None = None
    ) -> Estimate:
        """Σ_(k < terms) values[k]·λ^k, which is no bound and is far off at ordinary loads.

        Nothing checks it, so its error is infinite.
        """
        count = len(self.values) if terms is None else whole_number("terms", terms, least=1)
        if count > len(self.values):
            raise MaxPlusError(f"terms is {count}, but this series has only {len(self.values)}")
        rate = self._bottleneck().point(rate, load, stationary=False).rate
        powers = enumerate(self.values[:count])
        total = nearest_float(sum(Fraction(value) * Fraction(rate) ** k for k, value in powers))
        return Estimate(total, math.inf, f"partial sum, {count} terms", "not a bound", "unchecked")

    def pade(self, *, rate: float | None = None, load: float | None = None) -> Estimate:
        """The series resummed by Padé approximants. Nothing checks it, so its error is infinite."""
        point = self._bottleneck().point(rate, load, stationary=self.job is None)
        return self._resummation.at(point.rate)

    def plot(self, kind: str = "sums", ax: "Axes | None" = None) -> "Axes":
        """Draw partial "sums" beside the Padé curve, or the "growth" of the coefficients."""
        from expansions._output.plots import Terms, plot_series

        terms = Terms(
            self.values,
            self.errors,
            self.noise,
            self.quantity,
            subject(self.at, self.job),
            is_probability=self._measure is not None and is_tail(self._measure),
            cycle_time=self.cycle_time.value,
            resummed=lambda load: self.pade(load=load),
        )
        return plot_series(terms, kind, ax)

    def save(self, path: StrPath) -> None:
        """Write a JSON file from which `Series.load` restores every digit."""
        write_series(vars(self), path)

    @staticmethod
    def load(path: StrPath) -> "Series":
        """Read a file written by `save`."""
        return Series(**read_series(path))

    def __repr__(self) -> str:
        return f"<Series of {self.quantity}: {len(self.values)} terms, {self.method}>"

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key != "_resummation"}

    @cached_property
    def _resummation(self) -> Resummation:
        if self._measure is None or not all(isinstance(value, Fraction) for value in self.values):
            raise MaxPlusError(
                "resummation magnifies the errors of the terms, so it needs exact rational ones; "
                "use waiting_time, or bounds"
            )
        return Resummation(self.values, self._bottleneck(), self._measure, self.job)

    def _table(self) -> Table:
        terms = zip(self.values, self.errors, strict=True)
        basis: Basis = "exact" if self.samples is None else "sampled"
        columns: dict[str, list[Cell]] = {
            "k": list(range(len(self.values))),
            "value": [
                Estimate(nearest_float(Fraction(v)), e, self.method, "", basis) for v, e in terms
            ],
        }
        notes = []
        if all(isinstance(value, Fraction) for value in self.values):
            columns["exact"] = list(self.values)
        else:
            columns["noise"] = list(self.noise)
        if any(self.noise):
            notes.append("Noise: the term cannot be told from 0, or its error is unreliable.")
        if self.samples is not None:
            notes.append(
                f"An error is half a 95% interval, from {self.samples:,} samples. "
                f"Seed: {self.seed}."
            )
        power = formula("rate^k", r"\mathrm{rate}^k")
        lead = phrase("Coefficients of ", power, " in ")
        heading = title(lead, self._formula or self.quantity, self.at, self.job)
        return Table(list(columns), zip(*columns.values(), strict=True), heading, notes)
