"""Counted work. Its unit is about a nanosecond on two cores, but no clock is ever read."""

from maxplus import LimitError

SECOND = 1e9


class OutOfWorkError(LimitError):
    """With a larger allowance, the same call might succeed."""


class Work:
    """An allowance that a solver draws on as it goes."""

    def __init__(self, allowance: float) -> None:
        self.allowance = self.left = allowance

    def expect(self, amount: float) -> None:
        """Give up now if work that lies ahead is more than is left."""
        if amount > self.left:
            raise OutOfWorkError("the direct solution is past its work limit")

    def spend(self, amount: float) -> None:
        self.expect(amount)
        self.left -= amount
