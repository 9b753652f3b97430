"""The networks that bound a model.

W is increasing and convex in the independent services. So laws that are smaller or larger in the
increasing convex order bound E[G(W)] for every increasing convex G, and the cycle time too. W is
also convex in the gaps between arrivals, but decreasing: gaps that vary more, or are shorter, make
it larger.
"""

import math
from dataclasses import replace
from functools import lru_cache

from networks._engine import Recursion, Side, bounding_law

_FOR_GAPS: dict[Side, Side] = {"rounded down": "rounded up", "rounded up": "rounded down"}


@lru_cache(maxsize=64)
def bounding(recursion: Recursion, side: Side, cells: int) -> Recursion:
    """The network on that side. A full law of gaps stays: cutting it would help no solver."""
    laws = {law: bounding_law(law, side, cells) for law in set(recursion.services.values())}
    gaps = recursion.arrivals and recursion.arrivals._extreme(_FOR_GAPS.get(side, side), cells)
    return replace(recursion.with_laws(laws.__getitem__), arrivals=gaps, caveats=())


def rate_in(network: Recursion, recursion: Recursion, rate: float) -> float:
    """The rate at which a bounding network runs, since rounding the gaps changes their mean."""
    if network.arrivals is None or recursion.arrivals is None:
        return rate
    mean = network.arrivals.rational_mean
    return rate * float(recursion.arrivals.rational_mean / mean) if mean else math.inf


def is_fully_known(recursion: Recursion) -> bool:
    return all(law._is_known for _, law in recursion.places)


def worst_case(recursion: Recursion) -> Recursion:
    """The model with the upper law for each partly known service. Loads refer to this one."""
    return recursion.with_laws(lambda law: law._extreme("upper"))
