"""A series in the arrival rate: its coefficients, and what can be read from them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from expansions._output.result_tables import subject, title
from expansions._output.table import Cell, Table, Tabular
from expansions._output.table.cells import exact_text
from maxplus import MaxPlusError
from maxplus._support import (
    StrPath,
    formula,
    keyword,
    latex_text,
    nearest_float,
    phrase,
    whole_number,
    write_text,
)
from networks import Estimate
from networks._engine import Basis, Bottleneck, Expectation, noted

from .formulas import Formulas
from .measure_keywords import is_moment
from .pade import Resummation
from .series_file import read_series, write_series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LONGEST_SHOWN = 2000

_ARRIVALS = "Poisson arrivals"


@dataclass(frozen=True, kw_only=True, repr=False)
class Series(Tabular):
    """The first coefficients of a quantity's series in the arrival rate λ.

    `coefficients` makes one, and `Series.load` reads one. It prints as a table.

    Attributes
    ----------
    values : list
        `values[k]` multiplies λ^k. They are Fractions, floats or sympy expressions.
    errors : list of float
        0 for an exact value, a bound for a rounded one, and half a 95% interval for a sampled one.
    noise : list of bool
        Marks a value that cannot be told from 0, or whose error is itself unreliable.
    method : str
        How the values were obtained.
    quantity : str
        What is expanded, such as "E[W]".
    at : str or None
        The station at whose start the wait W ends; None for the sojourn time.
    job : int or None
        The job whose wait W is; None for the stationary wait.
    samples : int or None
        The number of Monte Carlo draws, if there were any.
    seed : int or None
        The seed of those draws.

    Examples
    --------
    >>> import expansions, networks
    >>> series = expansions.coefficients(networks.tandem(["exponential(mean=2)"]), terms=3)
    >>> series.values, series.method
    ([2.0, 4.0, 8.0], 'exact, rounded to floats')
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
    _measure: Expectation | None = field(default=None, compare=False)
    _formula: str = field(default="", compare=False)  # the quantity, with its LaTeX
    _caveats: tuple[str, ...] = field(default=(), compare=False)
    # What floats were rounded from, or what formulas give at the model's own rates.
    _precise: list[Fraction] | None = field(default=None, compare=False)
    _formulas: Formulas | None = field(default=None, compare=False)
    # Deferred, because γ may take a simulation and the coefficients do not need it.
    _bottleneck: Callable[[], Bottleneck] = field(compare=False)

    @property
    def cycle_time(self) -> Estimate:
        """The time between departures at capacity, γ; a rate times it is a load."""
        return self._bottleneck().cycle_time

    def partial_sum(
        self, *, rate: float | None = None, load: float | None = None, terms: int | None = None
    ) -> Estimate:
        """Add up the first terms. The sum is no bound, and may be far off at ordinary loads.

        Formulas are taken at the model's own service rates, here and in `pade` and `plot`.

        Parameters
        ----------
        rate : float, optional
            The arrival rate λ.
        load : float, optional
            λ times the cycle time, instead of `rate`.
        terms : int, optional
            How many terms to add; all of them by default.

        Returns
        -------
        Estimate
            Σ values[k]·λ^k. Nothing checks it, so its error is infinite.

        Raises
        ------
        MaxPlusError
            If the series has fewer than `terms` terms.

        Examples
        --------
        >>> import expansions, networks
        >>> series = expansions.coefficients(networks.tandem([1]), terms=3)
        >>> series.partial_sum(rate=0.5).value
        1.375
        """
        count = len(self.values) if terms is None else whole_number("terms", terms, least=1)
        if count > len(self.values):
            raise MaxPlusError(f"terms is {count}, but this series has only {len(self.values)}")
        rate = self._bottleneck().point(rate, load, stationary=False).rate
        powers = enumerate(self._numbers[:count])
        total = nearest_float(sum(Fraction(value) * Fraction(rate) ** k for k, value in powers))
        method = f"partial sum, {count} terms"
        return noted(Estimate(total, math.inf, method, "not a bound", "unchecked"), *self._caveats)

    def pade(self, *, rate: float | None = None, load: float | None = None) -> Estimate:
        """Resum the series by Padé approximants, which reach loads that partial sums do not.

        Parameters
        ----------
        rate : float, optional
            The arrival rate λ.
        load : float, optional
            λ times the cycle time, instead of `rate`.

        Returns
        -------
        Estimate
            Nothing checks it, so its error is infinite. `waiting_time` gives checked values.

        Raises
        ------
        MaxPlusError
            If the terms are sampled or too few, or the approximants have a pole below this rate.
        UnstableError
            If the wait is stationary and the load is 1 or more.

        Examples
        --------
        >>> import expansions, networks
        >>> series = expansions.coefficients(networks.tandem([1]), terms=8)
        >>> round(series.pade(load=0.9).value, 9)
        5.5
        """
        point = self._bottleneck().point(rate, load, stationary=self.job is None)
        return noted(self._resummation.at(point.rate), *self._caveats)

    def plot(self, kind: str = "sums", ax: "Axes | None" = None) -> "Axes":
        """Draw the partial sums against the load, or the growth of the coefficients.

        Parameters
        ----------
        kind : {"sums", "growth"}
            Partial sums beside the Padé curve, or the growth of the coefficients, which shows up
            to what load the series converges.
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new plot by default.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        Examples
        --------
        >>> import expansions, networks
        >>> expansions.coefficients(networks.tandem([1]), terms=8).plot("growth").get_xlabel()
        'order k'
        """
        from expansions._output.plots.series import Terms, plot_series

        terms = Terms(
            self._numbers,
            self.errors,
            self.noise,
            self.quantity,
            subject(self.at, self.job),
            measure=self._measure,
            cycle_time=self.cycle_time.value,
            resummed=lambda load: self.pade(load=load),
        )
        return plot_series(terms, kind, ax)

    def to_latex(self, path: StrPath | None = None) -> str:
        r"""The table as LaTeX. Formulas come as equations instead, which need `amsmath`.

        Parameters
        ----------
        path : str or path, optional
            A file to write the text to as well.

        Returns
        -------
        str
            Text to paste into a document.

        Examples
        --------
        >>> import expansions, networks
        >>> queue = networks.tandem(["exponential(mean=2)"])
        >>> series = expansions.coefficients(queue, terms=1, symbolic=True)
        >>> print(series.to_latex().splitlines()[-2])
        c_{0} &= \frac{1}{\mu_{\mathrm{s1}}}
        """
        if self._formulas is None:
            return super().to_latex(path)
        opening = phrase(self._title(formula("c_k", "c_k"), " is the coefficient of "), ".")
        notes = (self._formulas.legend(), *(f"Note: {caveat}." for caveat in self._caveats))
        return write_text(
            "\n".join([*map(latex_text, (opening, *notes)), self._formulas.latex()]), path
        )

    def save(self, path: StrPath) -> None:
        """Write a JSON file from which `Series.load` restores every digit.

        Parameters
        ----------
        path : str or path
            The file, which is written whole or not at all.

        Examples
        --------
        >>> import expansions, networks, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     expansions.coefficients(networks.tandem([1])).save(f"{folder}/series.json")
        """
        write_series(vars(self), path)

    @staticmethod
    def load(path: StrPath) -> "Series":
        """Read a file written by `save`.

        Parameters
        ----------
        path : str or path
            The file.

        Returns
        -------
        Series
            The series as it was saved.

        Raises
        ------
        ModelError
            If the file cannot be read, is damaged, or holds no series.

        Examples
        --------
        >>> from expansions import Series
        >>> import expansions, networks, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     expansions.coefficients(networks.tandem([1])).save(f"{folder}/series.json")
        ...     Series.load(f"{folder}/series.json")
        <Series of E[W]: 5 terms, exact>
        """
        return Series(**read_series(path))

    def __repr__(self) -> str:
        return f"<Series of {self.quantity}: {len(self.values)} terms, {self.method}>"

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key != "_resummation"}

    @property
    def _numbers(self) -> list[Any]:
        return self._precise or self.values

    @cached_property
    def _resummation(self) -> Resummation:
        if self._measure is None or not all(isinstance(value, Fraction) for value in self._numbers):
            raise MaxPlusError(
                "resummation magnifies the errors of the terms, so it needs exact rational ones; "
                f"use {keyword('waiting_time()')}, or {keyword('bounds()')}"
            )
        return Resummation(self._numbers, self._bottleneck(), self._measure, self.job)

    def _title(self, *lead: str) -> str:
        power = phrase(*lead, formula("rate^k", r"\mathrm{rate}^k"), " in ")
        heading = title(power, self._formula or self.quantity, self.at, self.job)
        return phrase(heading, ", with ", _ARRIVALS)

    def _shown_tables(self) -> list[Table]:
        """Fractions that nobody asked for by name may have pages of digits."""
        table = self._table()
        if self._precise and "exact" in table.columns:
            del table.columns["noise"]  # programs that read floats expect it
            sizes = [len(exact_text(value)) for value in self._precise]
            table.columns["exact"] = [
                value if size <= _LONGEST_SHOWN else f"({size:,} characters)"
                for value, size in zip(self._precise, sizes, strict=True)
            ]
            if max(sizes) > _LONGEST_SHOWN:
                whole = f"CSV, JSON and {keyword('method', 'exact')} give every fraction in full."
                table.notes += (whole,)
        return [table]

    def _table(self) -> Table:
        exact = all(isinstance(value, Fraction) for value in self.values) or bool(
            self._formulas or (self._precise and is_moment(self._measure))
        )
        method, errors = (
            ("exact", [0.0] * len(self.values)) if exact else (self.method, self.errors)
        )
        basis: Basis = "sampled" if self.samples else "exact" if exact else "proven"
        caveats = "; ".join(self._caveats)
        columns: dict[str, list[Cell]] = {
            "k": list(range(len(self.values))),
            "value": [
                Estimate(nearest_float(Fraction(value)), error, method, caveats, basis)
                for value, error in zip(self._numbers, errors, strict=True)
            ],
        }
        notes: list[str] = []
        if self._formulas:
            columns["formula"] = list(self._formulas.texts())
            notes += [self._formulas.legend(), "A value is its formula at the model's own rates."]
        if isinstance(self.values[0], float):
            columns["noise"] = list(self.noise)
        if exact and not self._formulas:
            columns["exact"] = list(self._numbers)
        if any(self.noise):
            notes.append("Noise: the term cannot be told from 0, or its error is unreliable.")
        if self.samples is not None:
            notes.append(
                f"An error is half a 95% interval, from {self.samples:,} samples. "
                f"Seed: {self.seed}."
            )
        rows = zip(*columns.values(), strict=True)
        heading = self._title("Coefficients of ")
        return Table(list(columns), rows, heading, notes, arrivals=_ARRIVALS)
