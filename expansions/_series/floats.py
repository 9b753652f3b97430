"""Values that leave the range of floats, as high moments do in a small unit of time."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from maxplus import LimitError
from networks import Estimate


@contextmanager
def within_floats(what: str) -> Iterator[None]:
    """Turn an overflow, in Python or in numpy, into an error that says what to do."""
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            yield
    except (OverflowError, FloatingPointError, ZeroDivisionError):
        raise LimitError(
            f"{what} leaves the range of floats; use a unit of time in which services are near 1"
        ) from None


def finite(estimate: Estimate) -> Estimate:
    """For use inside `within_floats`: products of Python floats overflow without an error."""
    if not math.isfinite(estimate.value + estimate.error):
        raise OverflowError
    return estimate
