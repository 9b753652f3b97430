"""The recursion for the coefficients, in any arithmetic.

Q is the generator without arrivals and A the effect of one arrival. Let h(s) be the mean of G(time
until the newest job's target event) from state s, and N·g the u with −Q·u = g that is 0 in the
empty state ∅. The stationary law Σ λ^k·π_k has π_k·Q = π_(k−1)·(I − A), and c_k = π_k·A·h. Applied
to functions of the state instead of laws, that is

    g_0 = A·h,    c_k = g_k(∅),    g_(k+1) = (A − I)·N·(g_k − c_k).

Each step needs one layer of states less than the one before.
"""

import math
from fractions import Fraction
from typing import Any, Protocol

from numpy.typing import NDArray

from expansions._series.jobs import jobs_needed
from networks._engine import Expectation, Transform, as_fraction

from .draining import Draining

Vector = NDArray[Any]  # a function of the state; its first axis is the states


class Arithmetic(Protocol):
    """Each method gives a function of the states that `depth` arrivals lead to."""

    chain: Draining

    def waiting(self, depth: int) -> Vector:
        """1 where the newest job's target event is still to come, and 0 elsewhere."""

    def arrived(self, values: Vector, depth: int) -> Vector:
        """A·values."""

    def drained(self, values: Vector, depth: int, shift: Fraction = Fraction(0)) -> Vector:
        """The u with (shift − Q)·u = values that is 0 in the empty state."""


def time_to_come(arithmetic: Arithmetic, measure: Expectation, depth: int) -> Vector:
    """h for G(x) = x^r / r!, or for (1 − exp(−θx)) / θ; any threshold is left to the caller."""
    values = arithmetic.waiting(depth)
    if isinstance(measure, Transform):
        return arithmetic.drained(values, depth, as_fraction(measure.theta))
    for _ in range(measure.power):
        values = arithmetic.drained(values, depth)
    return values


def scale_and_offset(measure: Expectation) -> tuple[Fraction, int]:
    """The measure's own G is the scale times that of `time_to_come`, plus the offset."""
    if isinstance(measure, Transform):
        return -as_fraction(measure.theta), 1
    return Fraction(math.factorial(measure.power)), 0


def series_of(arithmetic: Arithmetic, ahead: Vector, terms: int, job: int | None) -> list[Any]:
    """The coefficients for the function h that is `ahead`."""
    seen = arithmetic.arrived(ahead, jobs_needed(terms, job) - 1)
    if job is not None and job < terms - 1:
        return _series_of_job(arithmetic, seen, terms, job)
    found = [seen[:1].copy()[0]]
    for depth in range(terms - 1, 0, -1):
        drained = arithmetic.drained(seen - seen[:1], depth)
        seen = arithmetic.arrived(drained, depth - 1)
        seen -= drained[: len(seen)]
        found.append(seen[:1].copy()[0])
    return found


def _series_of_job(arithmetic: Arithmetic, seen: Vector, terms: int, job: int) -> list[Any]:
    """Go back one job at a time: g becomes A·u, where (λ − Q)·u = λ·g as series in λ."""
    layers = arithmetic.chain.layers
    nothing = seen - seen
    series = [seen, *[nothing] * (terms - 1)]
    for left in range(job, 0, -1):
        rest = nothing  # g − u, in the order before
        for order, function in enumerate(series):
            depth = min(left, terms - order)
            before = arithmetic.drained(rest, depth) + function[:1]
            size = layers[min(left, terms - order - 1)]
            rest = function[:size] - before[:size]
            series[order] = arithmetic.arrived(before, depth - 1)
    return [function[0] for function in series]


def depths_visited(terms: int, job: int | None) -> list[int]:
    """The depth of each step of `series_of`, from which its cost follows."""
    if job is None or job >= terms - 1:
        return list(range(1, terms + 1))
    return [job + 1, *(min(left, terms - k) for left in range(1, job + 1) for k in range(terms))]
