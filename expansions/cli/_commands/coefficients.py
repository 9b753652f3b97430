"""`maxplus coefficients`: the series in the arrival rate."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import expansions
from expansions.cli._cluster import executor_at
from expansions.cli._files import Files, draw
from expansions.cli._options import At, Job, Lateness, Moment, Scheduler, Seed, Tail, option


class PlotKind(StrEnum):
    SUMS = "sums"
    GROWTH = "growth"


def coefficients(
    *,
    terms: Annotated[int, option("--terms", metavar="N", help="The number of terms.")] = 5,
    at: At = None,
    moment: Moment = 1,
    tail: Tail = None,
    lateness: Lateness = None,
    laplace: Annotated[
        float | None,
        option("--laplace", metavar="THETA", help="Ask for the Laplace transform at THETA."),
    ] = None,
    job: Job = None,
    method: Annotated[
        str, option("--method", metavar="NAME", help="auto, exact or monte-carlo.")
    ] = "auto",
    symbolic: Annotated[
        bool, option("--symbolic", help="Give each term as a formula in the stations' rates.")
    ] = False,
    samples: Annotated[
        float | None, option("--samples", metavar="N", help="Monte Carlo draws, such as 1e7.")
    ] = None,
    memory: Annotated[
        float | None, option("--memory", metavar="BYTES", help="The exact method's budget.")
    ] = None,
    seed: Seed = None,
    scheduler: Scheduler = None,
    save: Annotated[
        Path | None, option("--save", metavar="FILE", help="Keep the series for Series.load.")
    ] = None,
    kind: Annotated[
        PlotKind, option("--kind", help="What --plot draws: partial sums (default), or growth.")
    ] = PlotKind.SUMS,
    files: Files,
) -> None:
    """Expand a wait in powers of the arrival rate.

    The terms are exact for discrete or phase-type services, and sampled otherwise. Their sum may
    diverge at ordinary loads: for the wait at a given load, use wait or bounds.
    """
    network = files.prepare(save)
    budgets: dict = {"samples": samples, "memory": memory}
    with executor_at(scheduler) as executor:
        series = expansions.coefficients(
            network,
            terms,
            at=at,
            moment=moment,
            tail=tail,
            lateness=lateness,
            laplace=laplace,
            job=job,
            method=method,
            symbolic=symbolic,
            seed=seed,
            executor=executor,
            **{name: value for name, value in budgets.items() if value is not None},
        )
    files.emit(series)
    if save is not None:
        series.save(save)
    draw(lambda: series.plot(kind.value), files.plot)
