"""A fork-join queue solved at given capacities, and the search for capacities that suffice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maxplus import UnstableError

from ._arguments import Floats, read_only
from ._draining import DrainingTime
from ._fork_join_chain import EDGE_MASS, MAX_STATES, admission, check_size, joint_law, level_count

# Growing stops here, well short of the limit for capacities that a user asks for.
_GROWN_STATES = MAX_STATES // 2
_COARSEST_TOLERANCE = 1e-2


@dataclass(eq=False)
class Solution:
    arrival_rate: float
    rates: tuple[float, ...]
    capacities: tuple[int, ...]
    edge_mass: float = EDGE_MASS
    guess: Floats | None = None

    @cached_property
    def _admission(self) -> tuple[float, float]:
        return admission(self.arrival_rate, self.rates, self.capacities)

    @property
    def blocking_probability(self) -> float:
        return self._admission[0]

    @property
    def throughput(self) -> float:
        return self.arrival_rate * self._admission[1]

    @property
    def is_stable(self) -> bool:
        # A tie comes out of the sweeps a little to either side.
        return self.arrival_rate < self.rates[0] or self.throughput < self.rates[0] * (1 - 1e-12)

    def check_stable(self) -> None:
        if not self.is_stable:
            raise UnstableError(
                "unstable: channel 1 needs λ(1 − P_b) < μ1, but jobs are admitted at rate "
                f"{self.throughput:g} and it serves at rate {self.rates[0]:g}"
            )

    @cached_property
    def joint(self) -> Floats:
        self.check_stable()
        load = min(self.throughput, self.arrival_rate) / self.rates[0]
        guess, self.guess = self.guess, None  # as large as the result, so not kept
        return read_only(
            joint_law(self.arrival_rate, self.rates, self.capacities, load, self.edge_mass, guess)
        )

    @cached_property
    def jobs(self) -> Floats:
        """The law of max n_j, folded in one channel at a time."""
        law = self.joint
        while law.ndim > 1:
            law = _merge_first_axes(law)
        return law

    def jobs_moment(self, order: int) -> float:
        return float(self.jobs @ np.arange(len(self.jobs), dtype=float) ** order)

    @cached_property
    def wait(self) -> DrainingTime:
        return DrainingTime(self._admitting, self.rates, 0)

    @cached_property
    def response(self) -> DrainingTime:
        return DrainingTime(self._admitting, self.rates, 1)

    @cached_property
    def mean_wait(self) -> float:
        return self.wait.mean()

    @property
    def _admitting(self) -> Floats:
        return self.joint[(slice(-1),) * len(self.rates)]


def _merge_first_axes(law: Floats) -> Floats:
    """The law of (max(n_1, n_2), n_3, …)."""
    if len(law) < law.shape[1]:
        law = law.swapaxes(0, 1)
    merged = np.zeros((len(law), *law.shape[2:]))
    for count in range(law.shape[1]):
        merged[count] += law[:count, count].sum(axis=0)
        merged[count:] += law[count:, count]
    return merged


def grown_solution(
    arrival_rate: float, rates: tuple[float, ...], tolerance: float
) -> tuple[Solution, float]:
    """The solution without losses, and the relative change of its means in the last step.

    Each step cuts the error about tenfold, so the change overstates the error that is left.
    """
    loads = [arrival_rate / rate for rate in rates]
    advice = "give capacities, or pass to_network() to networks.simulate"
    check_size(_shape(loads, max(tolerance, _COARSEST_TOLERANCE) / 10), advice)
    error = tolerance / 2
    while error < _COARSEST_TOLERANCE and math.prod(_shape(loads, error / 10)) > _GROWN_STATES:
        error *= 2
    shape = _shape(loads, error / 10)

    capacities = [size - 1 for size in _shape(loads, error)[1:]]
    solution = Solution(arrival_rate, rates, tuple(capacities), error)
    previous = _means(solution)
    while True:
        error /= 10
        capacities = [
            max(size - 1, old + 1) for size, old in zip(shape[1:], capacities, strict=True)
        ]
        solution = Solution(arrival_rate, rates, tuple(capacities), error, solution.joint)
        means = _means(solution)
        change = float(np.abs(means / previous - 1).max())
        shape = _shape(loads, error / 10)
        if change <= tolerance or math.prod(shape) > _GROWN_STATES or error < tolerance / 1e4:
            return solution, change
        previous = means


def _means(solution: Solution) -> Floats:
    jobs = solution.jobs_moment(1)
    return np.array([jobs, jobs / solution.throughput, solution.mean_wait])


def _shape(loads: Sequence[float], error: float) -> list[int]:
    """Sizes at which M/M/1/K misses the mean wait of M/M/1 by about `error`: K(1−ρ)ρ^(K−1)."""
    sizes = [level_count(loads[0], error)]
    for load in loads[1:]:
        capacity = 1.0
        for _ in range(5):
            excess = (len(loads) - 1) * max(capacity * (1 - load), 1) / error
            capacity = 1 + math.log(excess) / -math.log(load)
        sizes.append(math.ceil(capacity) + 1)
    return sizes
