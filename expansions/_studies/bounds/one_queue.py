"""Upper bounds in closed form from ordinary moments, for heavy tails and rare long times.

A path meets each service and delay of a job at most once. So the wait is at most the times that can
precede the target within its own job, plus the wait in a queue whose service is all of a job's
times together. That needs Poisson arrivals. For a single queue it is the wait itself.
"""

import math
from collections.abc import Iterable
from functools import reduce

import numpy as np

from expansions._solvers.direct import moments_of_sum, wait_moments
from maxplus import MaxPlusError
from networks import Law
from networks._engine import Excess, Measure, Quantile, Recursion, delaying_nodes

_ORDERS = 6  # of the moments that may bound a tail
_MARGIN = 1e-12


def wait_above_by_moments(recursion: Recursion, rate: float, measure: Measure) -> float:
    """At least the measure, in the long run and for every job; inf if that queue is unstable."""
    power = measure.power if isinstance(measure, Excess) else 0
    orders = range(max(power, _ORDERS) + 2)
    delay = np.float64(sum(arc.delay for arc in recursion.arcs))

    def moments(nodes: Iterable[int]) -> list[float]:
        laws = (recursion.services[node] for node in nodes if node in recursion.services)
        each = ([_moment_above(law, k) for k in orders] for law in laws)
        return reduce(moments_of_sum, each, [delay**k for k in orders])

    with np.errstate(all="ignore"):
        step = moments(recursion.services)
        if not rate * step[1] < 1 - _MARGIN:
            return math.inf
        found = wait_moments(moments(delaying_nodes(recursion, 0)), step, rate)
        bounds = [_by_markov(measure, k, found[k]) for k in range(max(power, 1), len(found))]
    return float(min((x for x in bounds if x >= 0), default=math.inf)) * (1 + _MARGIN)


def _moment_above(law: Law, order: int) -> float:
    try:
        return law.moment(order) * (1 + order * (_MARGIN + law._accuracy))
    except MaxPlusError:  # too large, or too nearly infinite to compute
        return math.inf


def _by_markov(measure: Measure, order: int, moment: float) -> float:
    """((w − x)⁺)^p ≤ c·w^order for all w, with the c that makes the two touch."""
    if isinstance(measure, Quantile):
        return float((moment / (1 - measure.probability)) ** (1 / order))
    assert isinstance(measure, Excess)
    power, rest = measure.power, order - measure.power
    far = (rest / np.float64(order * measure.threshold)) ** rest
    return float(moment * (power / order) ** power * far)
