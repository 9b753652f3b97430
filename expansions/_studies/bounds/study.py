"""A table of bounds over rates, as tight as asked."""

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from expansions._output.rows import BoundsRow
from expansions._series.measure_keywords import increasing_measure
from expansions._solvers.solved_wait import SolvedWait, warn_if_missed
from expansions._solvers.solver import Settings, usual_tolerance
from maxplus import MaxPlusError
from maxplus._support import progress, real_number, warn, whole_number
from networks._engine import (
    MAX_CELLS,
    Measure,
    Model,
    OperatingPoint,
    Recursion,
    noted,
    operating_point,
    recursion_of,
    require_finite,
)

from .results import Bounds
from .sides import bounding, is_convex, lower_side, upper_side

DEFAULT_LOADS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
MAX_RATES = 10_000
MAX_AUTOMATIC_CELLS = 1024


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
    tolerance: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
) -> Bounds:
    """Lower and upper bounds on a wait, at each of `loads` (0.1 … 0.9 by default) or `rates`.

    They bound E[W^moment], unless one other is named: E[(W − lateness)⁺], P(W > tail) or a
    `quantile`. With one cell, those on moments and lateness hold for all service laws with the same
    minimum, mean and maximum. More `cells` use more of each law; with a `gap`, they are raised
    until (upper − lower) / lower is at most that. Each side is found as by `waiting_time`.

    >>> import networks
    >>> queue = networks.tandem(["bounded(1, 2, 4)"])
    >>> (row,) = bounds(queue, loads=[0.5])
    >>> round(row.lower.value, 9), round(row.upper.value, 9)
    (3.0, 3.5)
    """
    measure = increasing_measure(moment, lateness, tail, quantile)
    settings = Settings.checked(job, "auto", tolerance, seed, executor)
    cells = whole_number("cells", cells, least=1, most=MAX_CELLS)
    gap = None if gap is None else real_number("gap", gap, above=0)
    recursion = recursion_of(model, at)
    require_finite(recursion, measure, settings.job)
    points = _points(recursion, loads, rates, stationary=job is None)
    rows = []
    with progress("bounds", len(points)) as advance:
        for point in points:
            # Draws of its own, or chance would move a whole column the same way.
            entropy = np.random.SeedSequence([settings.seed, *point.rate.as_integer_ratio()])
            own = replace(settings, seed=int(entropy.generate_state(1)[0]))
            row = _row(recursion, point, measure, cells, gap, own)
            if simulate and recursion.is_known:
                itself = replace(own, method="simulation", seed=own.seed + 2)
                row = replace(row, simulated=SolvedWait(recursion, point, itself)._figure(measure))
            for side in ("lower", "upper", "simulated"):
                if (figure := getattr(row, side)) is not None:
                    warn_if_missed(f"{side} at load {point.load:.4g}", figure, settings.tolerance)
            rows.append(row)
            advance(1)
    target = None if at is None else str(at)
    return Bounds(tuple(rows), str(measure), target, settings.job, settings.seed, measure.formula)


def _points(
    recursion: Recursion, loads: object, rates: object, *, stationary: bool
) -> list[OperatingPoint]:
    if loads is not None and rates is not None:
        raise MaxPlusError("give loads or rates, not both")
    name = "load" if rates is None else "rate"
    given = rates if rates is not None else DEFAULT_LOADS if loads is None else loads
    single = isinstance(given, str) or getattr(given, "ndim", None) == 0
    values = list(given) if isinstance(given, Iterable) and not single else [given]
    whole_number(f"the number of {name}s", len(values), least=1, most=MAX_RATES)
    numbers = [real_number(name, value, above=0) for value in values]
    points = [operating_point(recursion, **{name: number}, stationary=False) for number in numbers]
    if stationary:
        # Of bounded laws, some may be stable at a rate at which the worst is not.
        mildest = recursion if recursion.is_known else bounding(recursion, "lower", 1)
        operating_point(mildest, rate=max(point.rate for point in points))
    return points


def _row(
    recursion: Recursion,
    point: OperatingPoint,
    measure: Measure,
    cells: int,
    gap: float | None,
    settings: Settings,
) -> BoundsRow:
    def evaluated(cells: int) -> BoundsRow:
        lower = lower_side(recursion, point.rate, measure, cells, settings)
        upper = upper_side(recursion, point.rate, measure, cells, settings)
        return BoundsRow(point.rate, point.load, lower, upper, None, cells)

    if gap is None:
        return evaluated(cells)
    if settings.tolerance is None and gap / 10 < usual_tolerance(measure):
        settings = replace(settings, tolerance=gap / 10)
    row = evaluated(cells)
    while (widest := _widest_gap(row)) > gap:
        obstacle = _obstacle(recursion, row, gap)
        if obstacle:
            note = f"the gap {gap:g} was not reached: {obstacle}"
            warn(f"at load {point.load:.4g}, {note}")
            return replace(row, upper=noted(row.upper, note))
        # The gap falls as 1/cells² by the convex order, and as 1/cells by rounding.
        factor = math.sqrt(widest / gap) if is_convex(measure) else widest / gap
        row = evaluated(min(row.cells * (4 if factor > 3 else 2), MAX_CELLS))
    return row


def _widest_gap(row: BoundsRow) -> float:
    """The gap with the errors of both sides counted against it."""
    least, most = row.lower.value - row.lower.error, row.upper.value + row.upper.error
    return (most - least) / least if least > 0 else math.inf if most > 0 else 0.0


def _obstacle(recursion: Recursion, row: BoundsRow, gap: float) -> str:
    """Why more cells would not close the gap, if they would not."""
    laws = recursion.services.values()
    if any(math.isinf(law.high) for law in laws):
        return "there is no upper bound"
    errors = row.lower.error + row.upper.error
    if row.upper.value - row.lower.value <= errors and errors > gap * row.lower.value / 2:
        return "the errors of the two sides are too large"
    if not recursion.is_known and (
        row.cells >= 16 or all(law.low == law.high or not law._is_known for law in laws)
    ):
        return "bounded laws allow no less"
    return f"{row.cells} cells are the limit" if row.cells >= MAX_AUTOMATIC_CELLS else ""
