"""The long-run averages of a network, as the token game and the token chain both give them."""

from collections.abc import Mapping
from dataclasses import dataclass

from .estimate import Estimate

Shares = Mapping[str | None, Estimate]  # of the critical path, by station; None is the delays


@dataclass(frozen=True)
class Averages:
    """`occupied`, `blocked` and `idle` are shares of a server's time; the first includes repairs.

    A run at an arrival rate has a `backlog` and no `criticality`; a saturated one, the reverse.
    """

    throughput: Estimate
    wip: Estimate
    flow_time: Estimate
    occupied: Mapping[str, Estimate]
    blocked: Mapping[str, Estimate]
    idle: Mapping[str, Estimate]
    levels: Mapping[tuple[str, str], Estimate]
    backlog: Estimate | None = None
    criticality: Shares | None = None
