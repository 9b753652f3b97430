"""P(X > x) for X = σ + R_1 + … + R_N, where N is Poisson with mean rate · σ, as a table.

If σ and R have few atoms, so has X, and they are listed. Otherwise both are moved to a lattice in a
way that keeps their means, and X's law there comes from its generating function

    E[z^X] = E[z^σ · exp(−rate · σ · (1 − E[z^R]))].

P(X ≤ x) depends only on times up to x, so each range of x gets a lattice in proportion to it. That
serves repairs a million times longer than a service as well as short ones.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from maxplus._support import log_poisson_terms, poisson_reach
from networks._laws.base import Floats, Law

from .discrete import Discrete

_FEWEST_CELLS, _MOST_CELLS = 2**9, 2**14  # of one lattice
_LATTICE_WORK = 2**21  # cells times the transforms that one lattice may take
_GROWTH = 4  # from the range of one lattice to that of the next
_PADDING, _DAMPING = 4, 1e-3  # what wraps round the transform is below _DAMPING ** _PADDING
_RESOLVED = 1e-10  # the rounding of a lattice's tail is about 1e-13
_MOST_ATOMS = 200_000
_ATOMS_A_PASS = 10  # what a pass over a count of repairs costs besides its atoms
_RARE = np.geomspace(1e-16, 1e-2, 113)
_LEVELS = np.concatenate([_RARE, np.linspace(0.01, 0.99, 197), 1 - _RARE])


@dataclass(frozen=True)
class TailTable:
    """A law whose tail falls linearly between `times`, from 1 to 0. An atom is a repeated time."""

    times: Floats
    tails: Floats
    least_resolved: float = 0.0  # smaller tails only have about the right size

    def sf(self, x: Floats) -> Floats:
        return _between(self.times, self.tails, x, np.searchsorted(self.times, x, side="right"))

    def ppf(self, u: Floats) -> Floats:
        return _between(self._rising, self.times, u - 1, np.searchsorted(self._rising, u - 1))

    def excess(self, x: Floats) -> Floats:
        after = np.searchsorted(self.times, x, side="right").clip(max=len(self.times) - 1)
        return self._areas[after] + (self.times[after] - x) * (self.tails[after] + self.sf(x)) / 2

    @property
    def points(self) -> tuple[Floats, Floats]:
        """The middle and the probability of each piece that has some."""
        masses = -np.diff(self.tails)
        return (self.times[1:] + self.times[:-1])[masses > 0] / 2, masses[masses > 0]

    @cached_property
    def _rising(self) -> Floats:
        return -self.tails

    @cached_property
    def _areas(self) -> Floats:
        pieces = np.diff(self.times) * (self.tails[1:] + self.tails[:-1]) / 2
        return np.append(np.cumsum(pieces[::-1])[::-1], 0)


def _between(knots: Floats, values: Floats, x: Floats, after: NDArray[np.intp]) -> Floats:
    """Linear interpolation that, unlike numpy's, is told on which side of a jump each x lies."""
    right, left = after.clip(max=len(knots) - 1), (after - 1).clip(min=0)
    width = knots[right] - knots[left]
    share = np.divide(x - knots[left], width, out=np.zeros(len(x)), where=width > 0)
    return values[left] + share * (values[right] - values[left])


def listed_table(service: Law, rate: float, repair: Law) -> TailTable | None:
    """The atoms of X, exact up to rounding; None unless they are few."""
    if not (isinstance(service, Discrete) and isinstance(repair, Discrete)):
        return None
    repairs, chances = np.zeros(1), np.ones(1)  # the law of `count` repairs together
    times, masses, work = [], [], 0
    for count in range(poisson_reach(rate * float(service.high)) + 1):
        work += len(repairs) * max(service._atom_count, repair._atom_count) + _ATOMS_A_PASS
        if work > _MOST_ATOMS:
            return None
        weights = service._float_probabilities * _poisson(count, rate * service._float_values)
        times.append(np.add.outer(service._float_values, repairs).ravel())
        masses.append(np.outer(weights, chances).ravel())
        repairs, chances = _merged(
            np.add.outer(repairs, repair._float_values),
            np.outer(chances, repair._float_probabilities),
        )
    atoms, weights = _merged(np.concatenate(times), np.concatenate(masses))
    beyond = np.append(np.cumsum(weights[::-1])[::-1], 0)
    return TailTable(atoms.repeat(2), (beyond / beyond[0]).repeat(2)[1:-1])


def _merged(times: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """Sums that differ only by rounding become one atom, at the least of them."""
    order = np.argsort(times, axis=None)
    times, masses = times.ravel()[order], masses.ravel()[order]
    firsts = np.flatnonzero(np.diff(times, prepend=-np.inf) > 1e-14 * times)
    return times[firsts], np.add.reduceat(masses, firsts)


def lattice_table(
    service: Law, rate: float, repair: Law, long_times: Callable[[Floats], Floats], coarse: int
) -> TailTable:
    """From lattices with `coarse` times fewer cells than usual.

    Tails too small for a lattice continue in proportion to `long_times`, a rough inverse of them.
    """
    low, marks = float(service.low), _marks(service)
    spread = max(service.mean - low, service.mean / 1000)
    reach = 2 * min(spread, repair.mean)
    # Jobs that meet no failure carry every atom and pole of σ, so σ's own tail is kept exact.
    stopping = rate * repair.sf(0)
    times, rests = [np.array([low])], [np.array([-math.expm1(-stopping * low)])]
    while reach < 1e300:
        middles, tails, own = _lattice(service, rate, repair, marks, reach, coarse)
        new = middles > times[-1][-1]
        times.append(middles[new])
        rests.append((tails - np.exp(-stopping * middles) * own)[new])
        if tails[-1] < _RESOLVED:
            break
        reach *= _GROWTH
    grid = np.concatenate(times)
    knots = np.sort(np.concatenate([grid, marks, marks]))
    knots = knots[knots <= grid[-1]]
    before = np.append(knots[1:] == knots[:-1], False)  # the upper end of any jump here
    own = service.sf(np.where(before, np.nextafter(knots, -1), knots))
    tails = np.interp(knots, grid, np.concatenate(rests)) + np.exp(-stopping * knots) * own
    tails = np.minimum.accumulate(np.append(1, tails[1:]))
    kept = np.count_nonzero(tails >= _RESOLVED)
    knots, tails = knots[: kept + 1], tails[: kept + 1].clip(min=_RESOLVED / 10)
    rare = np.geomspace(tails[-1], 1e-16, 100)
    rough = np.maximum.accumulate(long_times(rare))
    return TailTable(
        np.append(knots, knots[-1] / rough[0] * rough[1:]), np.r_[tails, rare[1:-1], 0], _RESOLVED
    )


def _marks(service: Law) -> Floats:
    """Times between which the tail of σ is nearly straight."""
    if isinstance(service, Discrete):
        return service._float_values
    return np.unique(np.append(service.ppf(_LEVELS), float(service.low)))


def _lattice(
    service: Law, rate: float, repair: Law, marks: Floats, reach: float, coarse: int
) -> tuple[Floats, Floats, Floats]:
    """The middle of each cell from σ's least time to `reach` beyond, and X's and σ's tail there."""
    low = float(service.low)
    top = min(marks[-1], low + reach)
    counts = poisson_reach(rate * top) + 1
    transforms = min(counts, len(marks) if isinstance(service, Discrete) else 2**11)
    cells = (
        max(min(_MOST_CELLS, 1 << (_LATTICE_WORK // transforms).bit_length()), _FEWEST_CELLS)
        // coarse
    )
    step, size = reach / cells, _PADDING * cells
    edges = step * np.arange(cells + 2, dtype=np.float64)
    damping = _DAMPING ** (np.arange(cells + 2) / cells)
    one_repair = np.fft.rfft(_masses(repair, edges) * damping[:-1], size)

    # The chance of a failure depends on σ itself, so its nodes are finer than a wide lattice.
    if isinstance(service, Discrete):
        nodes, weights = marks, service._float_probabilities
    else:
        nodes = np.union1d(low + edges[low + edges < marks[-1] + step], marks)
        nodes, weights = nodes[:-1], _masses(service, nodes)
    inside = nodes < low + edges[-1]
    nodes, weights = nodes[inside], weights[inside]
    share, cell = np.modf((nodes - low) / step)
    cell = cell.astype(np.intp).clip(max=cells)

    def binned(masses: Floats) -> Floats:
        lower = np.bincount(cell, masses * (1 - share), cells + 2)
        return np.add(lower, np.bincount(cell + 1, masses * share, cells + 2), dtype=np.float64)

    whole = np.zeros(len(one_repair), complex)
    if counts <= len(nodes):  # Sum over the number of failures, or else over the times.
        for count in reversed(range(counts)):
            masses = binned(weights * _poisson(count, rate * nodes))
            whole = whole * one_repair + np.fft.rfft(masses * damping, size)
    else:
        log_z = math.log(_DAMPING) / cells - 2j * np.pi * np.arange(len(whole)) / size
        z, failing = np.exp(log_z), rate * (one_repair - 1)
        for node, weight, at, part in zip(nodes, weights, cell, share, strict=True):
            whole += weight * (1 - part + part * z) * np.exp(at * log_z + node * failing)
    masses = np.fft.irfft(whole, size)[:cells] / damping[:cells]
    own = binned(weights)[:cells]
    return low + edges[:cells] + step / 2, 1 - np.cumsum(masses), 1 - np.cumsum(own)


def _masses(law: Law, nodes: Floats) -> Floats:
    """At each node but the last, when every time is shared between the two nodes around it."""
    mean_tails = -np.diff(law._excess(nodes)) / np.diff(nodes)
    return -np.diff(mean_tails, prepend=1)


def _poisson(count: int, means: Floats) -> Floats:
    return np.exp(log_poisson_terms(count, means))
