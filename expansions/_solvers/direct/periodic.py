"""Constant services, where D_(n+c) = D_n + cγ from n = ξ on.

φ_n, the chance that no later term of W = max (D_n − T_n) beats term n, has the same period:

    Σ_(j≥0) Pois(j; λ(D_(n+j) − D_n)) · φ_(n+j) = 1
    P(W > x) = Σ_(D_n > x) Pois(n; λ(D_n − x)) · φ_n

For c = 1 this equals the closed form of Ayhan and Seo, but its sums have no negative terms.
"""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from expansions._solvers.work import CALL, POISSON, Work
from maxplus import LimitError, UnstableError, step_response
from maxplus._support import Floats
from networks._engine import ARRIVAL, Expectation, Recursion, Transform, as_fraction

from .law import DirectLaw
from .poisson import PROBABILITY, poisson_terms

MAX_TRANSIENT = 10_000
MAX_PERIOD_PAIRS = 400_000  # (ξ + c)·c
MAX_ARRIVALS = 10**7  # while D_n reaches its period
_TERMS_A_SUM = 200
_FINENESS = (1.3, 1.0)  # two rules for the infinite sums; their difference enters the error


@lru_cache(maxsize=16)
def periodic_paths(recursion: Recursion) -> tuple[tuple[Fraction, ...], int, Fraction]:
    """D_0 … D_(ξ+c−1), the period c, and γ."""
    services = [Fraction(0) if law is None else law.rational_mean for law in recursion.laws]
    response = step_response(
        [arc.tail for arc in recursion.arcs],
        [arc.head for arc in recursion.arcs],
        [services[arc.head] + arc.delay for arc in recursion.arcs],
        [arc.lag for arc in recursion.arcs],
        source=ARRIVAL,
        target=recursion.target,
    )
    return tuple(response.values), response.period, response.rate


class PeriodicLaw(DirectLaw):
    def __init__(self, recursion: Recursion, rate: float, work: Work) -> None:
        self._paths, self._period, self._gamma = periodic_paths(recursion)
        self._transient = len(self._paths) - self._period
        if self._transient > MAX_TRANSIENT or len(self._paths) * self._period > MAX_PERIOD_PAIRS:
            raise LimitError(
                f"D_n takes {self._transient:,} jobs to reach its period of {self._period:,}, "
                "which is past the limit of the direct solution"
            )
        if Fraction(rate) * (self._paths[-1] - self._paths[0]) > MAX_ARRIVALS:
            raise LimitError("too many jobs arrive within one delay for the direct solution")
        if Fraction(rate) * self._gamma >= 1:
            raise UnstableError(f"unstable: rate {rate:.6g} is not below the capacity")
        # Each job takes a term for each later one, and a sum for each job of the period.
        terms = self._transient / 2 + _TERMS_A_SUM * self._period
        work.spend(len(self._paths) * (3 * CALL + POISSON * terms))
        self._rate = rate
        self._load = float(Fraction(rate) * self._gamma)
        self.method = f"direct, constant services (ξ = {self._transient}, period {self._period})"
        self.atoms = np.array([float(self._paths[0])])
        self._unbeaten = [self._solve(fineness) for fineness in _FINENESS]

    def _solve(self, fineness: float) -> Floats:
        """φ_0 … φ_(ξ+c−1)."""
        transient, period = self._transient, self._period
        jobs = np.arange(transient + period)
        means = self._rate * np.array([float(path - self._paths[0]) for path in self._paths])

        def later_periods(job: int) -> Floats:
            wraps = jobs[transient:] < job
            return poisson_terms(
                jobs[transient:] - job + wraps * period,
                means[transient:] - means[job] + wraps * period * self._load,
                period=period,
                load=self._load,
                fineness=fineness,
            )

        unbeaten = np.empty(transient + period)
        system = [later_periods(job) for job in range(transient, transient + period)]
        unbeaten[transient:] = np.linalg.solve(system, np.ones(period))
        for job in reversed(range(transient)):
            later = slice(job + 1, transient)
            near = poisson_terms(jobs[later] - job, means[later] - means[job])
            unbeaten[job] = 1 - near @ unbeaten[later] - later_periods(job) @ unbeaten[transient:]
        return unbeaten

    def _expectation(self, measure: Expectation) -> tuple[float, float]:
        if isinstance(measure, Transform):
            return self._transform(measure.theta)
        threshold = as_fraction(measure.threshold)
        if measure.power == 0:
            return self._sum(threshold, PROBABILITY)
        if threshold >= self._paths[0]:
            return self._excess(threshold, measure.power)
        # Expanding about D_0 keeps the sums short, however many jobs arrive within it.
        power, lead = measure.power, float(self._paths[0] - threshold)
        total = lead**power * np.array([1, 1e-15 * power])
        for order in range(1, power + 1):
            weight = math.comb(power, order) * lead ** (power - order)
            total += weight * np.array(self._excess(self._paths[0], order))
        return total[0], total[1]

    def _excess(self, threshold: Fraction, power: int) -> tuple[float, float]:
        value, error = self._sum(threshold, power - 1)
        factor = power / self._rate**power
        return factor * value, factor * error

    def _transform(self, theta: float) -> tuple[float, float]:
        """Taking D_0 out first keeps the digits of a transform that is nearly 0."""
        decay, exponent = theta / self._rate, theta * float(self._paths[0])
        rest, error = self._sum(self._paths[0], 0, decay)
        factor = math.exp(-exponent)
        value = factor * (1 - decay * rest)
        return value, factor * decay * error + value * 1e-15 * (1 + exponent)

    def _sum(self, threshold: Fraction, power: int, decay: float = 0.0) -> tuple[float, float]:
        """Σ over D_n > threshold of φ_n times the Poisson term at n and λ(D_n − threshold)."""
        transient, period = self._transient, self._period
        gaps = [path - threshold for path in self._paths]
        jobs = np.arange(len(gaps), dtype=float)
        for job in range(transient, len(gaps)):
            if gaps[job] <= 0 < self._gamma:  # its first repeat beyond the threshold
                repeats = -gaps[job] // (period * self._gamma) + 1
                gaps[job] += repeats * period * self._gamma
                jobs[job] += min(repeats * period, 10**15)
        beyond = np.array([gap > 0 for gap in gaps])
        means = self._rate * np.array([float(max(gap, Fraction(0))) for gap in gaps])
        first = poisson_terms(jobs[:transient], means[:transient], power, decay)
        totals = []
        for fineness, unbeaten in zip(_FINENESS, self._unbeaten, strict=True):
            repeating = poisson_terms(
                jobs[transient:],
                means[transient:],
                power,
                decay,
                period=period,
                load=self._load,
                fineness=fineness,
            )
            terms = np.concatenate([first, repeating]) * beyond
            totals.append(float(terms @ unbeaten))
        # Each φ_n is off by some roundings of 1, and each term by those of its exponent.
        exponent = 4 + max(power, 0) + (abs(math.log(totals[0])) if totals[0] > 0 else 0)
        rounding = 4e-15 * (terms.sum() + totals[0] * exponent / (1 - self._load))
        return totals[0], 4 * abs(totals[0] - totals[1]) + rounding
