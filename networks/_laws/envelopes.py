"""Laws above a full law, in the increasing convex order, that solvers find easier than itself."""

import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from .base import Law
from .bounding.cells import discrete_law
from .bounding.rounding import round_down
from .bounding.safe_ranges import mean_range
from .families.breakdowns import WithBreakdowns
from .families.discrete import Discrete
from .families.unbounded import Gamma
from .order import convex_order
from .phases import Phases

_CELLS = 256
_PHASES = 16
_NEAR_POLE = 0.9999  # nearer, a transform loses digits


def on_lattice(law: Discrete, step: Fraction) -> Discrete:
    """Each atom shared between the multiples of `step` on either side, which keeps the mean."""
    masses: Counter[Fraction] = Counter()
    for value, mass in zip(law.values, law.probabilities, strict=True):
        below = round_down(value, step)
        moved = mass * (value - below) / step
        masses.update({below: mass - moved, below + step: moved})
    return Discrete._of(masses)


@lru_cache(maxsize=256)
def phase_type_above(law: Law, phases: int) -> Law | None:
    """The law itself if it is phase-type, else an Erlang law of at most `phases`, or None."""
    if isinstance(law, WithBreakdowns):
        service, repair = (phase_type_above(part, phases) for part in (law.service, law.repair))
        return service and repair and replace(law, service=service, repair=repair)
    if law._phases() is not None or not law.high:
        return law
    if math.isinf(law.high) and law._tail() is None:  # its far tail cannot be compared
        return None
    while phases:
        erlang = Gamma(Fraction(phases), phases / mean_range(law)[1])
        if convex_order(law, erlang, increasing=True):
            return erlang
        phases //= 2
    return None


def exponential_moment(law: Law, theta: float) -> float:
    """At least E[exp(θX)] for θ > 0, but for rounding; inf where no bound is known."""
    if isinstance(law, WithBreakdowns):
        slope = theta + (exponential_moment(law.repair, theta) - 1) / float(law.mtbf)
        return exponential_moment(law.service, slope) if math.isfinite(slope) else math.inf
    above = _with_transform(law)
    if isinstance(above, Discrete) or (
        isinstance(above, Gamma) and theta < _NEAR_POLE * above.rate
    ):
        with np.errstate(over="ignore"):
            return float(above._laplace(np.array([-theta]))[0])
    phases = None if above is None or isinstance(above, Gamma) else above._phases()
    return math.inf if phases is None else _phase_moment(phases, theta)


@lru_cache(maxsize=256)
def _with_transform(law: Law) -> Law | None:
    if isinstance(law, Gamma):
        return law
    return discrete_law(law, "upper", _CELLS) or phase_type_above(law, _PHASES)


def _phase_moment(phases: Phases, theta: float) -> float:
    """α(−T − θ)⁻¹t, where it converges: there, and only there, the solution is positive."""
    try:
        moments = np.linalg.solve(phases.outflow(-theta), np.array(phases.exits, dtype=float))
    except np.linalg.LinAlgError:
        return math.inf
    return float(np.array(phases.initial, dtype=float) @ moments) if moments.min() > 0 else math.inf
