"""`maxplus report`: what a network makes, where work piles up, and what to improve."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import expansions
from expansions.cli._cluster import executor_at
from expansions.cli._files import Files, draw
from expansions.cli._lists import numbers
from expansions.cli._options import Saturated, Scheduler, Seed, Tolerance, option
from maxplus import MaxPlusError


def _image(name: str, what: str) -> object:
    return option(name, metavar="FILE", help=f"Draw {what}: .png, .pdf or .svg.")


def report(
    *,
    rate: Annotated[
        str | None, option("--rate", metavar="X", help="The demand, in jobs per unit of time.")
    ] = None,
    load: Annotated[
        str | None, option("--load", metavar="X", help="The demand, as a share of the capacity.")
    ] = None,
    saturated: Saturated = False,
    method: Annotated[
        str, option("--method", metavar="NAME", help="auto, exact or simulation.")
    ] = "auto",
    tolerance: Tolerance = None,
    jobs: Annotated[
        str | None,
        option("--jobs", metavar="N", help="Simulate this many jobs, instead of to a tolerance."),
    ] = None,
    seed: Seed = None,
    scheduler: Scheduler = None,
    files: Files,
    drawing: Annotated[Path | None, _image("--draw", "the network with its levels")] = None,
    gantt: Annotated[
        Path | None, _image("--gantt", "the first jobs, and their critical path")
    ] = None,
    gantt_jobs: Annotated[
        int, option("--gantt-jobs", metavar="N", help="How many jobs --gantt shows.")
    ] = 12,
) -> None:
    """Show the throughput, the stock and the bottleneck.

    Jobs arrive at --rate or --load, or else as the model's arrivals say. With none of these,
    material is always at hand. --plot draws the shares, criticalities and levels.
    """
    network = files.prepare(more_plots=(drawing, gantt))
    from expansions._studies.report.results import MAX_GANTT_JOBS
    from maxplus._support import whole_number

    whole_number("--gantt-jobs", gantt_jobs, least=1, most=MAX_GANTT_JOBS)
    with executor_at(scheduler) as executor:
        result = expansions.report(
            network,
            rate=_one("--rate", rate),
            load=_one("--load", load),
            saturated=saturated,
            method=method,
            tolerance=tolerance,
            jobs=_one("--jobs", jobs),
            seed=seed,
            executor=executor,
        )
    files.emit(result)
    draw(result.plot, files.plot)
    draw(result.draw, drawing)
    draw(partial(result.gantt, gantt_jobs), gantt)


def _one(name: str, text: str | None) -> Any:
    first, *others = (None if text is None else numbers(name, [text])) or [None]
    if others:
        raise MaxPlusError(f"{name}: a report takes one value; for several, use maxplus sweep")
    return first
