"""`maxplus wait` and `maxplus simulate`: values of the waiting time at given loads."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from expansions.cli._cluster import executor_at
from expansions.cli._lists import numbers
from expansions.cli._options import (
    At,
    Encoding,
    Job,
    Loads,
    ModelArgument,
    Plot,
    Rates,
    Scheduler,
    Seed,
    Tolerance,
    WaitMethod,
    option,
)
from expansions.cli._output import FormatOption, OutputOption, emit
from expansions.cli._runtime import draw, prepare
from maxplus import MaxPlusError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from networks import Network, WaitingTime

Texts = list[str] | None
Moments = Annotated[
    Texts, option("--moment", metavar="LIST", help="Add the mean of the wait to these powers.")
]
Tails = Annotated[
    Texts,
    option("--tail", "--sf", metavar="LIST", help="Add the share of waits longer than each time."),
]
Latenesses = Annotated[
    Texts, option("--lateness", metavar="LIST", help="Add the mean time by which each is exceeded.")
]
Quantiles = Annotated[
    Texts, option("--quantile", "--ppf", metavar="LIST", help="Add quantiles, such as 0.5,0.95.")
]
Transforms = Annotated[
    Texts, option("--laplace", metavar="LIST", help="Add the Laplace transform at these points.")
]


def wait(
    model: ModelArgument,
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
    moment: Moments = None,
    tail: Tails = None,
    lateness: Latenesses = None,
    quantile: Quantiles = None,
    laplace: Transforms = None,
    method: WaitMethod = "auto",
    bootstrap: Annotated[
        bool, option("--bootstrap", help="Include the error of the measured times themselves.")
    ] = False,
    tolerance: Tolerance = None,
    seed: Seed = None,
    scheduler: Scheduler = None,
    format: FormatOption = None,
    output: OutputOption = None,
    plot: Plot = None,
    encoding: Encoding = None,
) -> None:
    """Find a wait's mean and tail, or the rate for a target.

    Give --load, --rate or --target, unless the model's arrivals give the rate. Each value comes
    from the best method that applies, and says which. --plot draws the tail.
    """
    network = prepare(model, encoding, plot, output)
    if not (load or rate or target or network.arrivals):
        raise MaxPlusError(
            "give --load, --rate, or --target to find the largest rate; or add arrivals to MODEL"
        )
    import expansions
    from expansions._output.result_tables import largest_rates_table, waits_table
    from maxplus._support import checked_seed

    seed = checked_seed(seed)
    options: dict[str, Any] = {"at": at, "method": method, "tolerance": tolerance, "seed": seed}
    if target:
        if load or rate or moment or tail or lateness or laplace or plot or job is not None:
            raise MaxPlusError(
                "--target finds the largest rate for the stationary mean or a --quantile; it takes "
                "no --load, --rate, --job, --plot or other value"
            )
        if bootstrap:
            raise MaxPlusError("--bootstrap gives intervals at a --load or --rate, not a --target")
        with executor_at(scheduler) as executor:
            rates = {
                (p, x): expansions.max_rate(network, x, quantile=p, executor=executor, **options)
                for p in numbers("--quantile", quantile) or [None]
                for x in numbers("--target", target) or []
            }
        emit(largest_rates_table(rates, network, at, seed), format, output)
        return
    measures = _measures(moment, tail, lateness, quantile, laplace)
    _require_defined(network, at, job, measures, plot)
    options["bootstrap"] = bootstrap
    with executor_at(scheduler) as executor:
        solve = partial(expansions.waiting_time, network, job=job, executor=executor, **options)
        waits = _at_each_point(solve, network, load, rate)
        emit(waits_table(waits, measures, at, seed), format, output)
        draw(partial(_tails, waits, at), plot)


def simulate(
    model: ModelArgument,
    at: At = None,
    load: Loads = None,
    rate: Rates = None,
    job: Job = None,
    jobs: Annotated[
        float | None,
        option("--jobs", metavar="N", help="Waits to observe, such as 1e8; or give --tolerance."),
    ] = None,
    tolerance: Tolerance = None,
    moment: Moments = None,
    tail: Tails = None,
    lateness: Latenesses = None,
    quantile: Quantiles = None,
    laplace: Transforms = None,
    seed: Seed = None,
    scheduler: Scheduler = None,
    format: FormatOption = None,
    output: OutputOption = None,
    plot: Plot = None,
    encoding: Encoding = None,
) -> None:
    """Simulate a wait, with 95% intervals.

    Give --load or --rate, unless the model's arrivals give the rate. --plot draws the tail.
    """
    network = prepare(model, encoding, plot, output)
    import networks
    from expansions._output.result_tables import waits_table
    from maxplus._support import checked_seed

    seed = checked_seed(seed)
    measures = _measures(moment, tail, lateness, quantile, laplace)
    _require_defined(network, at, job, measures, plot)
    options: dict[str, Any] = {"at": at, "job": job, "jobs": jobs, "tolerance": tolerance}
    with executor_at(scheduler) as executor:
        run = partial(networks.simulate, network, seed=seed, executor=executor, **options)
        waits = _at_each_point(run, network, load, rate)
        emit(waits_table(waits, measures, at, seed), format, output)
        draw(partial(_tails, waits, at), plot)


def _measures(
    moment: Texts, tail: Texts, lateness: Texts, quantile: Texts, laplace: Texts
) -> list[Any]:
    from expansions._series.measure_keywords import increasing_measure, quantity

    asked: Mapping[str, Texts] = {
        "moment": moment,
        "tail": tail,
        "lateness": lateness,
        "quantile": quantile,
    }
    nothing = {"moment": 1, "tail": None, "lateness": None, "quantile": None}
    return [
        *(
            increasing_measure(**nothing | {name: value})
            for name, texts in asked.items()
            for value in numbers(f"--{name}", texts) or []
        ),
        *(quantity(laplace=theta) for theta in numbers("--laplace", laplace) or []),
    ]


def _require_defined(
    network: "Network", at: str | None, job: int | None, measures: list[Any], plot: object
) -> None:
    """Before the mean is simulated. A plot shows the tail."""
    from networks._engine import Excess, recursion_of, require_defined

    recursion = recursion_of(network, at, overtaking=True)
    for measure in measures + [Excess(0, 0.0)] * bool(plot):
        require_defined(recursion, measure, job)


def _at_each_point(
    solve: Callable[..., "WaitingTime"], network: "Network", loads: Texts, rates: Texts
) -> list["WaitingTime"]:
    if not (loads or rates) and network.arrivals:
        return [solve()]
    if bool(loads) == bool(rates):
        raise MaxPlusError(
            "give either --rate (jobs per unit of time) or --load (rate × cycle time)"
        )
    name = "load" if loads else "rate"
    levels = numbers(f"--{name}", loads or rates) or []
    # The heaviest first, so that an unstable one is refused before any work.
    waits = {level: solve(**{name: level}) for level in sorted(set(levels), reverse=True)}
    return [waits[level] for level in levels]


def _tails(waits: list["WaitingTime"], at: str | None) -> "Axes":
    from expansions._output.result_tables import arrivals_of, subject
    from maxplus._support import label

    ax = waits[0].plot()
    for further in waits[1:]:
        further.plot(ax)
    label(
        ax,
        f"Tail of {subject(at, waits[0].job)}\nwith {arrivals_of(waits)}",
        ax.get_xlabel(),
        ax.get_ylabel(),
    )
    return ax
