"""The options that several commands share, under the names that they have in Python."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(*names: str, metavar: str | None = None, help: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=metavar is not None)


ModelArgument = Annotated[
    Path, typer.Argument(metavar="MODEL", help="A TOML or GraphML model file.", show_default=False)
]
At = Annotated[
    str | None,
    option(
        "--at",
        metavar="STATION",
        help="End the wait when service starts there. By default it ends when the job leaves.",
    ),
]
Loads = Annotated[
    list[str] | None,
    option(
        "--load",
        "--loads",
        metavar="LIST",
        help="The arrival rate as a share of the capacity: 0.9, or 0.5,0.9, or FIRST:LAST:STEP.",
    ),
]
Rates = Annotated[
    list[str] | None,
    option(
        "--rate", "--rates", metavar="LIST", help="Arrivals per unit of time, instead of --load."
    ),
]
Saturated = Annotated[
    bool, option("--saturated", help="Keep material always at hand, whatever the model's arrivals.")
]
Job = Annotated[
    int | None,
    option(
        "--job",
        metavar="M",
        help="The wait of job M (0 is the first) after an empty start, not in the long run.",
    ),
]
Moment = Annotated[
    int, option("--moment", metavar="R", help="Ask for the mean of the wait to the power R.")
]
Tail = Annotated[
    float | None, option("--tail", metavar="X", help="Ask for the share of waits longer than X.")
]
Lateness = Annotated[
    float | None,
    option("--lateness", metavar="X", help="Ask for the mean time by which X is exceeded."),
]
Quantile = Annotated[
    float | None,
    option("--quantile", metavar="P", help="Ask for the time that a share P of the waits keep."),
]
WaitMethod = Annotated[
    str, option("--method", metavar="NAME", help="auto, direct, enclosure, series or simulation.")
]
Tolerance = Annotated[
    float | None,
    option("--tolerance", metavar="SHARE", help="The error wanted, relative to the value."),
]
Seed = Annotated[
    int | None, option("--seed", metavar="N", help="The same seed gives the same numbers.")
]
Scheduler = Annotated[
    str | None,
    option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, not on local cores."),
]
Plot = Annotated[
    Path | None, option("--plot", metavar="FILE", help="Draw a plot: .png, .pdf or .svg.")
]
Encoding = Annotated[
    str | None,
    option("--encoding", metavar="NAME", help="The code page of a model file that is not Unicode."),
]
