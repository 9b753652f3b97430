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
from expansions._studies.bounds.study import DEFAULT_LOADS
from maxplus import MaxPlusError
from maxplus._support import StrPath, progress, real_number, whole_number
from networks._engine import MAX_CELLS, Model, recursion_of

from .dispatch import finished_rows
from .grid import Variant, listed, model_digest, variants
from .journal import Journal
from .question import Question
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
    """One figure at each of `loads` (0.1 … 0.9 by default) or `rates`, for a grid of networks.

    Each of `buffers`, `cards`, `servers` and `services` is a list of values for all elements of its
    kind, or a mapping from the keys of `Network.replace` to such lists; every list is one axis. The
    figure is as in `waiting_time`, or with `bounds=True` as in `bounds`. A point that is unstable
    or fails is a marked row. Finished rows go to the file `journal`, from which a later call
    resumes. The draws of a point depend on `seed` and that point alone.

    >>> import networks
    >>> line = networks.conwip([3, 4, 2], cards=1)
    >>> for row in sweep(line, rates=0.2, cards=[1, 2, 3]):
    ...     print(row.settings, row.status, row.value and round(row.value.value, 3))
    {'cards': 1} unstable None
    {'cards': 2} ok 29.033
    {'cards': 3} ok 17.0
    """
    file = None if journal is None else Journal(journal)
    settings = Settings.checked(
        job, method, tolerance, file.seed if file and seed is None else seed, executor
    )
    recursion = recursion_of(model, at, overtaking=True)
    if not bounds and services is None:
        require_full_laws(recursion)
    asked = {"moment": moment, "lateness": lateness, "tail": tail, "quantile": quantile}
    measure = increasing_measure(**asked)
    tightness = _tightness(bounds, cells, gap, method)
    swept, levels = _levels(loads, rates)
    axes = {"buffers": buffers, "cards": cards, "servers": servers, "services": services}
    grid = variants(model, axes, len(levels))
    question = Question(
        model,
        None if at is None else str(at),
        settings.job,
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
    return Sweep(
        rows,
        str(measure),
        question.at,
        question.job,
        question.seed,
        swept,
        bool(bounds),
        measure.formula,
    )


def _levels(loads: object, rates: object) -> tuple[str, list[float]]:
    if loads is not None and rates is not None:
        raise MaxPlusError("give loads or rates, not both")
    name = "load" if rates is None else "rate"
    given = rates if rates is not None else DEFAULT_LOADS if loads is None else loads
    levels = (real_number(name, level, above=0) for level in listed(f"{name}s", given))
    return name, list(dict.fromkeys(levels))


def _tightness(bounds: bool, cells: object, gap: object, method: str) -> dict[str, Any] | None:
    if not bounds:
        if cells != 1 or gap is not None:
            raise MaxPlusError("cells and gap tighten bounds, so ask for bounds as well")
        return None
    if method != "auto":
        raise MaxPlusError("bounds choose the method of each side, so leave method out")
    return {
        "cells": whole_number("cells", cells, least=1, most=MAX_CELLS),
        "gap": None if gap is None else real_number("gap", gap, above=0),
    }


def _identity(question: Question) -> dict[str, Any]:
    """All that decides a row but its point; so a journal also serves a grid that has grown."""
    return {
        "model": model_digest(question.model),
        "target": sorted(question.model._target_events(question.at)),
        "quantity": repr(question.measure),
        "job": question.job,
        "method": question.method,
        "tolerance": question.tolerance,
        "seed": question.seed,
    }


def _gather(
    question: Question,
    grid: list[Variant],
    levels: list[float],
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
