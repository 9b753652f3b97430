"""The cycle times of buffer plans. Work is counted in about nanoseconds of one core."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial

import numpy as np

from maxplus._support import UNSEEN, Floats, Integers, run_tasks, student_factor
from networks import Estimate
from networks._engine import LANES, BufferFamily, Recursion, bottleneck

Plan = tuple[int, ...]

_FEWEST_BLOCKS, _MOST_BLOCKS = 2, 16  # of `LANES` runs each
_FEWEST_JOBS = 256  # in a run
_JOBS_PER_PLACE = 20  # so that the buffers fill early in a run
_JOBS_PER_RARITY = 10  # so that each run meets several of the rare long services
_LONG_RUN = 32  # times the shortest: from here on, more runs serve as well, and fill more cores
_MOST_STATES = 200_000  # of a chain that is solved: a second or two


class Trials:
    """`effort` is the number of jobs in a run, times the blocks of runs."""

    def __init__(
        self, family: BufferFamily, tolerance: float, seed: int, executor: Executor | None
    ) -> None:
        self.family, self.tolerance = family, tolerance
        self.spent = 0.0
        self.advance: Callable[[float], object] = lambda work: None
        self._executor = executor
        self._seeds = np.random.default_rng(seed)
        self._known: dict[Plan, Estimate] = {}

    def least_effort(self, places: int, plans: int, work: float) -> int:
        """Enough for runs to be typical, but no more than so many `plans` get for the `work`."""
        affordable = work / self.cost(plans, _FEWEST_BLOCKS)
        return _FEWEST_BLOCKS * int(max(min(self._shortest_run(places), affordable), _FEWEST_JOBS))

    def cost(self, plans: int, effort: int) -> float:
        return self.family.sampling_cost(plans) * effort

    def sample(self, plans: Integers, effort: int) -> Floats:
        """A row of cycle times for each plan, on draws that no other call sees."""
        pairs = effort / (2 * _LONG_RUN * self._shortest_run(int(plans[0].sum())))
        blocks = min(max(2 * int(pairs), _FEWEST_BLOCKS), _MOST_BLOCKS)
        seeds = [self._seed() for _ in range(blocks)]
        return self.family.samples(plans, seeds, effort // blocks, self._executor, self._spend)

    def cycle_times(self, plans: list[Plan], cost: float = 0.0) -> list[Estimate]:
        """Each plan on its own: exact where that is cheap, and otherwise on fresh draws."""
        new = [plan for plan in plans if plan not in self._known]
        task = partial(_cycle_time, self.tolerance, self._seed())
        found = run_tasks(task, map(self.family.recursion, new), self._executor)
        for plan, cycle_time in zip(new, found, strict=True):
            self._known[plan] = cycle_time
            self._spend(cost)
        return [self._known[plan] for plan in plans]

    def _shortest_run(self, places: int) -> float:
        return max(_FEWEST_JOBS, _JOBS_PER_PLACE * places, _JOBS_PER_RARITY * self.family.rarity)

    def _seed(self) -> int:
        return int(self._seeds.integers(2**62))

    def _spend(self, work: float) -> None:
        self.spent += work
        self.advance(work)


def behind(
    samples: Floats, leader: int, effort: int, comparisons: int = 1
) -> tuple[Floats, Floats]:
    """By what share each row's cycle time exceeds the leader's, and the 95% error of that.

    Plans that the draws do not tell apart may still differ in events too rare to have come up.
    """
    runs = samples.shape[1]
    ratios = samples.mean(axis=1) / samples[leader].mean()
    residuals = (samples - ratios[:, None] * samples[leader]) / samples[leader].mean()
    spread = residuals.std(axis=1, ddof=1) / math.sqrt(runs)
    unseen = UNSEEN / (LANES * effort)
    return ratios - 1, student_factor(runs - 1, comparisons) * spread + unseen


def _cycle_time(tolerance: float, seed: int, recursion: Recursion) -> Estimate:
    return recursion.with_caveats(bottleneck(recursion, tolerance, seed, _MOST_STATES).cycle_time)
