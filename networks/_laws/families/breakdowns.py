"""The time for which a job holds a server that can break down."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from maxplus import MaxPlusError, ModelError
from maxplus._support import set_fields, warn
from networks._laws import special
from networks._laws.base import Floats, Law
from networks._laws.exact import number_text, positive
from networks._laws.phases import Phases

if TYPE_CHECKING:
    from .breakdown_tail import TailTable

_SERVICE_LEVELS = (0.999, 0.5, 0.01)  # chances of a service at least as long
_ROUGH = 1e-3  # an error of the table's probabilities that deserves a warning


def with_breakdowns(service: Law, mtbf: Fraction, repair: Law) -> Law:
    """Just the service where it or the repairs take no time, which `WithBreakdowns` rules out."""
    return WithBreakdowns(service, mtbf, repair) if service.high and repair.high else service


@dataclass(frozen=True, repr=False)
class WithBreakdowns(Law):
    """X = σ + R_1 + … + R_N, where N is Poisson with mean σ / mtbf.

    σ has the law `service` and each R the law `repair`: failures strike only a working server, and
    the job resumes after the repair. Whole moments and the Laplace transform are as exact as those
    of the parts. The rest is read from a table, whose error is `_accuracy`.
    """

    service: Law
    mtbf: Fraction
    repair: Law

    high = math.inf

    def __post_init__(self) -> None:
        set_fields(self, mtbf=positive("mtbf", self.mtbf))

    def __str__(self) -> str:
        return f"{self.service} with mtbf {number_text(self.mtbf)} and repair {self.repair}"

    @property
    def _is_known(self) -> bool:  # type: ignore[override]
        return self.service._is_known and self.repair._is_known

    @property
    def low(self) -> Fraction:
        return self.service.low

    def _parts(self) -> list[Law]:
        return [*self.service._parts(), *self.repair._parts()]

    def _with_parts(self, change: Callable[[Law], Law]) -> Law:
        service, repair = self.service._with_parts(change), self.repair._with_parts(change)
        return with_breakdowns(service, self.mtbf, repair)

    def _is_text(self) -> bool:
        return False

    def _written(self, folder: object) -> str:
        raise ModelError(f"{self._label()} is no law of a file; give the station mtbf and repair")

    def _identity(self) -> str:
        return f"{self.service._identity()}, {self.mtbf}, {self.repair._identity()}"

    def _phases(self) -> Phases | None:
        service, repair = self.service._phases(), self.repair._phases()
        return service and repair and service.interrupted(1 / self.mtbf, repair)

    def _exact_mean(self) -> Fraction | None:
        service, repair = self.service._exact_mean(), self.repair._exact_mean()
        return None if service is None or repair is None else service * (1 + repair / self.mtbf)

    def _has_moment(self, order: float) -> bool:
        return self.service._has_moment(order) and self.repair._has_moment(order)

    def _moment(self, r: float) -> float:
        if not self._has_moment(r):
            return math.inf
        if r % 1:
            times, masses = self._table.points
            return float(masses @ times**r)
        # Given σ, cumulant j of X is σ·slopes[j], so moment n is a polynomial in σ.
        orders = range(int(r) + 1)
        slopes = [(j == 1) + self.repair.moment(j) / float(self.mtbf) for j in orders]
        polynomials = np.identity(len(orders))
        for n in orders[1:]:
            weights = np.array([math.comb(n - 1, k) * slopes[n - k] for k in range(n)])
            polynomials[n, 1:] = weights @ polynomials[:n, :-1]
        return float(polynomials[-1] @ [self.service.moment(k) for k in orders])

    def _laplace(self, theta: Floats) -> Floats:
        return self.service._laplace(theta + (1 - self.repair._laplace(theta)) / float(self.mtbf))

    def _long_times(self, chances: Floats) -> Floats:
        """A cheap lower bound on the times that are exceeded with these chances.

        It is the longest of: a long service; and n failures whose repairs are all long.
        """
        times = self.service.ppf(1 - chances)
        for level in _SERVICE_LEVELS:
            working = self.service.ppf(1 - level)
            counts = np.arange(1, 17)[:, None] * max(1, round(working / self.mtbf / 4))
            failing = level * special.gammainc(counts, working / self.mtbf)
            with np.errstate(all="ignore"):
                each = np.fmin(chances / failing, 1) ** (1 / counts)
            longer = np.where(each < 1, working + counts * self.repair.ppf(1 - each), 0)
            times = np.maximum(times, longer.max(axis=0))
        return times

    def cdf(self, x: ArrayLike) -> Any:
        self._check_table()
        return super().cdf(x)

    def sf(self, x: ArrayLike) -> Any:
        tails, least = super().sf(x), self._table.least_resolved
        self._check_table()
        if np.any((tails < least) & np.isfinite(np.asarray(x, float))):
            warn(f"{self!r} is read from a table, whose tails below {least:.0e} are rough")
        return tails

    def _check_table(self) -> None:
        if self._accuracy > _ROUGH:
            warn(f"{self!r} is read from a table, which may be off by {self._accuracy:.0e}")

    def _cdf(self, x: Floats) -> Floats:
        return 1 - self._table.sf(x)

    def _sf(self, x: Floats) -> Floats:
        return self._table.sf(x)

    def _ppf(self, u: Floats) -> Floats:
        return np.where(u < 1, self._table.ppf(u), math.inf)

    def _excess(self, x: Floats) -> Floats:
        return self._table.excess(x)

    @property
    def _table(self) -> "TailTable":
        return _tabled(self, 1)

    @property
    def _accuracy(self) -> float:  # type: ignore[override]
        return max(_table_errors(self))

    @property
    def _inversion_error(self) -> float:  # type: ignore[override]
        return _table_errors(self)[1]


@lru_cache(maxsize=64)
def _tabled(law: WithBreakdowns, coarse: int) -> "TailTable":
    from .breakdown_tail import lattice_table, listed_table  # loads numba

    parts = law.service, float(1 / law.mtbf), law.repair
    if math.isinf(law.mean):
        raise MaxPlusError(f"the tail of {law._label()} cannot be tabled: it has no finite mean")
    with np.errstate(divide="ignore", over="ignore", under="ignore"):
        return listed_table(*parts) or lattice_table(*parts, law._long_times, coarse)


@lru_cache(maxsize=1024)
def _table_errors(law: WithBreakdowns) -> tuple[float, float]:
    """Those of the tail, and of the stop-loss transform as a share of the mean.

    Each is twice the most by which a table with half the cells differs. The second also holds what
    the table misses of the exact mean.
    """
    fine, coarse = _tabled(law, 1), _tabled(law, 2)
    x = np.concatenate([fine.times, fine.points[0], coarse.times])
    tail = np.abs(fine.sf(x) - coarse.sf(x)).max()
    area = np.abs(fine.excess(x) - coarse.excess(x)).max() + abs(
        fine.excess(np.zeros(1))[0] - law.mean
    )
    return 2 * float(tail) + Law._accuracy, 2 * float(area) / law.mean + Law._accuracy
