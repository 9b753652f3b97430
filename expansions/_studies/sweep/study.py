"""`sweep`: check the study, hand out its networks, and gather the rows."""

from collections.abc import Iterable
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from typing import Any

from expansions._output.rows import SweepRow
from expansions._series.measure_keywords import increasing_measure
from expansions._solvers.solved_wait import require_full_laws
from expansions._solvers.solver import Settings
from expansions._studies.bounds.study import demand
from expansions._studies.bounds.tightening import checked_tightness
from expansions._studies.report.results import SATURATED, TOTALS
from expansions._studies.report.study import ReportOptions, reported_recursion
from maxplus import MaxPlusError
from maxplus._support import StrPath, keyword, one_of, progress, real_number
from networks import Network
from networks._engine import Measure, Model, recursion_of, require_defined, sample_line

from .dispatch import finished_rows
from .grid import Variant, laws_in, listed, model_digest, variants
from .journal import Journal
from .question import Level, SweepQuestion
from .results import Sweep


def sweep(
    model: Model,
    *,
    at: str | None = None,
    loads: Iterable[float] | float | None = None,
    rates: Iterable[float] | float | None = None,
    buffers: Any = None,
    cards: Any = None,
    servers: Any = None,
    services: Any = None,
    mtbf: Any = None,
    mttr: Any = None,
    quantity: str = "wait",
    saturated: bool = False,
    moment: int = 1,
    lateness: float | None = None,
    tail: float | None = None,
    quantile: float | None = None,
    job: int | None = None,
    bounds: bool = False,
    cells: int = 1,
    gap: float | None = None,
    method: str = "auto",
    tolerance: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
    journal: StrPath | None = None,
) -> Sweep:
    """One quantity for a grid of networks, at each of some loads or rates.

    Every list of values is one axis of the grid. A list alone sets all elements of its kind; a
    mapping from the keys of `Network.replace` to lists sets the elements that it names. A point
    that is unstable or fails is a marked row, and does not stop the study.

    Parameters
    ----------
    model : Network or EventGraph
        The system to vary. An event graph can only take loads or rates.
    at : str, optional
        The station whose start ends the wait; by default the wait is the sojourn time.
    loads, rates : float or list of float, optional
        The demands, as one or the other. The default is the rate of the model's `arrivals`. If it
        has none, waits take the loads 0.1 to 0.9, and the other quantities a saturated network.
    buffers, cards, servers : list or mapping, optional
        Numbers of places (None is unlimited), of cards and of servers.
    services : list or mapping, optional
        Service laws.
    mtbf, mttr : list or mapping, optional
        Mean times between failures (None is never), and mean times to repair.
    quantity : {"wait", "throughput", "wip", "flow_time", "backlog"}
        The wait is as in `waiting_time`, and the others are as in `report`. The throughput is the
        capacity unless loads or rates are given, whatever the model's `arrivals`.
    saturated : bool
        Keep material always at hand, although the model has `arrivals`. Not for waits.
    moment : int
        Ask for E[W^moment] of the wait W.
    lateness, tail, quantile : float, optional
        Ask instead for E[(W − x)⁺], for P(W > x), or for the quantile of this probability.
    job : int, optional
        Ask for the wait of this job after an empty start; 0 is the first.
    bounds : bool
        Add the lower and upper bounds of `bounds` to each wait.
    cells : int
        The cells that each law is cut into, as in `bounds`.
    gap : float, optional
        Add cells until the bounds are this close, as in `bounds`.
    method : str
        As in `waiting_time`, or as in `report`.
    tolerance : float, optional
        The relative error wanted.
    seed : int, optional
        The draws of a point depend on the seed and that point alone.
    executor : concurrent.futures.Executor, optional
        Where the points run; by default on every local core.
    journal : str or path, optional
        A file that keeps the finished rows, from which a later call resumes.

    Returns
    -------
    Sweep
        A sequence of `SweepRow` that prints as a table, exports itself and plots.

    Raises
    ------
    MaxPlusError
        If no network can have one of the values, if options do not go together, or if the journal
        is of another study.
    LimitError
        If the grid has more than 100,000 points.

    Examples
    --------
    >>> from expansions import sweep
    >>> import networks
    >>> line = networks.conwip([3, 4, 2], cards=1)
    >>> for row in sweep(line, rates=0.2, cards=[1, 2, 3]):
    ...     print(row.settings, row.status, row.value and round(row.value.value, 3))
    {'cards': 1} unstable None
    {'cards': 2} ok 29.033
    {'cards': 3} ok 17.0
    >>> [round(row.value.value, 3) for row in sweep(line, quantity="throughput", cards=[1, 2, 3])]
    [0.111, 0.222, 0.25]
    """
    file = None if journal is None else Journal(journal)
    seed = file.seed if file and seed is None else seed
    recursion = recursion_of(model, at, overtaking=True)
    asked = {"moment": moment, "lateness": lateness, "tail": tail, "quantile": quantile}
    tightness = _tightness(bounds, cells, gap, method)
    settings: Settings | ReportOptions
    measure: Measure | str
    if one_of("quantity", quantity, ("wait", *TOTALS)) == "wait":
        settings = Settings.checked(job, method, tolerance, seed, executor)
        measure, job = increasing_measure(**asked), settings.job
        _refuse("a wait needs arrivals", saturated=saturated or None)
        if not bounds and services is None:
            require_full_laws(recursion)
        if servers is None and services is None:  # which may end the overtaking
            require_defined(recursion, measure, job)
    else:
        settings, measure = ReportOptions.checked(method, tolerance, None, seed, executor), quantity
        asked["moment"] = None if moment == 1 else moment
        _refuse(f"{quantity} is not a wait", at=at, job=job, bounds=bounds or None, **asked)
        if services is None or not isinstance(model, Network):
            reported_recursion(model)
    swept, levels = _levels(loads, rates, quantity, saturated, recursion.default_rate)
    axes = {"buffers": buffers, "cards": cards, "servers": servers, "services": services}
    grid = variants(model, axes | {"mtbf": mtbf, "mttr": mttr}, len(levels))
    question = SweepQuestion(
        model,
        None if at is None else str(at),
        job,
        swept,
        measure,
        settings.method,
        settings.tolerance,
        tightness and tightness | asked,
        settings.seed,
    )
    if file is not None:
        file.begin(_identity(question) | {"kind of bounds": tightness})
    rows = _gather(question, grid, levels, settings.executor, file)
    only_rate = levels[0] if swept == "rate" and len(levels) == 1 else None
    return Sweep(
        rows,
        str(measure),
        question.at,
        question.job,
        question.seed,
        recursion.arrival_process(only_rate) if swept else SATURATED,
        swept,
        bool(bounds),
        None if isinstance(measure, str) else measure,
        sample_line(("", law) for law in laws_in(grid, recursion)),
    )


def _refuse(reason: str, **options: object) -> None:
    if given := [name for name, value in options.items() if value is not None]:
        raise MaxPlusError(f"{reason}, so leave out {keyword(given[0])}")


def _levels(
    loads: object, rates: object, quantity: str, saturated: bool, own_rate: float | None
) -> tuple[str, list[Level]]:
    name, given = demand(loads, rates, own_rate)
    if saturated:
        _refuse(f"{keyword('saturated')} means that no demand is given", loads=loads, rates=rates)
    takes_own_rate = own_rate is not None and not saturated and quantity != "throughput"
    if loads is None and rates is None and quantity != "wait" and not takes_own_rate:
        if quantity == "backlog":
            raise MaxPlusError(
                f"a backlog needs a demand: give {keyword('loads')} or {keyword('rates')}"
            )
        return "", [None]
    levels = (real_number(name, level, above=0) for level in listed(f"{name}s", given))
    return name, list(dict.fromkeys(levels))


def _tightness(bounds: bool, cells: object, gap: object, method: str) -> dict[str, Any] | None:
    if not bounds:
        if cells != 1 or gap is not None:
            raise MaxPlusError(
                f"{keyword('cells')} and {keyword('gap')} tighten bounds, "
                f"so ask for {keyword('bounds')} as well"
            )
        return None
    if method != "auto":
        raise MaxPlusError(
            f"bounds choose the method of each side, so leave {keyword('method')} out"
        )
    cells, gap = checked_tightness(cells, gap)
    return {"cells": cells, "gap": gap}


def _identity(question: SweepQuestion) -> dict[str, Any]:
    """All that decides a row but its point; so a journal also serves a grid that has grown."""
    return {
        "model": model_digest(question.model),
        "target": sorted(question.model._target_events(question.at)),
        "quantity": question.quantity_name,
        "job": question.job,
        "method": question.method,
        "tolerance": question.tolerance,
        "seed": question.seed,
    }


def _gather(
    question: SweepQuestion,
    grid: list[Variant],
    levels: list[Level],
    executor: Executor | None,
    journal: Journal | None,
) -> tuple[SweepRow, ...]:
    kept = {} if journal is None else journal.rows
    # A failure may have been the machine's, so those points are tried again.
    rows = {key: row for key, row in kept.items() if row.status != "failed"}
    work = [(v, [level for level in levels if question.key(v, level) not in rows]) for v in grid]
    work = [(variant, missing) for variant, missing in work if missing]
    finished = finished_rows(question, work, executor)
    with progress("sweep", sum(len(missing) for _, missing in work)) as advance, closing(finished):
        for found in finished:
            for key, row in found.items():
                rows[key] = row
                if journal is not None:
                    journal.add(key, row)
            advance(len(found))
    return tuple(
        replace(rows[question.key(variant, level)], settings=variant.settings)
        for variant in grid
        for level in levels
    )
