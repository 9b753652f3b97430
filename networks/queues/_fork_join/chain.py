"""A fork-join queue solved at given capacities, so that only its first channel is unbounded.

The first channel is the level of a QBD and the others are its phase. Logarithmic reduction takes
time as the cube of the phases, so where it is cheaper the level is cut off and the chain swept.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maxplus import LimitError, UnstableError
from maxplus._support import Floats, Integers, read_only
from networks.queues._arguments import look_up
from networks.queues._draining import DrainingTime
from networks.queues._qbd.blocks import MAX_PHASES
from networks.queues._qbd.process import QBD

from .relaxation import finite_law

MAX_STATES = 50_000_000
EDGE_MASS = 1e-15
_PASS_FLOPS = 20  # of one pass of the reduction, over phases³: six products and an inverse
_UPDATE_FLOPS = 300  # of a matrix product, done in the time that a sweep takes over one state
_LEAST_SWEEPS, _SWEEPS_PER_GAP = 20, 6
_DRIFT_PER_PLACE, _MOST_DRIFT, _OVERLOADED_DRIFT = 10, 500, 20  # levels² crossed in a sweep


def level_count(load: float, edge_mass: float = EDGE_MASS) -> int:
    """Enough levels for a geometric law of this ratio, even when only the busy ones count."""
    return 3 + math.ceil(math.log(edge_mass / 10) / math.log(load))


def check_size(shape: Sequence[int], advice: str) -> None:
    if (states := math.prod(shape)) > MAX_STATES:
        count = f"{states:,}" if states < 1e15 else f"about 1e{math.log10(states):.0f}"
        raise LimitError(
            f"the fork-join chain needs {count} states, past the limit of {MAX_STATES:,}; {advice}"
        )


@dataclass(eq=False)
class CappedSolution:
    arrival_rate: float
    rates: tuple[float, ...]
    capacities: tuple[int, ...]
    edge_mass: float = EDGE_MASS
    guess: Floats | None = None

    @cached_property
    def _admission(self) -> tuple[float, float]:
        """P_b and 1 − P_b, each summed by itself. They do not depend on the first channel."""
        if not self.capacities:
            return 0.0, 1.0
        sizes = [capacity + 1 for capacity in self.capacities]
        phases = finite_law(self.arrival_rate, self.rates[1:], sizes, floor=1e-50)
        blocked = 0.0
        for _ in sizes:
            blocked += phases[-1].sum()
            phases = phases[:-1].sum(axis=0)
        return float(blocked), float(phases)

    @property
    def blocking_probability(self) -> float:
        self._check_stable()
        return self._admission[0]

    @property
    def throughput(self) -> float:
        self._check_stable()
        return self._admitted_rate

    @property
    def _admitted_rate(self) -> float:
        return self.arrival_rate * self._admission[1]

    @property
    def is_stable(self) -> bool:
        # A tie comes out of the sweeps a little to either side.
        rate = self.rates[0]
        return self.arrival_rate < rate or self._admitted_rate < rate * (1 - 1e-12)

    def _check_stable(self) -> None:
        if not self.is_stable:
            raise UnstableError(
                "unstable: channel 1 needs λ(1 − P_b) < μ1, but jobs are admitted at rate "
                f"{self._admitted_rate:g} and it serves at rate {self.rates[0]:g}"
            )

    @cached_property
    def joint(self) -> Floats:
        """x(n), up to a level beyond which less than `edge_mass` lies."""
        arrival_rate, rates, edge_mass = self.arrival_rate, self.rates, self.edge_mass
        load = min(self.throughput, arrival_rate) / rates[0]
        guess, self.guess = self.guess, None  # as large as the result, so not kept
        shape = [level_count(load, edge_mass), *(capacity + 1 for capacity in self.capacities)]
        advice = (
            f"channel 1, at load {load:.6g}, takes many levels: lower the load or the capacities"
        )
        check_size(shape, advice)
        chain = None
        if _reduction_is_cheaper(arrival_rate, rates, shape):
            chain = QBD(*blocks(arrival_rate, rates, self.capacities))
        while True:
            if chain is None:
                law = finite_law(arrival_rate, rates, shape, floor=edge_mass / 1000, guess=guess)
            else:
                law = _first_levels(chain, shape[0]).reshape(shape)
            if law[-1].sum() <= edge_mass * (1 - load):
                return read_only(law)
            del law
            shape[0] += 1 + shape[0] // 3
            check_size(shape, advice)

    @cached_property
    def jobs(self) -> Floats:
        """The law of max n_j, folded in one channel at a time."""
        law = self.joint
        while law.ndim > 1:
            law = _merge_first_axes(law)
        return law

    def marginal(self, channel: int) -> Floats:
        return self.joint.sum(axis=tuple(set(range(len(self.rates))) - {channel}))

    def jobs_pmf(self, counts: Integers) -> Floats:
        return look_up(self.jobs, counts)

    def jobs_moment(self, order: int) -> float:
        return float(self.jobs @ np.arange(len(self.jobs), dtype=float) ** order)

    @cached_property
    def wait(self) -> DrainingTime:
        return DrainingTime(self._admitting, self.rates, 0, self.edge_mass)

    @cached_property
    def response(self) -> DrainingTime:
        return DrainingTime(self._admitting, self.rates, 1, self.edge_mass)

    @cached_property
    def mean_wait(self) -> float:
        return self.wait.mean()

    @property
    def _admitting(self) -> Floats:
        return self.joint[(slice(-1),) * len(self.rates)]


def _first_levels(chain: QBD, count: int) -> Floats:
    """x_k = x_0·R^k, a row for each level."""
    rows = np.empty((count, len(chain.rate_matrix)))
    rows[0] = chain.level(0)
    for level in range(1, count):
        np.matmul(rows[level - 1], chain.rate_matrix, out=rows[level])
    return rows


def _merge_first_axes(law: Floats) -> Floats:
    """The law of (max(n_1, n_2), n_3, …)."""
    if len(law) < law.shape[1]:
        law = law.swapaxes(0, 1)
    merged = np.zeros((len(law), *law.shape[2:]))
    for count in range(law.shape[1]):
        merged[count] += law[:count, count].sum(axis=0)
        merged[count:] += law[count:, count]
    return merged


def blocks(
    arrival_rate: float, rates: Sequence[float], capacities: Sequence[int]
) -> tuple[Floats, Floats, Floats]:
    """The blocks up, local and down, with the phases in lexicographic order."""
    sizes = [capacity + 1 for capacity in capacities]
    count = math.prod(sizes)
    phases = np.arange(count).reshape(sizes)
    up, local = np.zeros((count, count)), np.zeros((count, count))
    up[phases[(slice(-1),) * len(sizes)], phases[(slice(1, None),) * len(sizes)]] = arrival_rate
    for axis, rate in enumerate(rates[1:]):
        along = np.moveaxis(phases, axis, 0)
        local[along[1:], along[:-1]] = rate
    np.fill_diagonal(local, -(up.sum(axis=1) + local.sum(axis=1) + rates[0]))
    return up, local, rates[0] * np.eye(count)


def _reduction_is_cheaper(
    arrival_rate: float, rates: Sequence[float], shape: Sequence[int]
) -> bool:
    """Compare rough counts of floating-point operations; the constants were fitted to timings."""
    levels, phases = shape[0], math.prod(shape[1:])
    if phases > MAX_PHASES:
        return False
    # A disturbance drifts through the levels once, and diffuses where a short side slows that.
    sweeps = _LEAST_SWEEPS + levels + levels**2 / min(_DRIFT_PER_PLACE * min(shape), _MOST_DRIFT)
    # With several overloaded channels, the gaps between them relax only by diffusion.
    if overloaded := [size for rate, size in zip(rates, shape, strict=True) if rate < arrival_rate]:
        sweeps += _SWEEPS_PER_GAP * max(overloaded) ** 2 + levels**2 / _OVERLOADED_DRIFT
    return _PASS_FLOPS * phases**3 * math.log2(levels) < _UPDATE_FLOPS * sweeps * levels * phases
