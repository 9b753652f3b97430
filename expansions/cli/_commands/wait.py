"""`maxplus wait` and `maxplus simulate`: values of the waiting time at given loads."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import expansions
import networks
from expansions.cli._cluster import executor_at
from expansions.cli._files import Files, draw
from expansions.cli._lists import numbers
from expansions.cli._options import (
    At,
    Job,
    Loads,
    Rates,
    Scheduler,
    Seed,
    Tolerance,
    WaitMethod,
    option,
)
from maxplus import MaxPlusError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from networks import Network, WaitingTime

Texts = list[str] | None


@dataclass(frozen=True)
class Values:
    """What is wanted beside the mean."""

    moment: Annotated[
        Texts, option("--moment", metavar="LIST", help="Add the mean of the wait to these powers.")
    ] = None
    tail: Annotated[
        Texts,
        option(
            "--tail", "--sf", metavar="LIST", help="Add the share of waits longer than each time."
        ),
    ] = None
    lateness: Annotated[
        Texts,
        option("--lateness", metavar="LIST", help="Add the mean time by which each is exceeded."),
    ] = None
    quantile: Annotated[
        Texts,
        option("--quantile", "--ppf", metavar="LIST", help="Add quantiles, such as 0.5,0.95."),
    ] = None
    laplace: Annotated[
        Texts,
        option("--laplace", metavar="LIST", help="Add the Laplace transform at these points."),
    ] = None

    def measures(
        self, network: "Network", at: str | None, job: int | None, plot: object
    ) -> list[Any]:
        """They are checked before the mean is simulated, and so is the tail that a `plot` shows."""
        from expansions._series.measure_keywords import increasing_measure, quantity
        from networks._engine import Excess, recursion_of, require_defined

        mean = {"moment": 1, "tail": None, "lateness": None, "quantile": None}
        asked: list[Any] = [
            quantity(laplace=x) if name == "laplace" else increasing_measure(**mean | {name: x})
            for name, texts in vars(self).items()
            for x in numbers(f"--{name}", texts) or []
        ]
        recursion = recursion_of(network, at, overtaking=True)
        for measure in asked + [Excess(0, 0.0)] * bool(plot):
            require_defined(recursion, measure, job)
        return asked


def wait(
    *,
    at: At = None,
    load: Loads = None,
    rate: Rates = None,
    target: Annotated[
        Texts,
        option(
            "--target",
            metavar="LIST",
            help="Find the largest rate at which the mean, or each --quantile, is at most this.",
        ),
    ] = None,
    job: Job = None,
    values: Values,
    method: WaitMethod = "auto",
    bootstrap: Annotated[
        bool, option("--bootstrap", help="Include the error of the measured times themselves.")
    ] = False,
    tolerance: Tolerance = None,
    seed: Seed = None,
    scheduler: Scheduler = None,
    files: Files,
) -> None:
    """Find a wait's mean and tail, or the rate for a target.

    Give --load, --rate or --target, unless the model's arrivals give the rate. Each value comes
    from the best method that applies, and says which. --plot draws the tail.
    """
    network = files.prepare()
    if not (load or rate or target or network.arrivals):
        raise MaxPlusError(
            "give --load, --rate, or --target to find the largest rate; or add arrivals to MODEL"
        )
    from expansions._output.result_tables import largest_rates_table, waits_table
    from maxplus._support import checked_seed

    seed = checked_seed(seed)
    options: dict[str, Any] = {"at": at, "method": method, "tolerance": tolerance, "seed": seed}
    if target:
        others = values.moment, values.tail, values.lateness, values.laplace
        if load or rate or any(others) or files.plot or job is not None:
            raise MaxPlusError(
                "--target finds the largest rate for the stationary mean or a --quantile; it takes "
                "no --load, --rate, --job, --plot or other value"
            )
        if bootstrap:
            raise MaxPlusError("--bootstrap gives intervals at a --load or --rate, not a --target")
        with executor_at(scheduler) as executor:
            rates = {
                (p, x): expansions.max_rate(network, x, quantile=p, executor=executor, **options)
                for p in numbers("--quantile", values.quantile) or [None]
                for x in numbers("--target", target) or []
            }
        files.emit(largest_rates_table(rates, network, at, seed))
        return
    measures = values.measures(network, at, job, files.plot)
    options["bootstrap"] = bootstrap
    with executor_at(scheduler) as executor:
        solve = partial(expansions.waiting_time, network, job=job, executor=executor, **options)
        waits = _at_each_point(solve, network, load, rate)
        files.emit(waits_table(waits, measures, at, seed))
        draw(partial(_tails, waits, at), files.plot)


def simulate(
    *,
    at: At = None,
    load: Loads = None,
    rate: Rates = None,
    job: Job = None,
    jobs: Annotated[
        float | None,
        option("--jobs", metavar="N", help="Waits to observe, such as 1e8; or give --tolerance."),
    ] = None,
    tolerance: Tolerance = None,
    values: Values,
    seed: Seed = None,
    scheduler: Scheduler = None,
    files: Files,
) -> None:
    """Simulate a wait, with 95% intervals.

    Give --load or --rate, unless the model's arrivals give the rate. --plot draws the tail.
    """
    network = files.prepare()
    from expansions._output.result_tables import waits_table
    from maxplus._support import checked_seed

    seed = checked_seed(seed)
    measures = values.measures(network, at, job, files.plot)
    options: dict[str, Any] = {"at": at, "job": job, "jobs": jobs, "tolerance": tolerance}
    with executor_at(scheduler) as executor:
        run = partial(networks.simulate, network, seed=seed, executor=executor, **options)
        waits = _at_each_point(run, network, load, rate)
        files.emit(waits_table(waits, measures, at, seed))
        draw(partial(_tails, waits, at), files.plot)


def _at_each_point(
    solve: Callable[..., "WaitingTime"], network: "Network", loads: Texts, rates: Texts
) -> list["WaitingTime"]:
    if not (loads or rates) and network.arrivals:
        return [solve()]
    if bool(loads) == bool(rates):
        from maxplus._support import either

        raise MaxPlusError(either(rate="jobs per unit of time", load="rate × cycle time"))
    name = "load" if loads else "rate"
    levels = numbers(f"--{name}", loads or rates) or []
    # The heaviest first, so that an unstable one is refused before any work.
    waits = {level: solve(**{name: level}) for level in sorted(set(levels), reverse=True)}
    return [waits[level] for level in levels]


def _tails(waits: list["WaitingTime"], at: str | None) -> "Axes":
    from expansions._output.result_tables import arrivals_of, subject
    from maxplus._support import label
    from networks._engine import sample_line

    ax = waits[0].plot()
    for further in waits[1:]:
        further.plot(ax)
    title = f"Tail of {subject(at, waits[0].job)}\nwith {arrivals_of(waits)}"
    label(ax, title + sample_line(waits[0]._recursion.places), ax.get_xlabel(), ax.get_ylabel())
    return ax
