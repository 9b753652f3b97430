"""What a solver is asked, and what it must be able to say."""

from abc import ABC, abstractmethod
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import ClassVar, Literal, get_args

from maxplus._support import checked_executor, checked_seed, checked_tolerance, one_of, whole_number
from networks import Estimate
from networks._engine import Excess, Measure, OperatingPoint, Quantile, Recursion

from .work import SECOND, Work

Method = Literal["auto", "direct", "enclosure", "series", "simulation"]
METHODS = get_args(Method)


@dataclass(frozen=True)
class Settings:
    """How values are to be found. Without a `tolerance`, a modest effort aims at the usual one."""

    job: int | None
    method: str
    tolerance: float | None
    seed: int
    executor: Executor | None
    effort: float = 1.0  # a factor on the work allowed for simulation

    @classmethod
    def checked(
        cls, job: object, method: object, tolerance: object, seed: object, executor: object
    ) -> "Settings":
        return cls(
            None if job is None else whole_number("job", job),
            one_of("method", method, METHODS),
            None if tolerance is None else checked_tolerance(tolerance),
            checked_seed(seed),
            checked_executor(executor),
        )

    def __reduce__(self) -> tuple[object, ...]:
        return Settings, (self.job, self.method, self.tolerance, self.seed, None, self.effort)


def usual_tolerance(measure: Measure) -> float:
    """Looser for what rests on the rarer long waits."""
    rare = isinstance(measure, Quantile) or (
        isinstance(measure, Excess) and (measure.power == 0 or measure.threshold > 0)
    )
    return 1e-2 if rare else 1e-3


class Solver(ABC):
    """One way to answer questions about one wait. It keeps what later questions can use.

    `point` is None where only proven values are wanted, since finding the load may take a
    simulation. So a solver that can prove a value must find out for itself that `rate` is stable.
    """

    method: ClassVar[Method]  # the one that asks for it
    # The work that its answer is worth where simulation would need less, for its surer digits.
    bonus: ClassVar[float] = 0.4 * SECOND

    def __init__(
        self, recursion: Recursion, rate: float, settings: Settings, point: OperatingPoint | None
    ) -> None:
        self.recursion, self.rate, self.settings, self.point = recursion, rate, settings, point

    @staticmethod
    @abstractmethod
    def obstacle(recursion: Recursion, job: int | None) -> str:
        """What the solver needs and this wait lacks, such as "Poisson arrivals"; else "".

        It is read off the model at once. Whether the work is affordable is a matter for `cost`.
        """

    @abstractmethod
    def cost(self, measure: Measure, tolerance: float) -> float:
        """About the work that `answer` will take; a low guess while that is not yet known."""

    @abstractmethod
    def answer(self, measure: Measure, tolerance: float, work: Work) -> Estimate:
        """The best value within the `work`, or a `LimitError` as soon as there can be none."""

    def prepare(self, work: Work) -> None:  # noqa: B027 (most solvers have nothing to prepare)
        """Do the work that all questions share, or raise a `LimitError`."""


def linear_poisson_obstacle(recursion: Recursion) -> str:
    """What every solver but simulation needs."""
    if not recursion.is_poisson:
        return "Poisson arrivals"
    return "jobs that keep their order, with no overtaking" if recursion.overtaking else ""


def increment_chain_obstacle(recursion: Recursion, job: int | None) -> str:
    """What the solvers that are built on the increment chain need."""
    return linear_poisson_obstacle(recursion) or (
        "" if recursion.is_discrete else "constant or discrete services"
    )
