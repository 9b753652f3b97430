"""The tables of waits and of a model, and the words that say what a value is of."""

from collections.abc import Iterable, Mapping, Sequence

from maxplus._support import formula, phrase, progress, rounded
from networks import Estimate, Network, WaitingTime, cycle_time
from networks._engine import (
    MEAN,
    Measure,
    Model,
    Quantile,
    SimulatedWait,
    bottleneck,
    missing_moment,
    recursion_of,
)

from .bootstrap_estimate import BootstrapEstimate
from .table import Table

_W = formula("W", "W")


def point_formats(rough: bool = False) -> dict[str, str]:
    """A load is `rough` if it may come from a simulated cycle time, which has few digits."""
    return {"load": ".3g" if rough else ".6g", "rate": ".6g"}


def subject(at: str | None, job: int | None) -> str:
    """What W is.

    >>> subject("assemble", None)
    'the stationary wait until "assemble" starts'
    """
    what = "sojourn time" if at is None else f'wait until "{at}" starts'
    return f"the stationary {what}" if job is None else f"job {job}'s {what}"


def title(lead: str, quantity: str, at: str | None, job: int | None) -> str:
    """Such as: Bounds on E[W], where W is the stationary sojourn time."""
    return phrase(lead, quantity, ", where ", _W, " is ", subject(at, job))


def sampling_notes(values: Iterable[object], seed: int | None) -> list[str]:
    """How to read the errors and to repeat the run, if any value rests on random draws."""
    if any(isinstance(value, Estimate) and value.basis == "sampled" for value in values):
        return [f"The error of a simulated value is half its 95% interval. Seed: {seed}."]
    return []


def brief(estimate: Estimate, digits: int, negligible: float) -> str:
    """A value without its method. If its relative error is `negligible`, just so many `digits`."""
    if estimate.error <= negligible * abs(estimate.value):
        return f"{estimate.value:.{digits}g}"
    return " ± ".join(rounded(estimate.value, estimate.error))


def arrivals_of(waits: Sequence[WaitingTime]) -> str:
    return waits[0].arrivals if len(waits) == 1 else waits[0]._recursion.arrival_process()


def waits_table(
    waits: Sequence[WaitingTime], asked: Sequence[Measure], at: str | None, seed: int
) -> Table:
    """The mean and the values `asked`, at each rate; an infinite mean gives way to the others."""
    job = waits[0].job
    no_mean = asked and missing_moment(waits[0]._recursion, 1, job)
    measures = dict.fromkeys(asked if no_mean else [MEAN, *asked])
    rows = []
    with progress("waiting times", len(waits) * len(measures)) as advance:
        for wait in waits:
            for measure in measures:
                rows.append([wait.load, wait.rate, measure.formula, wait._answer(measure)])
                advance(1)
    notes = [f"Cycle time: {waits[0].cycle_time}."]
    for wait in waits:
        if isinstance(wait, SimulatedWait):
            seen = f"At rate {wait.rate:.6g}: {wait.jobs:,} waits observed"
            start = f"after a warm-up of {wait.warm_up:,} jobs in each replication"
            notes.append(f"{seen}, {start}." if job is None else f"{seen}.")
    notes += sampling_notes((row[-1] for row in rows), seed)
    heading = phrase(_W, " is ", subject(at, job), ", with ", arrivals_of(waits))
    names = ["load", "rate", "quantity", "value"]
    if any(isinstance(row[-1], BootstrapEstimate) for row in rows):
        names += ["low", "high"]
        rows = [[*row, *(getattr(row[-1], end, None) for end in names[-2:])] for row in rows]
        notes.append("The 95% interval runs from low to high; ± gives its further end.")
    rough = not waits[0]._point.from_load and waits[0].cycle_time.basis == "sampled"
    formats = point_formats(rough) | {"low": ".4g", "high": ".4g"}
    return Table(names, rows, heading, notes, formats=formats, arrivals=arrivals_of(waits))


def largest_rates_table(
    rates: Mapping[tuple[float | None, float], Estimate], model: Model, at: str | None, seed: int
) -> Table:
    """`rates` has the answer of `max_rate` for each quantile (None: the mean) and target."""
    gamma = cycle_time(model, at)
    arrivals = recursion_of(model, at, overtaking=True).arrival_process()
    rows = [
        [(MEAN if p is None else Quantile(p)).formula, target, rate, rate.value * gamma.value]
        for (p, target), rate in rates.items()
    ]
    return Table(
        ["quantity", "target", "rate", "load"],
        rows,
        phrase(title("The largest rate that meets ", "a target", at, None), ", with ", arrivals),
        [f"Cycle time: {gamma}.", *sampling_notes(rates.values(), seed)],
        formats={"load": ".4g"},
        arrivals=arrivals,
    )


def summary_table(network: Network, at: str | None) -> Table:
    recursion = recursion_of(network, at, overtaking=True)
    slowest = bottleneck(recursion)
    gamma, capacity = map(recursion.with_caveats, (slowest.cycle_time, slowest.capacity))
    rate = recursion.default_rate
    demand = f"{recursion.arrival_process(rate)} at rate {rate:.6g}" if rate else ""
    return Table(
        ["stations", "cycle_time", "capacity", "bottleneck"],
        [[len(network.stations), gamma, capacity, str(slowest)]],
        "Summary" if at is None else f'Summary, with the cycle time at the start of "{at}"',
        [f"The model has {demand}, which is load {rate * gamma.value:.3g}."] if rate else [],
    )
