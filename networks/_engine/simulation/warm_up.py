"""How many jobs a replication discards, found by coupling.

A system that has been running and its emptied twin get the same arrivals and services. Waits are
monotone in the state, so the twin's catch up from below, and once they agree the empty start has
been forgotten. These pilot runs have random numbers of their own, so the choice biases nothing.
"""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from threading import Event

import numpy as np

from maxplus._support import progress
from networks._engine.recursion import OperatingPoint, Recursion
from networks._engine.sampling.rare_services import moment, variance
from networks._engine.vector_simulator.block import run_blocks
from networks._engine.vector_simulator.lanes import LANES
from networks._laws import Law

from .blocks import AnyProgram, new_block

_PILOT_BLOCKS = 2
_PILOT_STREAM = 0
_SHORTEST = 16
_MOST_PILOT_SHARE = 0.6  # of the work limit
_SAME_WAIT = 1e-9
_MOST_VARIABILITY = 100.0
_TILTS = 2.0 ** np.arange(-30, 8)
_RAREST = np.array([1e-6])  # a run long enough to meet rarer services has a long warm-up anyway


@dataclass(frozen=True)
class WarmUp:
    memory: int  # waits this many jobs apart are taken to be independent
    settled: bool  # False if the work limit came before the start was forgotten
    work: float = 0.0

    @property
    def jobs(self) -> int:
        """Twice the longest memory seen: if one lane in 30 outlasts that, one in 900 does this."""
        return 2 * max(self.memory, _SHORTEST)


def relaxation(recursion: Recursion, point: OperatingPoint) -> float:
    """The jobs that theory says a single queue needs to forget its start.

    That is twice its relaxation time 2(a² + c²)/(1 − ρ)² under heavy load, where a and c are the
    coefficients of variation of gaps and services, or twice the λs/(1 − ρ) jobs that one long
    service s = E[σ³]/E[σ²] delays. Coupling alone could miss a rare service or gap, or a queue that
    a long delay elsewhere hides most of the time.
    """
    gamma, idle = point.cycle_time.value, 1 - point.load
    laws = [law for law in set(recursion.services.values()) if 0 < moment(law, 2) < math.inf]
    squares = (variance(law) / max(law.mean, gamma) ** 2 for law in laws)
    variability = min(max(squares, default=0.0), _MOST_VARIABILITY)
    long_services = (
        min(moment(law, 3) / moment(law, 2), law._long_times(_RAREST)[0]) for law in laws
    )
    draining = 2 * point.rate * max(long_services, default=0.0) / idle if gamma else 0.0
    if recursion.arrivals is None or recursion.is_poisson:
        return 1 + max(4 * point.load * (1 + variability) / idle**2, draining)
    mixing = 4 * point.load * variability / idle**2 + 2 * _burst_length(recursion.arrivals, point)
    # With even gaps, waits can stay level until a path through several buffers first binds.
    passage = sum(law.mean for law in recursion.services.values() if math.isfinite(law.mean))
    passage += float(sum(arc.delay for arc in recursion.arcs))
    reach = min(sum(arc.lag for arc in recursion.arcs), point.rate * passage)
    return 1 + max(mixing, 0.0 if recursion.is_constant else draining, reach)


def _burst_length(gaps: Law, point: OperatingPoint) -> float:
    """The relaxation time 1 / I of a queue with these gaps and constant services.

    n gaps fall short of n services with a chance near exp(−nI), by Chernoff's bound. That gives
    2a²/(1 − ρ)² under heavy load, and also holds for gaps with no variance or with rare pauses.
    """
    if gaps.low >= point.load * gaps.mean:
        return 0.0
    with np.errstate(divide="ignore"):
        exponents = -np.log(gaps.laplace(_TILTS / gaps.mean)) - _TILTS * point.load
    return 1 / max(float(exponents.max()), 1e-15)


def find_warm_up(
    program: AnyProgram, expected: float, seed: int, max_work: float, executor: Executor | None
) -> WarmUp:
    """The memory of the pilot lanes, and at least the `expected` one."""
    job_work = _PILOT_BLOCKS * LANES * program.cost
    least = math.ceil(expected)
    shortest = max(_SHORTEST, least, 2 * program.longest_lag)
    # The last doubling may end near twice `longest`, and the twins run as many jobs again.
    longest = max(_SHORTEST, int(_MOST_PILOT_SHARE * max_work / (4 * job_work)))
    if shortest > longest:
        return WarmUp(longest // 8 + 1, settled=False)  # a lost cause deserves little work
    pilot = partial(_couple, program, seed, shortest, longest)
    results = []
    with progress("finding the warm-up", None) as report:
        for result in run_blocks(pilot, range(_PILOT_BLOCKS), executor):
            results.append(result)
            report(1)
    return WarmUp(
        max(least, *(result.memory for result in results)),
        all(result.settled for result in results),
        sum(result.work for result in results),
    )


def _couple(
    program: AnyProgram, seed: int, shortest: int, longest: int, stop: Event | None, index: int
) -> WarmUp:
    """Double the older system's head start until the last quarter of the waits all agree."""
    block = new_block(program, seed, (_PILOT_STREAM, index), stop)
    block.skip(shortest)
    steps = shortest
    while True:
        length, twin = block.job, block.emptied()
        memory = done = 0
        for older, younger in zip(block.waits(length), twin.waits(length), strict=True):
            apart = np.flatnonzero(younger < (1 - _SAME_WAIT) * older)
            if len(apart):
                memory = done + int(apart[-1]) // LANES + 1
            done += len(older)
        steps += 2 * length
        settled = memory <= 0.75 * length
        if settled or block.job > longest:
            return WarmUp(memory, settled, steps * LANES * program.cost)
