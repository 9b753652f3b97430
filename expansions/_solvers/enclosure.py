"""A wait between those of two finite chains, which need not be the network's own.

One chain raises the path values that lie more than a depth C behind D_n, and the other drops them.
Both are solved directly, so the truth is proven to lie between them. The gap falls geometrically
in C, and the number of states grows as a power of C or faster.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from maxplus import LimitError
from networks import Estimate
from networks._engine import (
    Cutoff,
    Excess,
    FiniteChain,
    Measure,
    Recursion,
    Transform,
    chain_lattice,
    finite_chain,
    is_tail,
)

from .direct import FULL_ACCURACY, DirectLaw, UnstableChainError, least_chain_work, proven_law
from .solver import Solver, increment_chain_obstacle
from .work import SEARCH_SHARE, SECOND, Work

_RUNGS_TO_DOUBLE = 3  # depths come from one ladder, so that all rates share their chains
_LOWEST_RUNG, _HIGHEST_RUNG = -3, 36  # rung 0 is the longest mean service
_SPARE_WORK = 0.06 * SECOND  # more digits than were asked for are worth this much
_ENOUGH = 1e-9  # relative
_SMALL_CHAIN = 1_000  # states; more accuracy costs next to nothing
_STATES_A_SECOND = 4_000  # of the allowance; what can be solved on both sides at a heavy load
_CYCLE_WORK = 0.3 * SECOND  # to find one chain that bounds the cycle time
_AMPLE_WORK = 3 * SECOND  # with this much, the depths are tried from the least
_FIRST_SHARE = 1 / 16  # of the work, for the states of a first chain: deeper ones may follow
_BLIND_SHARE = 0.1  # of the work, for a deeper rung while nothing shows that the gap will close
_FIRST_GROWTH = 1.6  # of the states from one rung to the next, if they go as the depth squared
_MARGIN = 1.1  # the work grows a little faster than the states
_TOO_LARGE = "the chains that enclose this wait have too many states"


@dataclass(frozen=True)
class _Rung:
    number: int
    low: float
    high: float
    states: int
    work: float

    @property
    def error(self) -> float:
        """Relative, but on a log scale, so that a wide range is also seen to narrow."""
        if self.high <= self.low:
            return 0.0
        return math.log(self.high / self.low) / 2 if self.low else math.inf


class Enclosure(Solver):
    """Where only a lower side can be had, that is the value, with an infinite error."""

    method = "enclosure"
    obstacle = staticmethod(increment_chain_obstacle)

    def cost(self, measure: Measure, tolerance: float) -> float:
        return 4 * least_chain_work(self.recursion)  # two sides, at two depths or more

    def answer(self, measure: Measure, tolerance: float, work: Work) -> Estimate:
        rungs: list[_Rung] = []
        number: int | None = self._first(work)
        share = 1.0
        while number is not None:
            try:
                with work.limited_to(share):
                    rungs.append(self._rung(number, measure, tolerance, work))
            except LimitError:
                if not rungs:
                    raise
                break
            number, share = self._next(rungs, tolerance, work.left)
        low, high = max(rung.low for rung in rungs), min(rung.high for rung in rungs)
        if math.isinf(high) and self._has_rival:
            raise LimitError("no chain within reach lies above this wait and is stable")
        if math.isinf(high):
            return Estimate(low, math.inf, self.method, "only this lower bound was found", "proven")
        error = (high - low) / 2 + (2 * math.ulp(high) if low < high else 0.0)
        return Estimate((low + high) / 2, error, self.method, basis="proven")

    @property
    def _has_rival(self) -> bool:
        """Whether simulation follows, so that a range which misses the tolerance is of no use."""
        return self.settings.method == "auto"

    def _first(self, work: Work) -> int:
        """With little work to spare, the depth that the load usually calls for, or a lower."""
        if self.point is None or work.left > _AMPLE_WORK:
            return _LOWEST_RUNG
        usual = 1 + 1.25 / max(1 - self.point.load, 0.1)  # a fit, in longest mean services
        deepest = round(_RUNGS_TO_DOUBLE * math.log2(usual))
        for number in (deepest, deepest - 1, deepest - _RUNGS_TO_DOUBLE):
            cutoff = Cutoff(_depth(self.recursion, number), True)
            chain = finite_chain(self.recursion, _FIRST_SHARE * work.left, cutoff)
            if chain and self._is_worth_solving(chain, work):
                return number
        raise LimitError(_TOO_LARGE)

    def _is_worth_solving(self, chain: FiniteChain, work: Work) -> bool:
        most = _STATES_A_SECOND * work.allowance / SECOND
        return not self._has_rival or chain.moves.state_count <= most

    def _next(self, rungs: list[_Rung], tolerance: float, left: float) -> tuple[int | None, float]:
        """The rung to try next and its share of the work, from how the last two went."""
        last = rungs[-1]
        if last.error <= min(_ENOUGH, tolerance) or last.number >= _HIGHEST_RUNG:
            return None, 0.0
        # Before a second rung, suppose that nothing is known at depth 0.
        share, error_before, growth = 1.0, 1.0, _FIRST_GROWTH
        if len(rungs) > 1:
            climbed = last.number - rungs[-2].number
            share, error_before = 1 - 2 ** (-climbed / _RUNGS_TO_DOUBLE), rungs[-2].error
            growth = _MARGIN * max(last.states / rungs[-2].states, 1.0) ** (1 / climbed)

        def work_at(number: float) -> float:
            return float(last.work * growth ** min(number - last.number, 100))

        def rung_for(error: float) -> float:
            if not last.error < error_before < math.inf:
                return math.inf
            further = share * math.log(last.error / error) / math.log(error_before / last.error)
            return last.number + _RUNGS_TO_DOUBLE * math.log2(1 + max(further, 0.0))

        highest, most = last.number + _RUNGS_TO_DOUBLE, 1.0
        if last.error <= tolerance:
            left = min(left, _SPARE_WORK)
        elif math.isfinite(needed := rung_for(tolerance)):
            if self._has_rival and work_at(needed) > left:
                return None, 0.0
            highest = min(highest, max(math.ceil(rung_for(tolerance / 10)), last.number + 1))
        elif self._has_rival:
            left, most = _BLIND_SHARE * left, 2 * _BLIND_SHARE  # the forecast is rough
        affordable = (n for n in range(highest, last.number, -1) if work_at(n) <= left)
        return next(affordable, None), most

    def _rung(self, number: int, measure: Measure, tolerance: float, work: Work) -> _Rung:
        depth, left = _depth(self.recursion, number), work.left
        falling = isinstance(measure, Transform)
        low, high = 0.0, 1.0 if falling or is_tail(measure) else math.inf
        states = 1
        for raises in (True, False):
            cutoff = Cutoff(depth, raises)
            chain = finite_chain(self.recursion, SEARCH_SHARE * work.left, cutoff)
            if chain is None or not self._is_worth_solving(chain, work):
                raise LimitError(_TOO_LARGE)
            work.spend(chain.work)
            states = max(states, chain.moves.state_count)
            key = cutoff, _accuracy(chain, measure, tolerance)
            try:
                if key not in self._laws:
                    self._laws[key] = proven_law(chain, self.rate, self.settings.job, work, key[1])
            except UnstableChainError:
                if self._has_rival:
                    break
                continue
            found = self._laws[key].answer(measure, work)
            if raises == falling:
                low = max(low, math.nextafter(found.value - found.error, -math.inf))
            else:
                reach = found.value + found.error
                high = min(high, math.nextafter(reach, math.inf) if found.error else reach)
        return _Rung(number, low, high, states, left - work.left)

    @cached_property
    def _laws(self) -> dict[tuple[Cutoff, float], DirectLaw]:
        return {}


def enclosed_cycle_time(recursion: Recursion, tolerance: float) -> tuple[float, float]:
    """Ends that hold γ, from deeper and deeper chains; 0 and inf where none is within reach.

    A cut chain enters each of its closed classes with some chance, and stays on its side of D_n
    there. So the mean increment of any one of them lies on that side of γ.
    """
    low, high = 0.0, math.inf
    with suppress(LimitError):
        for number in range(0, _HIGHEST_RUNG, 2) if recursion.is_discrete else ():
            for raises in (True, False):
                cutoff = Cutoff(_depth(recursion, number), raises)
                if (chain := finite_chain(recursion, _CYCLE_WORK, cutoff)) is None:
                    return low, high
                gamma = chain.cycle_time
                if raises:
                    high = min(high, gamma.value + gamma.error)
                else:
                    low = max(low, gamma.value - gamma.error)
            if high - low <= tolerance * low:
                break
    return low, high


def _depth(recursion: Recursion, number: int) -> int:
    longest = max((law.rational_mean for law in recursion.services.values()), default=0)
    units = longest / chain_lattice(recursion).unit or 1
    return round(units * Fraction(2 ** (number / _RUNGS_TO_DOUBLE)))


def _accuracy(chain: FiniteChain, measure: Measure, tolerance: float) -> float:
    """A moment needs little more than the tolerance. A rare wait needs all the digits there are."""
    if not isinstance(measure, Excess) or measure.threshold or not measure.power:
        return FULL_ACCURACY
    plenty = _ENOUGH if chain.moves.state_count <= _SMALL_CHAIN else 1.0
    return max(min(tolerance / 50 / 2.0**measure.power, plenty), FULL_ACCURACY)
