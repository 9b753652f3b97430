"""The time for which a job holds a server that can break down."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NoReturn

import numpy as np

from maxplus import MaxPlusError
from networks._laws import special
from networks._laws.base import Floats, Law, set_fields
from networks._laws.exact import number_text, positive
from networks._laws.phases import Phases

_SERVICE_LEVELS = (0.999, 0.5, 0.01)  # chances of a service at least as long


@dataclass(frozen=True, repr=False)
class WithBreakdowns(Law):
    """X = σ + R_1 + … + R_N, where N is Poisson with mean σ / mtbf.

    σ has the law `service` and each R the law `repair`: failures strike only a working server, and
    the job resumes after the repair.
    """

    service: Law
    mtbf: Fraction
    repair: Law

    _part_names = ("service", "repair")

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

    @property
    def high(self) -> float:
        return math.inf

    def _identity(self) -> str:
        return f"{self.service._identity()}, {self.mtbf}, {self.repair._identity()}"

    def _phases(self) -> Phases | None:
        service, repair = self.service._phases(), self.repair._phases()
        return service and repair and service.interrupted(1 / self.mtbf, repair)

    def _exact_mean(self) -> Fraction | None:
        service, repair = self.service._exact_mean(), self.repair._exact_mean()
        return None if service is None or repair is None else service * (1 + repair / self.mtbf)

    def _moment(self, r: float) -> float:
        if r % 1:
            self._unknown(r)
        order = int(r)
        if math.isinf(self.service.moment(order)) or math.isinf(self.repair.moment(order)):
            return math.inf
        # Given σ, cumulant j of X is σ·slopes[j], so moment n is a polynomial in σ.
        slopes = [(j == 1) + self.repair.moment(j) / float(self.mtbf) for j in range(order + 1)]
        polynomials = [[1.0]]
        for n in range(1, order + 1):
            polynomials.append([0.0] * (n + 1))
            for j in range(1, n + 1):
                for power, coefficient in enumerate(polynomials[n - j], start=1):
                    polynomials[n][power] += math.comb(n - 1, j - 1) * slopes[j] * coefficient
        return math.fsum(c * self.service.moment(k) for k, c in enumerate(polynomials[order]))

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

    def _unknown(self, _: object) -> NoReturn:
        raise MaxPlusError(f"only the whole moments and the transform of {self} are known")

    _cdf = _sf = _ppf = _excess = _unknown  # type: ignore[assignment]
