"""A network beside a solved one on the same random numbers, so only their difference is sampled."""

import numba
import numpy as np
from scipy.stats import t as student

from benchmarks.calibration.models import Model, Time

from .laws import Law, Truth

_RUNS = 40
_WARM_UP = 0.1  # of a run
_FEW_RUNS = 20  # with any difference at all; their spread is then no guide by itself
_RING = 1024  # jobs remembered, more than any lag


def waits(model: Model, arrivals: np.ndarray, services: np.ndarray) -> np.ndarray:
    """Job by job, from an empty start; `services` has a column for each station."""
    return _waits(np.array(model.arcs()), 2 * np.array(model.firsts), arrivals, services)


@numba.njit
def _waits(arcs, firsts, arrivals, services):
    end = arcs[-1, 0]
    times, found = np.zeros((_RING, end + 1)), np.empty(len(arrivals))
    for n in range(len(arrivals)):
        now = n % _RING
        for first in firsts:
            times[now, first] = arrivals[n]
        for k in range(len(arcs)):  # the times left from `_RING` jobs ago are earlier still
            time = times[(n - arcs[k, 2]) & (_RING - 1), arcs[k, 1]] + arcs[k, 3]
            if arcs[k, 4] >= 0:
                time += services[n, arcs[k, 4]]
            times[now, arcs[k, 0]] = max(time, times[now, arcs[k, 0]])
        found[n] = times[now, end] - arrivals[n]
    return found


def _drawn(law: Time, generator: np.random.Generator, count: int) -> np.ndarray:
    if not law.atoms:
        return law.mean * generator.standard_exponential(count)
    (low, chance), (high, _) = law.atoms[0], law.atoms[-1]
    return low + (high - low) * (generator.random(count) >= float(chance))


class PairedLaw:
    """Services are exponential or on two points. `base` has the first stations of `model`."""

    kinds = ("mean", "moment", "sf", "lateness")

    def __init__(
        self, model: Model, base: Model, solved: Law, rate: float, services: int, seed: int
    ) -> None:
        self.solved, self._pairs = solved, []
        generator, jobs = np.random.default_rng(seed), services // len(model.stations) // _RUNS
        skipped = int(_WARM_UP * jobs)
        self._jobs = jobs - skipped
        for _ in range(_RUNS):
            arrivals = np.cumsum(generator.standard_exponential(jobs)) / rate
            drawn = np.array([_drawn(s.service, generator, jobs) for s in model.stations], float).T
            own, other = (waits(each, arrivals, drawn)[skipped:] for each in (model, base))
            differs = own != other
            self._pairs.append((own[differs], other[differs]))
        self._episode = max(1.0, rate * solved.ppf(0.99).value)  # the jobs that one jam holds up

    def _shifted(self, solved: Truth, function, size: float) -> Truth:
        """`size` is what one job may add in a jam of a kind that the runs have not met."""
        sums = np.array([(function(own) - function(other)).sum() for own, other in self._pairs])
        error = student.ppf(0.975, _RUNS - 1) * sums.std(ddof=1) / np.sqrt(_RUNS)
        if np.count_nonzero(sums) < _FEW_RUNS:
            error += 3 * max(np.abs(sums).max(), self._episode * size) / _RUNS
        return Truth(
            solved.value + sums.mean() / self._jobs, solved.error + error / self._jobs, True
        )

    def mean(self) -> Truth:
        return self.moment(1)

    def moment(self, order: int) -> Truth:
        solved = self.solved.moment(order)
        return self._shifted(solved, lambda wait: wait**order, solved.value)

    def sf(self, x: float) -> Truth:
        return self._shifted(self.solved.sf(x), lambda wait: 1.0 * (wait > x), 1)

    def lateness(self, x: int) -> Truth:
        size = self.solved.mean().value
        return self._shifted(self.solved.lateness(x), lambda wait: np.maximum(wait - x, 0), size)
