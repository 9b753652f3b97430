"""`maxplus info` and `maxplus paths`: what a model is."""

import math
from typing import Annotated

import networks
from expansions.cli._files import Files, Format, draw
from expansions.cli._options import At, option


def info(*, at: At = None, files: Files) -> None:
    """Check a model; show its cycle time, capacity and bottleneck.

    CSV and JSON hold the summary alone. --plot draws the network.
    """
    network = files.prepare()
    from expansions._output.result_tables import summary_table
    from expansions._output.table import Table
    from networks._engine import listings

    summary = summary_table(network, at)
    if files.form in (Format.CSV, Format.JSON):
        files.emit(summary)
    else:
        tables = [summary, *(Table(*listing) for listing in listings(network))]
        texts = (each.to_latex() if files.form is Format.LATEX else f"{each}\n" for each in tables)
        files.emit_text("\n".join(texts))
    draw(lambda: network.draw(at=at), files.plot)


def paths(
    *,
    n: Annotated[int, option("--n", "-n", metavar="N", help="Start N jobs earlier.")] = 2,
    at: At = None,
    files: Files,
) -> None:
    """Write out the chains of services that can decide a wait.

    The longest of them is D_n, the critical path from the arrival of the job n places earlier
    to the end of the wait. CSV and JSON have a row for each path. --plot draws the task graph.
    """
    network = files.prepare()
    from expansions._output.table import Table

    found = networks.critical_paths(network, n=n, at=at)
    if files.form in (Format.CSV, Format.JSON):
        means = {name: station.service.mean for name, station in network.stations.items()}
        rows = [
            (str(path), len(path), math.fsum([path.delay, *(means[s] for s, _ in path)]))
            for path in found.paths
        ]
        files.emit(Table(["path", "tasks", "mean_length"], rows, f"The paths of D_{n}"))
    else:
        files.emit_text(f"{found.latex() if files.form is Format.LATEX else found}\n")
    draw(found.plot, files.plot)
