"""Counted work. Its unit is about a nanosecond on two cores, but no clock is ever read.

The prices below were measured roughly. They decide which solver answers, and never an error.
A cost multiplies them by how often the code beside it does each thing.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from maxplus import LimitError

SECOND = 1e9

CALL = 3e4  # a few calls into numpy or scipy, however small their arrays
SPARSE = 0.5  # one entry of a sparse matrix, times one column
DENSE = 0.08  # one multiply-add in a product of matrices
CONVOLVED = 0.2  # one multiply-add in a jitted loop
COPIED = 5  # one entry of an array that is allocated, gathered and added up
POISSON, GAMMA, INTEGRAL = 50, 300, 2_500  # a Poisson term, a sum of them, and an integral of one

SEARCH_SHARE = 0.2  # of an allowance, to find a chain's states: solving takes the rest, or more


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

    @contextmanager
    def limited_to(self, share: float) -> Iterator[None]:
        """Hold back all but a share of what is left."""
        held = (1 - share) * self.left
        self.left -= held
        try:
            yield
        finally:
            self.left += held
