"""`allocate`: the best split of some buffer places, or the fewest that reach a throughput."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from maxplus import LimitError, MaxPlusError, MaxPlusWarning, ModelError
from maxplus._support import (
    checked_executor,
    checked_seed,
    checked_tolerance,
    either,
    keyword,
    located,
    progress,
    real_number,
    whole_number,
)
from networks import Network
from networks._engine import BufferFamily, Recursion, bottleneck, recursion_of

from .results import MOST_RUNNERS_UP, Allocation
from .search import even_split, search
from .trials import Plan, Trials
from .verdict import judged

MAX_LINKS = 300
MAX_PLACES = 100_000
DEFAULT_TOLERANCE = 3e-4

# In about nanoseconds of one core. Most searches meet the tolerance long before these limits.
_SEARCH_WORK = 2.5e10
_JUDGING_WORK = 6e9
_TARGET_SHARE = 0.4  # of both, for each number of places that a target has searched in full
_SCOUTING_WORK = 1e9  # for each that is tried on the way there
_SCOUTING_GRAIN = 0.03  # of the places: the way there need not be found more finely
_NEXT_BEST = 3


def allocate(
    network: Network,
    buffers: int | None = None,
    *,
    throughput: float | None = None,
    fixed: Iterable[Any] | Mapping[Any, int | None] = (),
    tolerance: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
) -> Allocation:
    """Place buffers for the highest throughput, or find the fewest places that reach a target.

    Throughput is that of a network whose material never runs out. Plans are solved exactly where
    that is cheap. Otherwise they are simulated on the same random numbers, and the chosen plan is
    judged on fresh ones.

    Parameters
    ----------
    network : Network
        The model. The buffers that it has are ignored, except on `fixed` links.
    buffers : int, optional
        The waiting places to share out among the links that are not fixed.
    throughput : float, optional
        Instead of `buffers`: the jobs per unit of time to reach. A plan counts only if its
        throughput less its error is at least this.
    fixed : list or mapping, optional
        Links that keep their buffers, each as `(from, to)` or as a station's name, which means the
        links into it. A mapping gives them other sizes; None is unlimited.
    tolerance : float, optional
        The share of the throughput that is too small to matter: simulation stops once the errors
        are below it, or at the work limit. The default is 3e-4.
    seed : int, optional
        The same seed gives the same plan and numbers, on any executor.
    executor : concurrent.futures.Executor, optional
        Where the plans are simulated or solved; all local cores by default.

    Returns
    -------
    Allocation
        The plan, with its gain over an even split and its runners-up.

    Raises
    ------
    MaxPlusError
        If an option is not valid, no link is free, a law is only partly known, or even unlimited
        buffers would not reach `throughput`.
    LimitError
        Past 300 free links or 100,000 places.

    Examples
    --------
    >>> from expansions import allocate
    >>> import networks
    >>> line = networks.tandem([f"exponential(rate={rate})" for rate in (6, 7, 7)])
    >>> plan = allocate(line, buffers=18)
    >>> plan.buffers, f"{plan.throughput:.4f}"
    ({('s1', 's2'): 11, ('s2', 's3'): 7}, '5.7761')
    """
    if (buffers is None) == (throughput is None):
        raise MaxPlusError(
            either(
                buffers="the places to share out", throughput="the jobs per unit of time to reach"
            )
        )
    if throughput is None:
        buffers = whole_number("buffers", buffers)
        if buffers > MAX_PLACES:
            raise LimitError(f"{buffers:,} places are past the limit of {MAX_PLACES:,}")
    else:
        throughput = real_number("throughput", throughput, above=0)
    tolerance = DEFAULT_TOLERANCE if tolerance is None else tolerance
    tolerance = checked_tolerance(tolerance)
    study = _Study(network, fixed, tolerance, checked_seed(seed), checked_executor(executor))
    if throughput is not None:
        return study.fewest_places(throughput)
    assert buffers is not None
    with progress("placing buffers", _SEARCH_WORK + _JUDGING_WORK) as study.trials.advance:
        return study.best_split(buffers)


class _Study:
    def __init__(
        self, network: Network, fixed: Any, tolerance: float, seed: int, executor: Executor | None
    ) -> None:
        if not isinstance(network, Network):
            raise ModelError(
                f"buffers belong to the links of a Network, not to {type(network).__name__}; "
                "see networks.load"
            )
        self._network, links = _free_links(network, fixed)
        self._seed = seed
        self._open = self._recursion(dict.fromkeys(links))
        for node, law in self._open.services.items():
            if not law._is_known:
                raise MaxPlusError(
                    f'station "{self._open.stations[node]}": the best buffers depend on the whole '
                    f"law, of which {law._label()} gives only a part; give a law that fits it, and "
                    "then bound the throughput of the plan"
                )
        self._slowest = bottleneck(self._open, tolerance, seed)
        if math.isinf(self._slowest.cycle_time.value):
            raise MaxPlusError(f"no buffer can help: {self._slowest} has an infinite mean service")
        if not self._slowest.cycle_time.value:
            raise MaxPlusError("no service takes any time, so there is no capacity to approach")
        self._unlimited = self._open.with_caveats(self._slowest.capacity)
        self.trials = Trials(BufferFamily(links, self._recursion), tolerance, seed, executor)
        self._near: Plan | None = None

    def best_split(self, places: int, share: float = 1.0) -> Allocation:
        finalists = search(self.trials, places, share * _SEARCH_WORK, self._near)
        even = even_split(places, len(self.trials.family.links))
        plans = judged(
            self.trials, finalists, even, self._slowest.cycle_time, share * _JUDGING_WORK
        )
        self._near = next(iter(plans))
        chosen, *others = plans.values()
        tied = [plan for plan in others if plan.lead.value <= plan.lead.error]
        worse = [plan for plan in others if plan.lead.value > plan.lead.error]
        if even not in finalists.plans:  # it is shown anyway, and need not be among the best
            worse = [plan for plan in worse if plan is not plans[even]]
        return Allocation(
            _changed(self._network, chosen.buffers),
            chosen.buffers,
            chosen.throughput,
            plans[even],
            tuple(tied[:MOST_RUNNERS_UP]),
            tuple(worse[:_NEXT_BEST]),
            finalists.exhaustive,
            finalists.tried,
            self._unlimited,
            self._seed,
        )

    def fewest_places(self, target: float) -> Allocation:
        """A larger buffer never lowers the throughput, so the number of places can be bisected."""
        self._require_attainable(target)
        # A simulated plan has to clear the target by its error, and there must be room for that.
        self.trials.tolerance = min(
            self.trials.tolerance, max(self._unlimited.value / target - 1, 1e-6) / 4
        )
        best = cache(lambda places: self.best_split(places, _TARGET_SHARE))

        def surely_reaches(places: int) -> bool:
            return bool(best(places).throughput.value - best(places).throughput.error >= target)

        with progress("finding the fewest places", None) as self.trials.advance:
            scouted = partial(self._seems_to_reach, target=target)
            places = _fewest(scouted, 0, lambda places: int(_SCOUTING_GRAIN * places))
            if places is not None:
                # The shortfall falls about as 1 / places, or faster. Nearer numbers are alike.
                error, room = best(places).throughput.error, self._unlimited.value - target
                alike = int(places * min(error / room, 1) / 4) if room > 0 else 0
                places = _fewest(surely_reaches, places, lambda _: alike)
            while places and surely_reaches(places - 1):
                places -= 1
        if places is None:
            raise LimitError(
                f"throughput {target:.10g} is not shown to be reached with {MAX_PLACES:,} places, "
                f"which is the limit; it is too near the {self._unlimited} of unlimited buffers"
            )
        fewer = best(places - 1).throughput if places else None
        return replace(best(places), target=target, one_fewer=fewer)

    def _require_attainable(self, target: float) -> None:
        """Finite buffers can match unlimited ones only if no service is unboundedly long."""
        most = self._unlimited
        bounded = all(math.isfinite(law.high) for law in self._open.services.values())
        if target < most.value - most.error or (target == most.value and bounded):
            return
        relation = "is above" if target > most.value + most.error else "cannot be told from"
        raise MaxPlusError(
            f"no buffers reach throughput {target:.10g}: it {relation} the capacity with unlimited "
            f"ones, {most}, set by {self._slowest}"
        )

    def _seems_to_reach(self, places: int, target: float) -> bool:
        trials = self.trials
        finalists = search(trials, places, _SCOUTING_WORK, self._near)
        self._near = finalists.plans[0]
        if finalists.solving_cost:
            times = trials.cycle_times(finalists.plans, finalists.solving_cost)
            return min(time.value for time in times) * target <= 1
        # The likeliest plan gets a run of its own, for a quarter of the work of the search.
        effort = max(finalists.effort, int(_SCOUTING_WORK / 4 / trials.cost(1, 1)))
        time = trials.sample(np.array([self._near]), effort).mean()
        # Where stations are balanced, n places take about n² jobs to fill. A shorter run is too
        # slow, by about 1 / √jobs, so it cannot settle a near miss.
        if places**2 > effort and 0 < time * target - 1 < 10 / math.sqrt(effort):
            time = trials.cycle_times([self._near])[0].value
        return bool(time * target <= 1 + trials.tolerance)

    def _recursion(self, sizes: Mapping[Any, int | None]) -> Recursion:
        return recursion_of(_changed(self._network, sizes), None, overtaking=True)


def _fewest(reaches: Callable[[int], bool], guess: int, grain: Callable[[int], int]) -> int | None:
    """Steps that double lead away from the guess until the answer changes; then they halve.

    `grain` gives the step that is too small to matter, near a number of places.
    """
    low, high = -1, MAX_PLACES + 1  # `low` falls short and `high` reaches
    step = max(2 * grain(guess), 1)
    while high - low > max(grain(guess), 1):
        if reaches(guess):
            high, guess = guess, guess - step
        else:
            low, guess = guess, min(guess + step, MAX_PLACES)
        step *= 2
        if not low < guess < high:
            guess = (low + high) // 2
    return high if high <= MAX_PLACES else None


def _free_links(network: Network, fixed: Any) -> tuple[Network, list[tuple[str, str]]]:
    """The network with the fixed links at their sizes, and the ends of the other links."""
    ends = [(link.source, link.target) for link in network.links]
    if not ends:
        raise ModelError("the network has no links, so there is nowhere to put a buffer")
    if fixed is None or not isinstance(fixed, Iterable) or isinstance(fixed, str) or fixed in ends:
        fixed = () if fixed is None else [fixed]
    with located(keyword("fixed")):
        if isinstance(fixed, Mapping):
            network = _changed(network, fixed)
        named = dict.fromkeys(tuple(key) if isinstance(key, list) else key for key in fixed)
        marked = _changed(_changed(network, 0), named)
    free = [(link.source, link.target) for link in marked.links if link.buffer is not None]
    if not free:
        raise MaxPlusError("every link is held fixed, so there is nowhere to put a buffer")
    if len(free) > MAX_LINKS:
        raise LimitError(
            f"{len(free):,} links are past the limit of {MAX_LINKS}; hold some {keyword('fixed')}"
        )
    return network, free


def _changed(network: Network, buffers: Any) -> Network:
    with warnings.catch_warnings():  # the model has had its warnings, and the results carry them
        warnings.simplefilter("ignore", MaxPlusWarning)
        return network.replace(buffers=buffers)
