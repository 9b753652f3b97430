"""Moments of a wait whose increments are independent and alike.

Such a wait is D_0 + V, with V the wait in an M/G/1 queue whose service is an increment Δ. By
Takács's recursion, which subtracts nothing,

    E[V^k] = λ / (1 − λ·E[Δ]) · Σ_(j=1..k) C(k, j) · E[Δ^(j+1)] / (j + 1) · E[V^(k−j)].

Lists hold the moments of order 0, 1, 2 and so on.
"""

import math
from collections.abc import Sequence

import numpy as np

from expansions._series.floats import finite, within_floats
from networks import Estimate
from networks._engine import Excess, FiniteChain, Moves

from .ruin import UnstableChainError


def moments_of_sum(first: Sequence[float], second: Sequence[float]) -> list[float]:
    """Of two independent times, as far as both lists reach."""
    return [
        sum(math.comb(k, j) * first[j] * second[k - j] for j in range(k + 1))
        for k in range(min(len(first), len(second)))
    ]


def wait_moments(start: Sequence[float], step: Sequence[float], rate: float) -> list[float]:
    """From those of D_0 and of Δ, which needs one more. The rate must be stable."""
    queue, factor = [1.0], rate / (1 - rate * step[1])
    for k in range(1, len(step) - 1):
        terms = (math.comb(k, j) * step[j + 1] / (j + 1) * queue[k - j] for j in range(1, k + 1))
        queue.append(factor * sum(terms))
    return moments_of_sum(start, queue)


def one_state_moment(chain: FiniteChain, rate: float, measure: Excess) -> Estimate:
    """Its cost does not depend on how many jobs arrive during an increment."""

    def moments(moves: Moves) -> list[float]:
        powers = moves.increments[moves.kinds, None] ** np.arange(measure.power + 2)
        return list((moves.chances @ powers)[0])

    with within_floats(str(measure)):
        start, step = moments(chain.start), moments(chain.moves)
        rounding = 2e-16 * (len(chain.start.kinds) + len(chain.moves.kinds) + 32) * len(step)
        if (spare := 1 - rate * step[1]) < 100 * rounding:
            raise UnstableChainError("the increment chain is not stable at this rate")
        value = wait_moments(start, step, rate)[measure.power]
        return finite(Estimate(value, value * rounding / spare, f"direct, {chain}", basis="proven"))
