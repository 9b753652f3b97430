"""`maxplus info` and `maxplus paths`: what a model is."""

import math
from typing import TYPE_CHECKING, Annotated

from expansions.cli._options import At, Encoding, ModelArgument, Plot, option
from expansions.cli._output import (
    Format,
    FormatOption,
    OutputOption,
    chosen_format,
    emit,
    emit_text,
)
from expansions.cli._runtime import draw, prepare

if TYPE_CHECKING:
    from expansions._output.table import Table
    from networks import Network


def info(
    model: ModelArgument,
    at: At = None,
    format: FormatOption = None,
    output: OutputOption = None,
    plot: Plot = None,
    encoding: Encoding = None,
) -> None:
    """Check a model; show its cycle time, capacity and bottleneck.

    CSV and JSON hold the summary alone. --plot draws the network.
    """
    network = prepare(model, encoding, plot, output)
    summary = _summary(network, at)
    form = chosen_format(format, output)
    if form in (Format.CSV, Format.JSON):
        emit(summary, form, output)
    else:
        from expansions._output.table import Table
        from networks._engine import listings

        tables = [summary, *(Table(*listing) for listing in listings(network))]
        texts = (table.to_latex() if form is Format.LATEX else f"{table}\n" for table in tables)
        emit_text("\n".join(texts), output)
    draw(lambda: network.draw(at=at), plot)


def paths(
    model: ModelArgument,
    n: Annotated[int, option("--n", "-n", metavar="N", help="Start N jobs earlier.")] = 2,
    at: At = None,
    format: FormatOption = None,
    output: OutputOption = None,
    plot: Plot = None,
    encoding: Encoding = None,
) -> None:
    """Write out the chains of services that can decide a wait.

    The longest of them is D_n, the critical path from the arrival of the job n places earlier
    to the end of the wait. CSV and JSON have a row for each path. --plot draws the task graph.
    """
    network = prepare(model, encoding, plot, output)
    import networks
    from expansions._output.table import Table

    found = networks.critical_paths(network, n=n, at=at)
    form = chosen_format(format, output)
    if form in (Format.CSV, Format.JSON):
        means = {name: station.service.mean for name, station in network.stations.items()}
        rows = [
            (str(path), len(path), math.fsum([path.delay, *(means[s] for s, _ in path)]))
            for path in found.paths
        ]
        emit(Table(["path", "tasks", "mean_length"], rows, f"The paths of D_{n}"), form, output)
    else:
        emit_text(f"{found.latex() if form is Format.LATEX else found}\n", output)
    draw(found.plot, plot)


def _summary(network: "Network", at: str | None) -> "Table":
    from expansions._output.table import Table
    from networks._engine import bottleneck, recursion_of

    recursion = recursion_of(network, at, overtaking=True)
    slowest = bottleneck(recursion)
    gamma, capacity = map(recursion.with_caveats, (slowest.cycle_time, slowest.capacity))
    rate = recursion.default_rate
    demand = f"{recursion.arrival_process(rate)} at rate {rate:.6g}" if rate else ""
    return Table(
        ["stations", "cycle_time", "capacity", "bottleneck"],
        [[len(network.stations), gamma, capacity, str(slowest)]],
        "Summary" if at is None else f'Summary, with the cycle time at the start of "{at}"',
        [f"The model has {demand}, which is load {rate * gamma.value:.3g}."] if rate else [],
    )
