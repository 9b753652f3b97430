"""Stations, links and card limits."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

from networks._laws import Gamma, Law
from networks._laws.families.breakdowns import with_breakdowns


@dataclass(frozen=True)
class Station:
    """One step that every job takes.

    Attributes
    ----------
    service : Law
        The working time of one job, without repairs.
    servers : int
        The number of parallel machines.
    mtbf : Fraction or None
        The mean working time between failures of one machine; None if it never fails.
    repair : Law or None
        The time of one repair.
    overtaking : bool
        Whether a finished job may leave before earlier ones.
    stage_cards : int or None
        The cards of this station's kanban stage; None if it is not one.
    """

    service: Law
    servers: int = 1
    mtbf: Fraction | None = None
    repair: Law | None = None
    overtaking: bool = False
    stage_cards: int | None = None

    @cached_property
    def effective_service(self) -> Law:
        """The time from a job's start to its completion, repairs included."""
        if self.mtbf is None or self.repair is None:
            return self.service
        return with_breakdowns(self.service, self.mtbf, self.repair)

    @property
    def _can_finish_out_of_order(self) -> bool:
        return self.servers > 1 and self.effective_service.low != self.effective_service.high

    @property
    def _overtakes(self) -> bool:
        return self.overtaking and self._can_finish_out_of_order


@dataclass(frozen=True)
class Link:
    """The way that every job takes from one station to another.

    Attributes
    ----------
    source, target : str
        The names of the two stations.
    buffer : int or None
        The waiting places, not counting servers; None is unlimited.
    blocking : {"after", "before"}
        Whether a full buffer holds a job after its service at `source`, or keeps it from starting.
    delay : Fraction
        The constant transport time.
    """

    source: str
    target: str
    buffer: int | None = None
    blocking: str = "after"
    delay: Fraction = Fraction(0)


@dataclass(frozen=True)
class Limit:
    """A card limit: a loop of cards that caps the jobs between two stations.

    Attributes
    ----------
    source, target : str
        A job takes a card to start at `source`, and gives it back on leaving `target`.
    cards : int
        The number of cards.
    """

    source: str
    target: str
    cards: int


Pair = TypeVar("Pair", Link, Limit)


def is_exponential(time: Law) -> bool:
    return isinstance(time, Gamma) and time.shape == 1
