"""What Poisson arrivals never do: keep jobs apart for sure, or come just as a server gets free."""

import math

import maxplus
from networks._engine.recursion import ARRIVAL, Recursion
from networks._laws import Discrete, Law

_TIE = 1e-9  # of the times involved; it covers the rounding of a busy period of a million jobs


def has_certain_wait(recursion: Recursion, rate: float) -> bool:
    """Whether the gaps and the services leave each job's wait no room to vary.

    They do if all are constant. They also do if the longest services and the shortest gaps lead to
    no longer a wait than a job has on its own with the shortest services.
    """
    gaps = recursion.arrivals
    if gaps is None or not gaps.low or recursion.overtaking:
        return False
    if gaps.low == gaps.high and recursion.is_constant:
        return True
    longest = [float(law.high) if law else 0.0 for law in recursion.laws]
    if math.isinf(max(longest)):
        return False
    alone = [0.0]
    for law, arcs in zip(recursion.laws[1:], recursion.incoming[1:], strict=True):
        ready = max((alone[a.tail] + a.delay for a in arcs if not a.lag), default=-math.inf)
        alone.append(ready + (law.low if law else 0))
    # With an arc back from the target, a path that beats `alone` closes a cycle of positive weight.
    gap = float(gaps.low) / gaps.mean / rate
    arcs_back = [(recursion.target, ARRIVAL, -alone[-1])]
    weighted = [(a.tail, a.head, longest[a.head] + a.delay - a.lag * gap) for a in recursion.arcs]
    tails, heads, weights = zip(*weighted, *arcs_back, strict=True)
    heaviest = maxplus.max_cycle_ratio(tails, heads, weights, [1] * len(weights)).ratio
    return bool(heaviest <= 1e-15 * alone[-1])


def tie_margin(recursion: Recursion, rate: float) -> float:
    """How far rounding may put a wait above 0, or another atom, that it equals in truth.

    With gaps of 0.3, a job that comes after services of 0.1 and 0.2 does not wait. Sums of times
    can cancel like that only if gaps and services both have atoms.
    """
    services = recursion.services.values()
    if recursion.arrivals is None or not _has_atoms(recursion.arrivals):
        return 0.0
    if services and not any(map(_has_atoms, services)):
        return 0.0
    times = [law._parts()[0].mean for law in services] + [float(a.delay) for a in recursion.arcs]
    return _TIE * min(1 / rate, max(times))


def _has_atoms(law: Law) -> bool:
    return any(isinstance(part, Discrete) or part._is_lattice for part in law._parts())
