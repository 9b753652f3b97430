"""When the powers of a matrix become periodic.

Write B = A^c and Δ = A^k ⊗ B − A^k. An entry of A^k ⊗ B^t is a maximum of terms that are linear
in t. So if B^2 adds Δ again, and no entry is fed through B by one of a higher Δ, then every
further B adds Δ too. Once that holds for c successive k it holds for all later ones, and the first
such k is found by doubling and bisection.
"""

from typing import Any

import numpy as np

from maxplus._entries.arrays import convert, epsilons, largest_magnitude, present
from maxplus._entries.sparse import dense_of
from maxplus._products.arithmetic import identity_like, power, product
from maxplus._support import EPSILON, LimitError

from .classes import CycleClasses, cyclicity_of

MAX_WORK = 10**11  # period times size³, where the classes grow at different rates
MAX_PERIOD = 10_000  # likewise
MAX_FLOAT_DOUBLINGS = 40


def transient_of(classes: CycleClasses) -> int:
    graph = classes.graph
    period = cyclicity_of(classes.critical)
    # With one rate, A^(k+c) = λ^c ⊗ A^k at one k gives it at all later ones.
    phases = period if len(classes.means) > 1 else 1
    if phases > MAX_PERIOD or phases * graph.size**3 > MAX_WORK:
        raise LimitError(
            f"the transient of {graph.size:,} nodes with period {period:,} is past the work limit"
        )
    weights, tolerance = graph.weights, 0.0
    if classes.scale is None:
        tolerance = 16 * classes.analysis.tie
        weights = weights.astype(np.float64) - max(classes.means, default=0)
    matrix = dense_of(graph.heads, graph.tails, weights, (graph.size, graph.size))
    jump = power(matrix, period)
    noise = tolerance * period * largest_magnitude(graph.weights) if tolerance else 0

    def settled(current: np.ndarray) -> bool:
        for _ in range(phases):
            if not _grows_linearly(current, jump, tolerance, noise):
                return False
            current = product(matrix, current)
        return True

    if settled(identity_like(matrix)):
        return 0
    squares = [matrix]
    while not settled(squares[-1]):
        if tolerance and len(squares) > MAX_FLOAT_DOUBLINGS:
            raise LimitError("the transient is too long to find in floats; use Fractions")
        squares.append(product(squares[-1], squares[-1]))
    last_unsettled, current = 0, identity_like(matrix)
    for doublings in reversed(range(len(squares) - 1)):
        trial = product(squares[doublings], current)
        if not settled(trial):
            last_unsettled, current = last_unsettled + 2**doublings, trial
    return last_unsettled + 1


def _grows_linearly(start: np.ndarray, jump: np.ndarray, tolerance: float, noise: float) -> bool:
    once = product(jump, start)
    kept = present(start)
    if (present(once) != kept).any():
        return False
    twice = product(jump, once)
    first, second, third = (_summable(array[kept]) for array in (start, once, twice))
    slack = tolerance * abs(third) + noise if tolerance else 0
    gains = second - first
    if (abs(third - second - gains) > slack).any():
        return False
    rates = epsilons(start.shape, gains.dtype)
    rates[kept] = gains
    pattern = convert(np.where(present(jump), 0, EPSILON), gains.dtype)
    return bool((product(pattern, rates)[kept] - gains <= 2 * np.max(slack, initial=0)).all())


def _summable(values: np.ndarray) -> Any:
    too_large = values.dtype == np.int64 and largest_magnitude(values) >= 2**60
    return values.astype(object) if too_large else values
