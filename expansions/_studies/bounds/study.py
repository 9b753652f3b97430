"""A table of bounds on a wait over rates, as tight as asked."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from expansions._output.rows import BoundsRow
from expansions._series.measure_keywords import increasing_measure
from expansions._solvers.solved_wait import SolvedWait, warn_if_missed
from expansions._solvers.solver import Settings, usual_tolerance
from maxplus import MaxPlusError
from maxplus._support import keyword, progress, real_number, warn, whole_number
from networks import Estimate
from networks._engine import (
    Bottleneck,
    Model,
    OperatingPoint,
    Recursion,
    cycle_time_range,
    noted,
    operating_point,
    recursion_of,
    require_finite,
    sample_line,
)

from .bounding import bounding, is_fully_known, worst_case
from .proofs import proven_cycle_time
from .results import Bounds
from .sides import WaitSides, is_convex, require_capacity
from .tightening import Band, checked_tightness, tightened

DEFAULT_LOADS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
MAX_RATES = 10_000

_LOAD_CELLS = 16  # of the network whose proven cycle time stands for the model's


def bounds(
    model: Model,
    *,
    at: str | None = None,
    loads: Iterable[float] | float | None = None,
    rates: Iterable[float] | float | None = None,
    moment: int = 1,
    lateness: float | None = None,
    tail: float | None = None,
    quantile: float | None = None,
    job: int | None = None,
    cells: int = 1,
    gap: float | None = None,
    simulate: bool = True,
    proven: bool = False,
    tolerance: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
) -> Bounds:
    """Lower and upper bounds on a wait, for every law that fits what the model says.

    Each side is the wait in a network whose times vary less, or more, in the convex order.

    Parameters
    ----------
    model : Network or EventGraph
        Its services, repairs and gaps between arrivals may be full laws, `bounded` or `nbue`.
    at : str, optional
        Bound the wait until service starts at this station. The default is the sojourn time.
    loads, rates : float or iterable of float, optional
        Where to evaluate; give one of the two. The default is the rate of the model's `arrivals`,
        or else the loads 0.1 to 0.9. With partly known laws, a load refers to the upper network.
    moment : int, default 1
        Bound E[W^moment].
    lateness, tail, quantile : float, optional
        Bound E[(W − lateness)⁺], P(W > tail) or this quantile of W instead.
    job : int, optional
        Bound the wait of this job (0 is the first) after an empty start, not the stationary one.
    cells : int, default 1
        Cut each full law into this many cells, which tightens both sides. With one cell, bounds on
        moments and lateness hold for all services with the same minimum, mean and maximum.
    gap : float, optional
        Raise `cells` until (upper − lower) / lower is at most this, or warn that it cannot be.
    simulate : bool, default True
        Simulate the model itself as well, if its laws are full ones and `proven` is not set.
    proven : bool, default False
        Sample and extrapolate nothing. Each side then includes its numerical error and is rounded
        outwards. Where no solver reaches the usual bound, a looser one comes with a note.
    tolerance : float, optional
        The relative error wanted in the value of each side.
    seed : int, optional
        The same seed gives the same numbers.
    executor : concurrent.futures.Executor, optional
        Where simulations run. The default is all local cores.

    Returns
    -------
    Bounds
        A row for each load or rate. An upper bound that cannot be had is infinite (1 for a tail),
        and its note says why.

    Raises
    ------
    UnstableError
        If a stationary wait is asked for at a rate that even the lower network cannot carry.
    MaxPlusError
        If an option is invalid, the moment is infinite, or jobs overtake on the way to the target.

    Examples
    --------
    >>> from expansions import bounds
    >>> import networks
    >>> queue = networks.tandem(["bounded(1, 3, 10, sd=1.5)"])
    >>> (row,) = bounds(queue, at="s1", rates=[0.25], proven=True)
    >>> row.lower.value, row.upper.value
    (4.6808, 6.65607)
    """
    measure = increasing_measure(moment, lateness, tail, quantile)
    settings = Settings.checked(job, "auto", tolerance, seed, executor)
    cells, gap = checked_tightness(cells, gap)
    recursion = recursion_of(model, at)
    require_finite(worst_case(recursion), measure, settings.job)
    points = _points(recursion, _levels(recursion, loads, rates), settings.job, proven)
    simulate = simulate and not proven and is_fully_known(recursion)
    rows = []
    with progress("bounds", len(points)) as advance:
        for point in points:
            # Draws of its own, or chance would move a whole column the same way.
            entropy = np.random.SeedSequence([settings.seed, *point.rate.as_integer_ratio()])
            own = replace(settings, seed=int(entropy.generate_state(1)[0]))
            sides = WaitSides(recursion, point.rate, measure, own, proven)
            lower, upper, used = _band(sides, point.load, cells, gap)
            found = {"lower": lower, "upper": upper}
            if simulate:
                itself = replace(own, method="simulation", seed=own.seed + 2)
                found["simulated"] = SolvedWait(recursion, point, itself)._without_warning(measure)
            for side, value in found.items():
                warn_if_missed(f"{side} at load {point.load:.4g}", value, settings.tolerance)
                found[side] = recursion.with_caveats(value)
            lower, upper, simulated = found["lower"], found["upper"], found.get("simulated")
            rows.append(BoundsRow(point.rate, point.load, lower, upper, simulated, used))
            advance(1)
    return Bounds(
        tuple(rows),
        str(measure),
        None if at is None else str(at),
        settings.job,
        settings.seed,
        measure,
        bool(proven),
        recursion.arrival_process(points[0].rate if len(points) == 1 else None),
        points[0].cycle_time,
        sample_line(recursion.places),
    )


def demand(loads: object, rates: object, own_rate: float | None) -> tuple[str, object]:
    """The word "load" or "rate", and what was given under it, or else the default."""
    if loads is not None and rates is not None:
        raise MaxPlusError(f"give {keyword('loads')} or {keyword('rates')}, not both")
    if loads is not None:
        return "load", loads
    rates = own_rate if rates is None else rates
    return ("load", DEFAULT_LOADS) if rates is None else ("rate", rates)


def _levels(recursion: Recursion, loads: object, rates: object) -> list[dict[str, Any]]:
    """Each load or rate, checked, under its name."""
    name, given = demand(loads, rates, recursion.default_rate)
    single = isinstance(given, str) or getattr(given, "ndim", None) == 0
    values = list(given) if isinstance(given, Iterable) and not single else [given]
    whole_number(f"the number of {name}s", len(values), least=1, most=MAX_RATES)
    return [{name: real_number(name, value, above=0)} for value in values]


def _points(
    recursion: Recursion, levels: list[dict[str, Any]], job: int | None, proven: bool
) -> list[OperatingPoint]:
    """The rates and loads. Some of the laws that fit may be stable where the worst is not."""
    if proven:
        slowest = Bottleneck(_cycle_time_for_loads(recursion), (), None)
        points = [slowest.point(x.get("rate"), x.get("load"), stationary=False) for x in levels]
    else:
        points = [operating_point(recursion, **level, stationary=False) for level in levels]
    if job is None:
        mildest = recursion if recursion.is_known else bounding(recursion, "lower", 1)
        rate = max(point.rate for point in points)
        if proven:
            require_capacity(mildest, rate)
        else:
            operating_point(replace(mildest, caveats=recursion.caveats), rate=rate)
    return points


def _cycle_time_for_loads(recursion: Recursion) -> Estimate:
    """The usual cycle time if it needs no simulation, and else a proven bound just above it."""
    worst = worst_case(recursion)
    low, high, method = cycle_time_range(worst)
    if high <= low * (1 + 1e-8):
        error = (high - low) / 2 if low < high else 0
        return Estimate((low + high) / 2, error, method, basis="proven")
    found = proven_cycle_time(bounding(worst, "upper", _LOAD_CELLS), "upper")
    return Estimate(found.value, 0.0, "a proven upper bound", basis="proven")


def _band(sides: WaitSides, load: float, cells: int, gap: float | None) -> Band:
    if gap is not None and sides.why_no_upper():
        band, obstacle = sides.band(cells, None), "there is no upper bound"
    else:
        if gap and sides.settings.tolerance is None and gap / 10 < usual_tolerance(sides.measure):
            sides = replace(sides, settings=replace(sides.settings, tolerance=gap / 10))
        convex = is_convex(sides.measure)
        band, obstacle = tightened(
            sides.band, sides.recursion, cells, gap, proven=sides.proven, convex=convex
        )
    if not obstacle:
        return band
    note = f"the gap {gap:g} was not reached: {obstacle}"
    warn(f"at load {load:.4g}, {note}")
    return band._replace(upper=noted(band.upper, note))
