"""`maxplus queue KIND`: the Markov models."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

import networks
from expansions.cli._files import Output
from expansions.cli._lists import numbers
from expansions.cli._options import option
from maxplus import MaxPlusError

Rows = Iterator[tuple[str, Any]]
List = list[str] | None

ArrivalRate = Annotated[float, option("--arrival-rate", metavar="RATE", help="Poisson rate.")]
ServiceRate = Annotated[float, option("--service-rate", metavar="RATE", help="Exponential rate.")]
ServiceRates = Annotated[
    list[str],
    option("--service-rates", metavar="LIST", help="The exponential rate of each server."),
]
Capacity = Annotated[
    int | None,
    option("--capacity", metavar="K", help="Most jobs, service included; unlimited by default."),
]
Counts = Annotated[List, option("--k", metavar="LIST", help="Add the chances of so many jobs.")]
Moments = Annotated[
    List, option("--moment", metavar="LIST", help="Add these moments of the times.")
]
Tails = Annotated[List, option("--tail", metavar="LIST", help="Add P(time > X) at these X.")]
Quantiles = Annotated[List, option("--quantile", metavar="LIST", help="Add these quantiles.")]
Thetas = Annotated[
    List, option("--theta", "--laplace", metavar="LIST", help="Add Laplace transforms at these.")
]

_MEANS = "mean_jobs", "mean_queue_length", "mean_wait", "mean_response"


@dataclass(frozen=True)
class Extras:
    """What is wanted beside a queue's means."""

    k: Counts = None
    moment: Moments = None
    tail: Tails = None
    quantile: Quantiles = None
    theta: Thetas = None

    def times(self, queue: object) -> Rows:
        methods = {"moment": "moment", "tail": "sf", "quantile": "ppf", "theta": "laplace"}
        for time in "wait", "response":
            for name, method in methods.items():
                if texts := getattr(self, name):
                    function = getattr(getattr(queue, time), method)
                    yield from _each(f"{time}.{method}", function, f"--{name}", texts)


def poisson(
    rate: Annotated[
        float, option("--rate", "--arrival-rate", metavar="RATE", help="Poisson rate.")
    ],
    t: Annotated[float, option("--t", metavar="TIME", help="The length of the interval.")],
    k: Annotated[
        List, option("--k", metavar="LIST", help="Add the chances of these counts.")
    ] = None,
    *,
    out: Output,
) -> None:
    """Counts of a Poisson process."""
    counts = networks.queues.PoissonProcess(rate).counts(t)
    rows = [("mean", counts.mean()), *_each("pmf", counts.pmf, "--k", k)]
    _show(out, "Poisson process", [*rows, *_each("cdf", counts.cdf, "--k", k)])


def mm1(
    arrival_rate: ArrivalRate,
    service_rate: ServiceRate,
    t: Annotated[
        List, option("--t", metavar="LIST", help="Give the transient at these times, at any load.")
    ] = None,
    start: Annotated[int | None, option("--start", metavar="N", help="Jobs at time 0.")] = None,
    *,
    extras: Extras,
    out: Output,
) -> None:
    """M/M/1, stationary or transient."""
    queue = networks.queues.MM1(arrival_rate, service_rate)
    if start is not None and not t:
        raise MaxPlusError("--start belongs to a transient; give its times with --t")
    rows = [*_read(queue, "load")]
    if not t:
        rows += [*_read(queue, *_MEANS), *_each("pmf", queue.pmf, "--k", extras.k)]
    counts = numbers("--k", extras.k) or []
    for time in numbers("--t", t) or []:
        rows.append((f"transient_mean(t={time})", queue.transient_mean(time, start or 0)))
        masses = zip(counts, queue.transient_pmf(counts, time, start or 0), strict=True)
        rows += [(f"transient_pmf({count}, t={time})", mass) for count, mass in masses]
    rows += extras.times(queue)
    _show(out, "M/M/1 queue", rows)


def mmc(
    arrival_rate: ArrivalRate,
    service_rate: ServiceRate,
    servers: Annotated[int, option("--servers", metavar="C", help="The number of servers.")],
    capacity: Capacity = None,
    *,
    extras: Extras,
    out: Output,
) -> None:
    """M/M/c, or M/M/c/K with a capacity; the service rate is that of one server."""
    queue = networks.queues.MMc(arrival_rate, service_rate, servers, capacity)
    rows = [
        *_read(queue, "load", "wait_probability", "blocking_probability", "throughput", *_MEANS),
        *_each("pmf", queue.pmf, "--k", extras.k),
        *extras.times(queue),
    ]
    _show(out, f"M/M/{servers}{f'/{capacity}' if capacity else ''} queue", rows)


def mg1(
    arrival_rate: ArrivalRate,
    service: Annotated[str, option("--service", metavar="LAW", help='2, "uniform(1, 3)", ...')],
    level: Annotated[
        int | None,
        option("--level", metavar="N", help="Give the service left on first rising to N jobs."),
    ] = None,
    left: Annotated[
        int | None, option("--left", metavar="N", help="The jobs left by a departure before that.")
    ] = None,
    k: Counts = None,
    moment: Moments = None,
    theta: Thetas = None,
    *,
    out: Output,
) -> None:
    """M/G/1; a constant service gives M/D/1."""
    queue = networks.queues.MG1(arrival_rate, service)
    if left is not None and level is None:
        raise MaxPlusError("--left needs --level, the number of jobs to rise to")
    rows = [*_read(queue, "load")]
    if level is None or queue.is_stable or k or moment:
        rows += [*_read(queue, *_MEANS), *_each("pmf", queue.pmf, "--k", k)]
        rows += Extras(moment=moment, theta=theta).times(queue)
    if level is not None:
        time = queue.remaining_service(left or 0, level)
        rows += _remainder(f"remaining_service({left or 0}, {level})", time, theta)
    _show(out, "M/G/1 queue", rows, queue.note)


def gim1k(
    interarrival: Annotated[
        str, option("--interarrival", metavar="LAW", help='2, "erlang(2, mean=1)", ...')
    ],
    service_rate: ServiceRate,
    capacity: Capacity = None,
    found: Annotated[
        int | None,
        option("--found", metavar="N", help="Add the gap left after an arrival that finds N jobs."),
    ] = None,
    level: Annotated[
        int | None,
        option("--level", metavar="N", help="Take that gap on falling to N jobs, not 0."),
    ] = None,
    *,
    extras: Extras,
    out: Output,
) -> None:
    """GI/M/1/K, or GI/M/1 without a capacity."""
    queue = networks.queues.GIM1K(interarrival, service_rate, capacity)
    if level is not None and found is None:
        raise MaxPlusError("--level needs --found, the number of jobs that an arrival finds")
    rows = [
        *_read(queue, "load", "blocking_probability", "throughput", *_MEANS),
        *_each("pmf", queue.pmf, "--k", extras.k),
        *_each("arrival_pmf", queue.arrival_pmf, "--k", extras.k),
        *extras.times(queue),
        *_remainder("idle_period", queue.idle_period, extras.theta),
    ]
    if found is not None:
        time = queue.remaining_interarrival(found, level or 0)
        rows += _remainder(f"remaining_interarrival({found}, {level or 0})", time, extras.theta)
    title = "GI/M/1 queue" if capacity is None else f"GI/M/1/{capacity} queue"
    _show(out, title, rows, queue.note)


def restricted_mm2(
    arrival_rates: Annotated[
        list[str], option("--arrival-rates", metavar="LIST", help="The Poisson rate of each class.")
    ],
    service_rates: ServiceRates,
    z: Annotated[
        float | None, option("--z", metavar="Z", help="Add the generating function; class 1.")
    ] = None,
    w: Annotated[float | None, option("--w", metavar="W", help="Likewise for class 2.")] = None,
    *,
    out: Output,
) -> None:
    """Two classes on M/M/2; class 2 may use only server 2."""
    queue = networks.queues.RestrictedMM2(
        tuple(numbers("--arrival-rates", arrival_rates) or ()),
        tuple(numbers("--service-rates", service_rates) or ()),
    )
    states = "both idle", "only server 1 busy", "only server 2 busy", "both busy"
    chances = zip(states, queue.state_probabilities, strict=True)
    rows = [
        *_read(queue, "class_two_limit"),
        *((f"state_probabilities[{state}]", chance) for state, chance in chances),
        *_numbered(queue, "utilizations", "server"),
        *_numbered(queue, "mean_queue_lengths", "class"),
        *_numbered(queue, "mean_waits", "class"),
    ]
    if z is not None or w is not None:
        z, w = (1.0 if value is None else value for value in (z, w))
        rows.append((f"generating_function({z}, {w})", queue.generating_function(z, w)))
    _show(out, "Two-class M/M/2 queue with restricted servers", rows)


def fork_join(
    arrival_rate: ArrivalRate,
    service_rates: ServiceRates,
    capacities: Annotated[
        List,
        option(
            "--capacities",
            metavar="LIST",
            help="One for all channels after the first, or one each. The default is unlimited.",
        ),
    ] = None,
    tolerance: Annotated[
        float, option("--tolerance", metavar="SHARE", help="When unlimited channels have settled.")
    ] = 1e-9,
    *,
    extras: Extras,
    out: Output,
) -> None:
    """Fork-join with exponential channels."""
    given = numbers("--capacities", capacities)
    queue = networks.queues.ForkJoin(
        arrival_rate,
        numbers("--service-rates", service_rates) or (),
        given[0] if given and len(given) == 1 else given,
        tolerance=tolerance,
    )
    rows = [
        *_read(queue, "mean_jobs", "mean_wait", "mean_response"),
        *_read(queue, "blocking_probability", "throughput"),
        *_numbered(queue, "mean_tasks", "channel"),
        *_numbered(queue, "capacities", "channel", first=2),
        *_each("pmf", queue.pmf, "--k", extras.k),
        *_each("jobs_moment", queue.jobs_moment, "--moment", extras.moment),
        *extras.times(queue),
    ]
    _show(out, "Fork-join queue", rows)


COMMANDS = poisson, mm1, mmc, mg1, gim1k, restricted_mm2, fork_join


def _read(queue: object, *names: str) -> Rows:
    return ((name, getattr(queue, name)) for name in names)


def _numbered(queue: object, name: str, part: str, first: int = 1) -> Rows:
    for number, value in enumerate(getattr(queue, name), start=first):
        yield f"{name}[{part} {number}]", value


def _each(label: str, function: Any, flag: str, texts: List) -> Rows:
    return ((f"{label}({point})", function(point)) for point in numbers(flag, texts) or [])


def _remainder(label: str, time: Any, theta: List) -> Rows:
    yield f"{label}.mean()", time.mean()
    yield from _each(f"{label}.laplace", time.laplace, "--theta", theta)


def _show(out: Output, title: str, rows: list[tuple[str, Any]], note: str = "") -> None:
    from expansions._output.table import Table

    out.emit(Table(["measure", "value"], rows, title, [f"Note: {note}."] if note else []))
