"""What the service laws tell about a run that its own waits cannot."""

import math
from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from maxplus import LimitError
from maxplus._support import UNSEEN, Floats
from networks._laws import Law

_SURELY_SEEN = 100  # draws expected beyond a quantile
_RAREST = 1e-15
_GRID_RATIO = 2**0.25  # of the chances tried; the true one may be this much above the best


def moment(law: Law, order: int) -> float:
    """inf also where it is too large for a float."""
    try:
        return law.moment(order)
    except LimitError:
        return math.inf


def variance(law: Law) -> float:
    return max(0.0, law.moment(2) - law.mean**2)


def variance_doubt(laws: Iterable[Law]) -> str:
    """A note if some variance is infinite, or too large for a float, which no run could tell."""
    heavy = any(math.isinf(moment(law, 2)) for law in laws)
    return "a service has no variance, so the interval is not reliable" * heavy


def seen_time(law: Law, draws: int) -> float:
    """The longest time that surely comes up often in so many `draws`."""
    return float(law._long_times(np.array([min(_SURELY_SEEN / draws, 0.5)]))[0])


def unseen_effect(laws: Counter[Law], draws: int, effect: Callable[[Floats], Floats]) -> float:
    """About how much E[effect(σ)] owes to services too rare to come up in so many `draws`.

    No spread between replications can warn of these. At a station, the services of chance p add
    p·(effect(Q(1 − p)) − effect(q)), where Q is the quantile function and q a quantile that the run
    surely passes. A run may miss a chance of 3/draws at one station, half that at two, and so on.
    """
    if not laws:
        return 0.0
    stations = _GRID_RATIO ** np.arange(200)
    rare = min(UNSEEN / draws, 0.5) / stations
    chances = np.append(min(_SURELY_SEEN / draws, 0.5), rare).clip(_RAREST)
    with np.errstate(over="ignore", invalid="ignore"):
        effects = np.array([effect(law._long_times(chances)) for law in laws])
        added = np.fmax(chances * (effects - effects[:, :1]), 0.0)[:, 1:]
    largest_first = np.sort(added.repeat(list(laws.values()), axis=0), axis=0)[::-1]
    missed = np.arange(len(largest_first))[:, None] + 1 <= stations
    return _GRID_RATIO * float(largest_first.sum(axis=0, where=missed).max())
