"""One answer against the truth, and many answers of one method."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from scipy.stats import binom

from .references.laws import Truth

Verdict = Literal["held", "missed", "blunt", "warned"]

_SHARPER = 3  # times than the stated error, for a reference to confirm it
_ROUNDING = 1e-12  # relative; what a value that is given as exact may be off by
_MOST_SAMPLED_MISS = 3.0  # about six standard errors
_BAD_LUCK = 1e-3  # the chance that right errors fail the test of their coverage


class Claim(NamedTuple):
    """`warned` says that the library itself called the error unreliable."""

    value: float
    error: float
    sampled: bool
    warned: bool = False


class Score(NamedTuple):
    """`miss` is the distance from the truth in stated errors."""

    verdict: Verdict
    miss: float
    sampled: bool


def score(claim: Claim, truth: Truth) -> Score:
    """A blunt reference can refute an error, by over twice its own, but never confirm one."""
    distance = abs(claim.value - truth.value)
    error = claim.error or _ROUNDING * max(abs(claim.value), 1)
    if claim.sampled and truth.sampled and _SHARPER * truth.error <= error:
        miss = distance / math.hypot(error, truth.error)
    else:
        miss = max(distance - truth.error * (1 + truth.sampled), 0) / error
    if claim.warned or math.isinf(error):
        return Score("warned", miss, claim.sampled)
    if not miss <= 1:
        return Score("missed", miss, claim.sampled)
    return Score("held" if _SHARPER * truth.error <= error else "blunt", miss, claim.sampled)


@dataclass(frozen=True)
class Tally:
    counts: Counter[Verdict]
    worst: float
    sampled: bool

    @classmethod
    def of(cls, scores: Iterable[Score]) -> "Tally":
        scores = list(scores)
        judged = [each for each in scores if each.verdict in ("held", "missed")]
        worst = max((each.miss for each in judged), default=math.nan)
        counts = Counter(each.verdict for each in scores)
        return cls(counts, worst, all(each.sampled for each in judged))

    @property
    def judged(self) -> int:
        return self.counts["held"] + self.counts["missed"]

    @property
    def fails(self) -> bool:
        """An error that is not sampled must always hold, and a sampled one 19 times in 20."""
        missed = self.counts["missed"]
        if not self.sampled:
            return missed > 0
        unlucky = binom.sf(missed - 1, self.judged, 0.05)
        return bool(unlucky < _BAD_LUCK or self.worst > _MOST_SAMPLED_MISS)
