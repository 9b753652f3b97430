"""What exact coefficients may cost, and forecasts of what they will.

Costs count operations, so that a model is accepted or refused alike on every machine. The weights
between operations are ratios of measured times. Each default limit is about a minute on two cores.
"""

from collections.abc import Iterable
from dataclasses import astuple, dataclass

from maxplus import LimitError
from maxplus._support import keyword

DEFAULT_MEMORY = 10**9
_MOST_STEPS = 30  # of a trend: any growth has passed the budget by then, and no float overflows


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


@dataclass(frozen=True)
class Trend:
    """Costs at two sizes, continued geometrically.

    The number of states grows by a falling factor with each job, so this errs on the high side.
    """

    small: int
    small_cost: Budget
    large: int
    large_cost: Budget

    def at(self, size: int) -> Budget:
        steps = (size - self.large) / max(self.large - self.small, 1)
        pairs = zip(astuple(self.small_cost), astuple(self.large_cost), strict=True)
        steps = min(steps, _MOST_STEPS)
        return Budget(*(late * max(late / max(early, 1), 1) ** steps for early, late in pairs))

    def reach(self, limits: Budget, share: float, most: int, lags: Iterable[int]) -> int:
        """The largest size up to `most` that is expected within a share of the limits.

        An arc acts only among more jobs than its lag, and may then add any number of states. So the
        trend is not followed past a lag that the trials have not felt.
        """
        most = min([most, *(lag for lag in lags if lag >= self.large)])
        size = self.large
        while size < most and self.at(size + 1).share_of(limits) <= share:
            size += 1
        return size
