"""What the laws say before any sampling: which terms exist, are certain, or hide in a tail."""

import math

import numpy as np
from numpy.typing import NDArray

from expansions._series.measure_keywords import Quantity
from expansions._series.polynomials.float_terms import float_terms
from maxplus import MaxPlusError, ModelError
from maxplus._support import Floats, keyword
from networks import Law
from networks._engine import Discrete, Excess, Transform

from .paths import Draws, PathSampler

Flags = NDArray[np.bool_]

_RAREST = 2.0**-52  # of the tail probabilities that a float can ask for
_SEEN = 64  # draws from the top of a law that count as having seen it
_UNSEEN_SHARE = 0.125  # for a Pareto tail this share, 64^(−1/2), is where the variance ends
_PROBE_ENTRIES = 2**21
_LONGEST = 1e290  # stands for an unbounded service, since inf + ε is NaN


def check_existence(sampler: PathSampler, quantity: Quantity) -> None:
    """Term k grows like the (r + k)-th power of one service, if G grows like the r-th."""
    for draws in sampler.draws:
        law = draws.law
        if not law._is_known:
            raise ModelError(
                f'station "{draws.station}": {law} gives only a few facts, and sampling '
                "needs the full law; give one, or ask for bounds"
            )
        if law.high < math.inf:
            continue
        growth = min(_growth(quantity, law, _RAREST), 100)
        last = sampler.terms - 1 if sampler.jobs > 1 else 0
        if law._has_moment(growth + last):
            continue
        k = next(k for k in range(draws.first_term, last + 1) if not law._has_moment(growth + k))
        # For a bounded G the large terms of different jobs may cancel in the mean.
        verdict = "does not exist" if growth else "cannot be sampled"
        raise MaxPlusError(
            f"the coefficient of λ^{k} in {quantity} {verdict}: it needs moment {growth + k:g} of "
            f'station "{draws.station}", which is infinite'
            + (f"; ask for {keyword('terms', k)} at most" if k else "")
        )


def certain_terms(sampler: PathSampler, quantity: Quantity) -> Flags:
    """The terms that are the same for every draw, judged from the shortest and longest services."""
    low = sampler.lengths(1, lambda draws: float(draws.law.low))[:, 0]
    high = sampler.lengths(1, lambda draws: min(float(draws.law.high), _LONGEST))[:, 0]
    certain = np.logical_and.accumulate(low == high)
    certain[1:] |= sampler.jobs == 1
    if isinstance(quantity, Excess):
        certain |= high <= quantity.threshold
        certain |= quantity.power == 0 and low[0] > quantity.threshold
    return certain | (quantity == Transform(0.0))


def hidden_terms(sampler: PathSampler, quantity: Quantity, samples: int) -> Flags:
    """The terms whose spread understates their error, because rare long services carry them.

    Of the power of a service that a term grows with, take what the top 64 draws of the run are
    expected to hold. A term is marked if over an eighth of that is due to the top one alone.
    """
    hidden = np.zeros(sampler.terms, dtype=bool)
    seen = min(1.0, _SEEN / samples)
    for draws in sampler.draws:
        growth = _growth(quantity, draws.law, 1 / samples)
        beyond, times = _upper_tail(draws.law, seen)
        within = -np.diff(np.minimum(beyond, seen))
        unseen = -np.diff(np.minimum(beyond, 1 / samples))
        for k in range(draws.first_term, sampler.terms):
            powers = (times / times[-1]) ** (growth + k)
            hidden[k] |= not (unseen * powers).sum() <= _UNSEEN_SHARE * (within * powers).sum()
    return hidden


def rare_sizes(sampler: PathSampler, quantity: Quantity) -> Floats:
    """How large each term gets when services are unusually long; inf if that shows nothing.

    A tail probability U^s has the plain law at s = 1, and is near `_RAREST` at the last s.
    """
    generator = np.random.default_rng(0)
    columns = max(16, min(1024, _PROBE_ENTRIES // max(sampler.rows.size, sampler.terms**2)))
    powers = np.geomspace(1, 200, columns)

    def services(draws: Draws) -> Floats:
        beyond = generator.random((len(draws.dimensions), columns)) ** powers
        return draws.law.ppf(1 - np.maximum(beyond, _RAREST))

    try:
        terms, _ = float_terms(sampler.lengths(columns, services), quantity, 1)
    except MaxPlusError:  # a user's G need not exist out there
        return np.full(sampler.terms, math.inf)
    sizes = np.abs(terms).max(axis=1)
    return np.where(sizes > 0, sizes, math.inf)


def _upper_tail(law: Law, seen: float) -> tuple[Floats, Floats]:
    """Falling tail probabilities that end at 0, and the time between each and the next."""
    if isinstance(law, Discrete):
        beyond = np.cumsum(law._float_probabilities[::-1])[::-1]
        top = np.append(beyond[1:], 0) < seen
        return np.append(beyond[top], 0), law._float_values[top]
    beyond = np.geomspace(seen, _RAREST, 200)
    return np.append(beyond, 0), law.ppf(1 - 0.9 * beyond)


def _growth(quantity: Quantity, law: Law, rarity: float) -> float:
    """The r for which G grows like w^r, around the time that the law exceeds this rarely."""
    if isinstance(quantity, Excess):
        return quantity.power
    if isinstance(quantity, Transform):
        return 0
    if law.high < math.inf:
        return 1  # any positive power shows a rare long service, and G need not exist near it
    far = float(law.ppf(1 - rarity))
    try:
        sizes = np.abs(quantity(far * np.linspace(0.25, 1, 97)))
    except MaxPlusError:  # G overflows out there, or is defined only for longer times
        return 1
    half, whole = sizes[:33].max(), sizes.max()
    return round(math.log2(whole / half), 2) if half else float(whole > 0)
