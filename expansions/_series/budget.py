"""What exact coefficients may cost, and the refusal of those that cost more.

Costs count operations, so that a model is accepted or refused alike on every machine. The weights
between operations are ratios of measured times. Each default limit is about a minute on two cores.
"""

from dataclasses import astuple, dataclass

from maxplus import LimitError
from maxplus._support import keyword

DEFAULT_MEMORY = 10**9
WORK_A_NANOSECOND = 25  # on one core; from 16 for the largest chains to 50 for small ones


@dataclass(frozen=True)
class Budget:
    """The limits on a computation, or what one takes."""

    memory: float = DEFAULT_MEMORY  # bytes
    work: float = 4e12  # multiplications in vector lanes, or what takes as long
    moves: float = 2e8  # from a state to the next while finding them, or what takes as long

    def share_of(self, limits: "Budget") -> float:
        return max(mine / most for mine, most in zip(astuple(self), astuple(limits), strict=True))

    def time_share_of(self, limits: "Budget") -> float:
        return max(self.work / limits.work, self.moves / limits.moves)


class OverBudgetError(LimitError):
    """The message completes "these terms would …"; `reach` terms are known to fit."""

    def __init__(self, message: str, reach: int = 0) -> None:
        super().__init__(message)
        self.reach = reach


def too_large(budget: Budget, reach: int = 0) -> OverBudgetError:
    size = f"{budget.memory / 1e9:.3g} GB"
    return OverBudgetError(f"outgrow the memory budget of {size} (see {keyword('memory')})", reach)


def too_slow(reach: int = 0) -> OverBudgetError:
    return OverBudgetError("take longer than the work limit allows", reach)


def refusal(terms: int, cause: object, reach: int, advice: str) -> LimitError:
    """For terms that are past the budget. The advice leads up to the method that samples."""
    return LimitError(
        f"{terms} exact terms would {cause}; {within_reach(reach)}. "
        f"For more, {advice} {keyword('method', 'monte-carlo')}"
    )


def within_reach(terms: int) -> str:
    return {0: "no term is", 1: "1 term is"}.get(terms, f"{terms} terms are") + " within reach"
