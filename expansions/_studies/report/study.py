"""`report`: check the question, choose between the token chain and the token game, and ask it."""

from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from expansions._solvers.solved_wait import require_full_laws
from maxplus import MaxPlusError, ModelError
from maxplus._support import (
    checked_executor,
    checked_seed,
    checked_tolerance,
    either,
    keyword,
    one_of,
    warn,
    whole_number,
)
from networks import Estimate, Network
from networks._engine import (
    Averages,
    OperatingPoint,
    Recursion,
    SimulatedAverages,
    bottleneck,
    chain_size,
    criticality,
    exactly,
    missing_moment,
    open_averages,
    operating_point,
    recursion_of,
    require_bounded_stock,
    saturated_averages,
    scaled,
    simulated_averages,
    slowest_parts,
    why_not_markov,
)

from .results import Report, gathered

METHODS = ("auto", "exact", "simulation")
MAX_JOBS = 10**14

_TOLERANCE, _THROUGHPUT_TOLERANCE = 0.01, 0.001
_FEWEST_JOBS = 10_000
_UNASKED_WORK, _ASKED_WORK = 4e8, 2e9  # services; about 15 s and a minute on two cores
# The largest token chains that are solved: unasked in about a second, and on request.
_CHEAP_STATES, _MOST_STATES = 20_000, 1_000_000
_CHEAP_OPEN_STATES = 150  # each is a phase of a dense quasi-birth-death process


def report(
    model: Network,
    *,
    rate: float | None = None,
    load: float | None = None,
    saturated: bool = False,
    method: str = "auto",
    tolerance: float | None = None,
    jobs: int | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
) -> Report:
    """What a network makes, where its work piles up, and which station is worth improving.

    Jobs arrive at `rate` or `load`, or else as the model's `arrivals` say. With none of these,
    material is always at hand, and the throughput is the capacity.

    Parameters
    ----------
    model : Network
        The stations, links and card limits.
    rate : float, optional
        The demand, in jobs per unit of time.
    load : float, optional
        The demand as a share of the capacity, instead of `rate`.
    saturated : bool
        Keep material always at hand, although the model has `arrivals`.
    method : {"auto", "exact", "simulation"}
        "exact" solves a Markov chain, which needs phase-type services, no delays, and buffers or
        cards that limit every link. "auto" does so where that is cheap, and simulates otherwise.
    tolerance : float, optional
        The error wanted of a simulation; the default is 0.01. It is relative for the throughput,
        the work in process and the flow time, and absolute for shares and criticalities. For a
        level or the backlog it is relative to one job more than the value, or to a tenth of the
        work in process if that is larger.
    jobs : int, optional
        Simulate about this many jobs, at least 10,000, instead of meeting a `tolerance`.
    seed : int, optional
        The same seed gives the same numbers, on any `executor`.
    executor : concurrent.futures.Executor, optional
        Where the replications run; by default on every local core.

    Returns
    -------
    Report
        It prints as tables, exports itself, and draws three plots.

    Raises
    ------
    UnstableError
        If the demand is not below the capacity, or if stock grows without bound when material is
        always at hand. The message says where.
    MaxPlusError
        If a law is only partly known, a mean stock is infinite, or `method` does not apply.

    Examples
    --------
    >>> from expansions import report
    >>> import networks
    >>> line = networks.tandem(["exponential(mean=21)", "exponential(mean=20)"], buffers=2)
    >>> found = report(line)
    >>> f"{found.throughput:.4f} {found.stations['s1'].blocked:.3f} {found.wip:.2f}"
    '0.0390 0.181 2.72'
    """
    options = ReportOptions.checked(method, tolerance, jobs, seed, executor)
    if saturated and (rate is not None or load is not None):
        raise MaxPlusError(
            f"{keyword('saturated')} means that no demand is given, so leave out "
            f"{keyword('rate' if load is None else 'load')}"
        )
    recursion = reported_recursion(model)
    point = None
    if not saturated and (rate, load, recursion.arrivals) != (None, None, None):
        point = operating_point(recursion, rate=rate, load=load)
    found = _report_at(model, recursion, point, options)
    for doubt in found._doubts:
        warn(doubt)
    return found


@dataclass(frozen=True)
class ReportOptions:
    method: str
    tolerance: float | None
    jobs: int | None
    seed: int
    executor: Executor | None

    @classmethod
    def checked(
        cls, method: object, tolerance: object, jobs: object, seed: object, executor: object
    ) -> "ReportOptions":
        method = one_of("method", "exact" if method == "direct" else method, METHODS)
        if jobs is not None and tolerance is not None:
            raise MaxPlusError(either(jobs="a run length", tolerance="a precision") + ", not both")
        if jobs is not None and method == "exact":
            raise MaxPlusError(f"the exact method simulates nothing; leave out {keyword('jobs')}")
        return cls(
            method if jobs is None else "simulation",
            None if tolerance is None else checked_tolerance(tolerance),
            None if jobs is None else whole_number("jobs", jobs, least=_FEWEST_JOBS, most=MAX_JOBS),
            checked_seed(seed),
            checked_executor(executor),
        )

    @property
    def max_work(self) -> float:
        return _UNASKED_WORK if self.tolerance is None else _ASKED_WORK

    @property
    def max_states(self) -> int:
        return {"auto": _CHEAP_STATES, "exact": _MOST_STATES, "simulation": 0}[self.method]


def reported_recursion(model: object) -> Recursion:
    if not isinstance(model, Network):
        raise ModelError(
            f"a report is of stations and links, so it needs a Network, not {type(model).__name__}"
        )
    recursion = recursion_of(model, None, overtaking=True)
    require_full_laws(recursion)
    return recursion


def _report_at(
    network: Network, recursion: Recursion, point: OperatingPoint | None, options: ReportOptions
) -> Report:
    """Without a `point`, material is always at hand. Warns of nothing."""
    parts, doubts = slowest_parts(recursion), []
    is_exact = all(part.is_exact for part in parts)
    tolerance = options.tolerance or _TOLERANCE
    if point is None:
        require_bounded_stock(network, recursion)
    else:
        doubts += _heavy_tails(recursion)
    averages, run = _solved(network, recursion, point, options), None
    shares = averages.criticality if averages else None
    if not shares and (point is not None or is_exact):
        shares = criticality(parts, tolerance, options.seed, options.max_work, options.max_states)
    if averages is None:
        run = simulated_averages(
            network,
            point,
            shares,
            tolerance=tolerance,
            max_work=options.max_work,
            jobs=options.jobs,
            seed=options.seed,
            executor=options.executor,
        )
        averages, doubts = run.averages, doubts + _shortcomings(run, options)
        if point is None and is_exact:
            gamma = float(parts[0].least)
            flow_time = scaled(averages.wip, gamma)
            averages = replace(averages, throughput=exactly(1 / gamma), flow_time=flow_time)
    averages = replace(averages, criticality=shares or averages.criticality)
    if point is not None:
        averages = replace(averages, throughput=_demand(point))
    return gathered(network, recursion, point, averages, run, options.seed, doubts)


def total(name: str, network: Network, options: ReportOptions, demand: dict[str, Any]) -> Estimate:
    """One of a report's totals, at the rate or load in `demand`; if that is empty, saturated."""
    recursion = reported_recursion(network)
    point = operating_point(recursion, **demand) if demand else None
    if name != "throughput":
        return _report_at(network, recursion, point, options)._totals[name]
    # The throughput alone is cheaper than a report, and exists even if stock has no bound.
    if point is not None:
        return recursion.with_caveats(_demand(point))
    tolerance = options.tolerance or _THROUGHPUT_TOLERANCE
    slowest = bottleneck(recursion, tolerance, options.seed, options.max_states)
    if options.method == "exact" and slowest.exact is None:
        raise MaxPlusError(f"no exact capacity is within reach; leave out {keyword('method')}")
    return recursion.with_caveats(slowest.capacity)


def _demand(point: OperatingPoint) -> Estimate:
    """A load fixes the throughput only as well as the capacity is known."""
    gamma = point.cycle_time
    if not point.from_load:
        return exactly(point.rate)
    return replace(gamma, value=point.rate, error=point.rate * gamma.error / gamma.value)


def _solved(
    network: Network, recursion: Recursion, point: OperatingPoint | None, options: ReportOptions
) -> Averages | None:
    def solve() -> Averages:
        if point is None:
            return saturated_averages(network, options.max_states)
        return open_averages(network, point.rate)

    if options.method == "exact":
        if point is not None:
            recursion.require_poisson("an exact report")
        try:
            return solve()
        except MaxPlusError as error:
            raise type(error)(f"{error}; {keyword('method', 'auto')} would simulate") from None
    if options.method == "simulation" or why_not_markov(recursion):
        return None
    if chain_size(recursion) <= (_CHEAP_STATES if point is None else _CHEAP_OPEN_STATES):
        with suppress(MaxPlusError):
            return solve()
    return None


def _heavy_tails(recursion: Recursion) -> list[str]:
    """By Little's law, the stock has the moments that the wait has."""
    if heavy := missing_moment(recursion, 1, job=None):
        verdict = "may be" if recursion.overtaking else "is"  # spare servers can keep it finite
        raise MaxPlusError(
            f'the mean stock {verdict} infinite: the service at "{heavy[0]}" has no variance'
        )
    if heavy := missing_moment(recursion, 3, job=None):
        return [
            f'the service at station "{heavy[0]}" has no moment {heavy[1]}, so the intervals of '
            "the stocks are not reliable"
        ]
    return []


def _shortcomings(run: SimulatedAverages, options: ReportOptions) -> list[str]:
    longer = f"ask for more {keyword('jobs')}"
    if not run.is_settled:
        return [
            "the empty start was not forgotten, so some values are off by an unknown amount; "
            f"{longer}, or leave out buffers that are too large to fill"
        ]
    if run.is_precise or options.jobs:
        return []
    missed = f"the tolerance {options.tolerance or _TOLERANCE:g} was not reached"
    return [f"{missed} within the work limit; {longer} for smaller errors"]
