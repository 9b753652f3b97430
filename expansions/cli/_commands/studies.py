"""`maxplus bounds` and `maxplus sweep`: tables over loads and grids."""

from pathlib import Path
from typing import Annotated, Any

import expansions
from expansions.cli._cluster import executor_at
from expansions.cli._files import Files, draw
from expansions.cli._lists import axes, numbers
from expansions.cli._options import (
    Asked,
    At,
    Loads,
    Rates,
    Saturated,
    Scheduler,
    Seed,
    Tolerance,
    WaitMethod,
    option,
)
from expansions.cli._stderr import say
from maxplus import MaxPlusError

Cells = Annotated[
    int, option("--cells", metavar="N", help="Cut each law into N cells, for tighter bounds.")
]
Gap = Annotated[
    float | None,
    option("--gap", metavar="SHARE", help="Add cells until (upper - lower) / lower is this."),
]


def bounds(
    *,
    at: At = None,
    loads: Loads = None,
    rates: Rates = None,
    asked: Asked,
    cells: Cells = 1,
    gap: Gap = None,
    simulate: Annotated[
        bool, option("--simulate/--no-simulate", help="Simulate the model too (the default).")
    ] = True,
    proven: Annotated[
        bool, option("--proven", help="Sample and extrapolate nothing, and round outwards.")
    ] = False,
    throughput: Annotated[
        bool, option("--throughput", help="Bound the capacity, not a wait.")
    ] = False,
    tolerance: Tolerance = None,
    seed: Seed = None,
    scheduler: Scheduler = None,
    files: Files,
) -> None:
    """Bound a wait or the throughput from below and above.

    Without --load or --rate, a wait is bounded at the rate of the model's arrivals, or else at the
    loads 0.1 to 0.9. With one cell, bounds on moments and lateness hold for all service laws with
    the same minimum, mean and maximum.
    """
    if throughput and (loads or rates or asked != Asked() or scheduler is not None or files.plot):
        raise MaxPlusError(
            "--throughput bounds the capacity, which needs no arrivals; it takes no --load, "
            "--rate, --moment, --tail, --lateness, --quantile, --job, --scheduler or --plot"
        )
    network = files.prepare()

    options: dict[str, Any] = {"at": at, "cells": cells, "gap": gap, "proven": proven}
    options |= {"tolerance": tolerance, "seed": seed}
    if throughput:
        files.emit(expansions.throughput_bounds(network, **options))
        return
    with executor_at(scheduler) as executor:
        result = expansions.bounds(
            network,
            loads=numbers("--load", loads),
            rates=numbers("--rate", rates),
            **vars(asked),
            simulate=simulate,
            executor=executor,
            **options,
        )
    files.emit(result)
    draw(result.plot, files.plot)


def sweep(
    *,
    at: At = None,
    loads: Loads = None,
    rates: Rates = None,
    buffers: Annotated[
        list[str] | None,
        option(
            "--buffers",
            "--buffer",
            metavar="[PLACE=]LIST",
            help="Places on all links, those into a station, or 'FROM->TO'; inf is unlimited.",
        ),
    ] = None,
    cards: Annotated[
        list[str] | None,
        option(
            "--cards",
            metavar="[PLACE=]LIST",
            help="Cards of all card limits, those from a station, or 'FROM->TO'.",
        ),
    ] = None,
    servers: Annotated[
        list[str] | None, option("--servers", metavar="[STATION=]LIST", help="Numbers of servers.")
    ] = None,
    services: Annotated[
        list[str] | None,
        option(
            "--service",
            "--services",
            metavar="[STATION=]LAWS",
            help="Service laws, as in 'mill=uniform(3, 5),4'.",
        ),
    ] = None,
    mtbf: Annotated[
        list[str] | None,
        option(
            "--mtbf", metavar="[STATION=]LIST", help="Mean times between failures; inf is never."
        ),
    ] = None,
    mttr: Annotated[
        list[str] | None, option("--mttr", metavar="[STATION=]LIST", help="Mean times to repair.")
    ] = None,
    quantity: Annotated[
        str,
        option("--quantity", metavar="NAME", help="wait, throughput, wip, flow_time or backlog."),
    ] = "wait",
    saturated: Saturated = False,
    asked: Asked,
    bounds: Annotated[bool, option("--bounds", help="Add lower and upper bounds.")] = False,
    cells: Cells = 1,
    gap: Gap = None,
    method: WaitMethod = "auto",
    tolerance: Tolerance = None,
    seed: Seed = None,
    scheduler: Scheduler = None,
    journal: Annotated[
        Path | None,
        option(
            "--journal",
            metavar="FILE",
            help="Keep finished rows here, and resume from them. With --output, the default is "
            "OUTPUT.journal, which is removed once every point is done.",
        ),
    ] = None,
    files: Files,
) -> None:
    """Compare loads, buffers, cards, laws or breakdowns.

    Each list is one axis. A point that is unstable or fails is a marked row. With --output or
    --journal, the same command resumes after an interrupt.
    """
    output, temporary = files.output, None
    if journal is None and output is not None and (output.is_file() or not output.exists()):
        journal = temporary = Path(f"{output}.journal")
    network = files.prepare(journal)

    with executor_at(scheduler) as executor:
        result = expansions.sweep(
            network,
            at=at,
            loads=numbers("--load", loads),
            rates=numbers("--rate", rates),
            buffers=axes("--buffers", buffers, network.stations),
            cards=axes("--cards", cards, network.stations),
            servers=axes("--servers", servers, network.stations),
            services=axes("--service", services, network.stations),
            mtbf=axes("--mtbf", mtbf, network.stations),
            mttr=axes("--mttr", mttr, network.stations),
            quantity=quantity.replace("-", "_"),
            saturated=saturated,
            **vars(asked),
            bounds=bounds,
            cells=cells,
            gap=gap,
            method=method,
            tolerance=tolerance,
            seed=seed,
            executor=executor,
            journal=journal,
        )
    files.emit(result)
    draw(result.plot, files.plot)
    if failed := [row for row in result if row.status == "failed"]:
        say(
            f"warning: {len(failed)} of {len(result)} points failed; the first: {failed[0].message}"
        )
    elif temporary is not None:
        temporary.unlink(missing_ok=True)
