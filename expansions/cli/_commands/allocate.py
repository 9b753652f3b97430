"""`maxplus allocate`: where buffer places do the most good."""

from pathlib import Path
from typing import Annotated

import expansions
from expansions.cli._cluster import executor_at
from expansions.cli._files import Files, draw
from expansions.cli._lists import number, settings
from expansions.cli._options import Scheduler, Seed, option
from maxplus import MaxPlusError


def allocate(
    *,
    buffers: Annotated[
        int | None, option("--buffers", metavar="N", help="The waiting places to share out.")
    ] = None,
    throughput: Annotated[
        str | None,
        option("--throughput", metavar="RATE", help="Find the fewest places that reach this."),
    ] = None,
    fixed: Annotated[
        list[str] | None,
        option(
            "--fixed",
            metavar="LINK[=N]",
            help="Hold 'FROM->TO', or the links into a station, at N places or as they are.",
        ),
    ] = None,
    tolerance: Annotated[
        float | None,
        option("--tolerance", metavar="SHARE", help="A gain too small to matter; 0.0003 if unset."),
    ] = None,
    seed: Seed = None,
    scheduler: Scheduler = None,
    save: Annotated[
        Path | None,
        option("--save", metavar="FILE", help="Write the plan as a model: .toml or .graphml."),
    ] = None,
    files: Files,
) -> None:
    """Find where buffers raise the throughput most.

    Give --buffers to share out, or a --throughput to reach. The plan is shown beside an even split
    and the plans that cannot be told from it. Places on fixed links do not count.
    """
    if save is not None and save.suffix.lower() not in (".toml", ".graphml"):
        raise MaxPlusError(f"{save}: the name of a model file must end in .toml or .graphml")
    network = files.prepare(save)
    from maxplus._support import located

    held = settings("--fixed", fixed, network.stations)
    with located("--fixed"):
        network = network.replace(buffers={link: n for link, n in held.items() if n is not ...})
    with executor_at(scheduler) as executor:
        plan = expansions.allocate(
            network,
            buffers,
            throughput=None if throughput is None else number("--throughput", throughput),
            fixed=list(held),
            tolerance=tolerance,
            seed=seed,
            executor=executor,
        )
    files.emit(plan)
    if save is not None:
        plan.save(save)
    draw(plan.plot, files.plot)
