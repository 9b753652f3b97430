"""The arrival rate at which a question is asked."""

from dataclasses import dataclass

from .estimate import Estimate


@dataclass(frozen=True)
class OperatingPoint:
    rate: float
    load: float
    cycle_time: Estimate
    stations: tuple[str, ...]  # of the slowest part
    from_load: bool = False  # the load was asked for, so the rate is only as good as the cycle time
