"""The tables of series, bounds and waits, and the words that say what a figure is of."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from expansions._series.pade import nearest_float
from maxplus._support import progress
from networks import Estimate, WaitingTime, cycle_time
from networks._engine import (
    MEAN,
    Basis,
    Measure,
    Model,
    Quantile,
    SimulatedWait,
    missing_moment,
    recursion_of,
)

from .table import Cell, Table

if TYPE_CHECKING:
    from expansions._series.series import Series
    from expansions._studies.bounds import Bounds

POINT_FORMATS = {"load": ".6g", "rate": ".6g"}


def subject(at: str | None, job: int | None) -> str:
    """What W is.

    >>> subject("assemble", None)
    'the stationary wait until "assemble" starts'
    """
    what = "sojourn time" if at is None else f'wait until "{at}" starts'
    return f"the stationary {what}" if job is None else f"job {job}'s {what}"


def sampling_notes(figures: Iterable[object], seed: int | None) -> list[str]:
    """How to read the errors and to repeat the run, if any figure rests on random draws."""
    if any(isinstance(figure, Estimate) and figure.basis == "sampled" for figure in figures):
        return [f"The error of a simulated figure is half its 95% interval. Seed: {seed}."]
    return []


def series_table(series: "Series") -> Table:
    terms = zip(series.values, series.errors, strict=True)
    basis: Basis = "exact" if series.samples is None else "sampled"
    columns: dict[str, list[Cell]] = {
        "k": list(range(len(series.values))),
        "value": [
            Estimate(nearest_float(Fraction(v)), e, series.method, "", basis) for v, e in terms
        ],
    }
    notes = []
    if all(isinstance(value, Fraction) for value in series.values):
        columns["exact"] = list(series.values)
    else:
        columns["noise"] = list(series.noise)
    if any(series.noise):
        notes.append("Noise: the term cannot be told from 0, or its error is unreliable.")
    if series.samples is not None:
        notes.append(
            f"An error is half a 95% interval, from {series.samples:,} samples. "
            f"Seed: {series.seed}."
        )
    title = (
        f"Coefficients of rate^k in {series.quantity}, where W is {subject(series.at, series.job)}"
    )
    return Table(list(columns), zip(*columns.values(), strict=True), title, notes)


def bounds_table(bounds: "Bounds") -> Table:
    names = ["load", "rate", "lower", "simulated", "upper", "gap", "cells"]
    if all(row.simulated is None for row in bounds):
        names.remove("simulated")
    rows = [[getattr(row, name) for name in names] for row in bounds]
    notes = sampling_notes((cell for row in rows for cell in row), bounds.seed)
    return Table(
        names,
        rows,
        f"Bounds on {bounds.quantity}, where W is {subject(bounds.at, bounds.job)}",
        ["The gap is (upper - lower) / lower.", *notes],
        formats=POINT_FORMATS | {"gap": ".2%"},
    )


def waits_table(
    waits: Sequence[WaitingTime], asked: Sequence[Measure], model: Model, at: str | None, seed: int
) -> Table:
    """The mean and the figures `asked`, at each rate; an infinite mean gives way to the others."""
    job = waits[0].job
    no_mean = asked and missing_moment(recursion_of(model, at), 1, stationary=job is None, job=job)
    measures = dict.fromkeys(asked if no_mean else [MEAN, *asked])
    rows = []
    with progress("waiting times", len(waits) * len(measures)) as advance:
        for wait in waits:
            for measure in measures:
                rows.append([wait.load, wait.rate, str(measure), wait._answer(measure)])
                advance(1)
    notes = [f"Cycle time: {waits[0].cycle_time}."]
    notes += [
        f"At load {wait.load:.6g}: {wait.jobs:,} waits observed"
        + (
            f", after a warm-up of {wait.warm_up:,} jobs in each replication."
            if job is None
            else "."
        )
        for wait in waits
        if isinstance(wait, SimulatedWait)
    ]
    notes += sampling_notes((row[-1] for row in rows), seed)
    title = f"W is {subject(at, job)}"
    return Table(["load", "rate", "quantity", "value"], rows, title, notes, formats=POINT_FORMATS)


def largest_rates_table(
    rates: Mapping[tuple[float | None, float], Estimate], model: Model, at: str | None, seed: int
) -> Table:
    """`rates` has the answer of `max_rate` for each quantile (None: the mean) and target."""
    gamma = cycle_time(model, at)
    rows = [
        [str(MEAN if level is None else Quantile(level)), target, rate, rate.value * gamma.value]
        for (level, target), rate in rates.items()
    ]
    return Table(
        ["quantity", "target", "rate", "load"],
        rows,
        f"The largest rate that meets a target, where W is {subject(at, None)}",
        [f"Cycle time: {gamma}.", *sampling_notes(rates.values(), seed)],
        formats={"load": ".4g"},
    )
