"""A fork-join queue solved at given capacities."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maxplus import UnstableError
from maxplus._support import Floats, Integers
from networks.queues._arguments import look_up, read_only
from networks.queues._draining import DrainingTime

from .chain import EDGE_MASS, admission, joint_law


@dataclass(eq=False)
class CappedSolution:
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


def _merge_first_axes(law: Floats) -> Floats:
    """The law of (max(n_1, n_2), n_3, …)."""
    if len(law) < law.shape[1]:
        law = law.swapaxes(0, 1)
    merged = np.zeros((len(law), *law.shape[2:]))
    for count in range(law.shape[1]):
        merged[count] += law[:count, count].sum(axis=0)
        merged[count:] += law[count:, count]
    return merged
