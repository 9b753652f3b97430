"""The options that several commands share, under the names that they have in Python.

Options that go together are the fields of a dataclass, which a command takes as one parameter.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer


def option(*names: str, metavar: str | None = None, **settings: Any) -> Any:
    return typer.Option(*names, metavar=metavar, show_default=metavar is not None, **settings)


def ungrouped(command: Callable[..., None]) -> Callable[..., None]:
    """The command as typer must see it, with the fields of each dataclass in its place."""
    groups: dict[str, Any] = {}
    flat: list[Parameter] = []
    for name, parameter in signature(command).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            flat += signature(groups[name]).parameters.values()
        else:
            flat.append(parameter)

    @wraps(command)
    def run(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{each.name: given.pop(each.name) for each in fields(group)})
        command(**given)

    run.__signature__ = Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])  # type: ignore[attr-defined]
    return run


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


@dataclass(frozen=True)
class Asked:
    """One value of the wait, as the keywords of `bounds` and `sweep`."""

    moment: Moment = 1
    tail: Tail = None
    lateness: Lateness = None
    quantile: Annotated[
        float | None,
        option(
            "--quantile", metavar="P", help="Ask for the time that a share P of the waits keep."
        ),
    ] = None
    job: Job = None
