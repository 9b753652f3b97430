"""Laws as the kernels draw them: by inversion, from one uniform number u, and repairs apart."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from maxplus import LimitError, ModelError
from maxplus._support import gauss_rule, located
from networks._engine.recursion import Recursion
from networks._laws import Discrete, Gamma, Law, Uniform, WithBreakdowns

CONSTANT, UNIFORM, EXPONENTIAL, FEW_ATOMS, MANY_ATOMS, CUBICS = range(6)

MAX_FAILURES = 10_000  # expected in one job; each is drawn

# The work of a draw, in about the time that the vector kernel takes for an arc.
_PLAIN_COST, _LOGARITHM_COST, _FEW_ATOMS_COST = 4, 12, 2  # the last, and 1 for each atom
_LOOK_UP_COST, _UNCACHED_COST = 40, 200
_CACHED_PIECES = 2**14  # a larger table is not in the processor's cache
_REPAIR_COST, _FAILURE_COST = 16, 400  # for each job, and for each failure

_FEW = 24  # up to here, comparing u with every step in all lanes at once beats a look-up
_FIRST_PIECES = 32
_MOST_PIECES = 2**18
_PIECE_ERROR = 1e-11  # a piece's probability times its relative error
_LAST_UNIFORM = 2.0**-53
_LONGEST_GAP = 1e300

# A cubic through the Gauss points has the mean of any quantile function of degree up to seven.
_FIT_POINTS = (gauss_rule(4)[0] + 1) / 2
_CHECK_POINTS = np.array([0.0, 0.5, 1.0])
_FIT = np.linalg.inv(np.vander(_FIT_POINTS, increasing=True)).T
_CHECK = np.vander(_CHECK_POINTS, 4, increasing=True).T


@dataclass(frozen=True, eq=False)
class Sampler:
    """How to turn u into a service time.

    CONSTANT is `shift`, UNIFORM is shift + scale·u, and EXPONENTIAL is −scale·log(u). The other
    kinds use the first of the `pieces` whose first entry, its upper end, is not below u. A piece
    is (end, atom), or (end, start, c0, c1, c2, c3) for the cubic Σ c_k (u − start)^k.
    `distortion` estimates the mean relative distance between a draw and the exact quantile.
    With a `failure_rate` the time is that of one repair, of which a job expects `failures`.
    """

    kind: int
    shift: float = 0.0
    scale: float = 0.0
    pieces: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 2)))
    distortion: float = 0.0
    failure_rate: float = 0.0
    failures: float = 0.0

    @property
    def cost(self) -> int:
        """The work of one job's draw."""
        count = len(self.pieces)
        if self.failure_rate:
            return _REPAIR_COST + round(_FAILURE_COST * self.failures)
        if self.kind in (MANY_ATOMS, CUBICS):
            return _LOOK_UP_COST if count < _CACHED_PIECES else _UNCACHED_COST
        costs = {EXPONENTIAL: _LOGARITHM_COST, FEW_ATOMS: _FEW_ATOMS_COST + count}
        return costs.get(self.kind, _PLAIN_COST)

    def scaled(self, factor: float) -> "Sampler":
        pieces = self.pieces.copy()
        pieces[:, 2 if self.kind == CUBICS else 1 :] *= factor
        return replace(self, shift=self.shift * factor, scale=self.scale * factor, pieces=pieces)

    def guide(self) -> NDArray[np.intp]:
        """Where in the flattened pieces the search starts, for each of some equal cells of u."""
        if self.kind not in (FEW_ATOMS, MANY_ATOMS, CUBICS):
            return np.empty(0, np.intp)
        count, width = self.pieces.shape
        cells = 1 << max(count, min(16 * count, _CACHED_PIECES)).bit_length()
        return width * np.searchsorted(self.pieces[:, 0], np.arange(cells) / cells)


class DrawTables(NamedTuple):
    """Samplers in the flat form that kernels read: an entry of `draws` for each."""

    draws: NDArray[Any]
    pieces: NDArray[np.float64]
    guides: NDArray[np.uint32]


def record_type(whole: str, real: str = "") -> np.dtype[np.void]:
    fields = [(name, "f8") for name in real.split()] + [(name, "u4") for name in whole.split()]
    return np.dtype(fields, align=True)


_DRAW = record_type("kind row first last guide", "shift scale cells failure_rate")


def draw_tables(samplers: Sequence[tuple[int, Sampler]]) -> DrawTables:
    """Each sampler comes with a number that its kernel finds as `row`: where to store it, say."""
    pieces, guides = [np.empty(0)], [np.empty(0, np.uint32)]
    placed: dict[Sampler, tuple[int, int, int]] = {}
    draws = []
    piece_count = guide_count = 0
    for row, sampler in samplers:
        if sampler not in placed:
            pieces.append(sampler.pieces.ravel())
            guides.append((sampler.guide() + piece_count).astype(np.uint32))
            placed[sampler] = piece_count, guide_count, len(guides[-1])
            piece_count += len(pieces[-1])
            guide_count += len(guides[-1])
        first, guide, cells = placed[sampler]
        reals = sampler.shift, sampler.scale, cells, sampler.failure_rate
        draws.append((*reals, sampler.kind, row, first, first + sampler.pieces.size, guide))
    return DrawTables(np.array(draws, _DRAW), np.concatenate(pieces), np.concatenate(guides))


def service_samplers(recursion: Recursion) -> dict[int, tuple[Sampler, ...]]:
    """For each node with a service: its working time and then, if it breaks down, one repair."""
    by_law: dict[int, tuple[Sampler, ...]] = {}
    for node, law in recursion.services.items():
        if id(law) not in by_law:
            with located(f'station "{recursion.stations[node]}"'):
                by_law[id(law)] = _with_repairs(law)
    return {node: by_law[id(law)] for node, law in recursion.services.items()}


def gap_sampler(recursion: Recursion, rate: float) -> Sampler:
    """The time between arrivals; at an infinite rate all jobs arrive at once."""
    mean = min(1 / rate, _LONGEST_GAP)
    if not mean:
        return Sampler(CONSTANT)
    if recursion.arrivals is None or recursion.is_poisson:
        return Sampler(EXPONENTIAL, scale=mean)
    with located("arrivals"):
        given = _sampler(recursion.arrivals)
    return given if rate == recursion.default_rate else given.scaled(mean / recursion.arrivals.mean)


def _with_repairs(law: Law) -> tuple[Sampler, ...]:
    if not isinstance(law, WithBreakdowns):
        return (_sampler(law),)
    failures = law.service.mean / law.mtbf
    if failures > MAX_FAILURES:
        raise LimitError(
            f"{failures:.3g} failures in each job are past the limit of {MAX_FAILURES:,}; "
            "check that mtbf and the service have the same unit"
        )
    repair = replace(_sampler(law.repair), failure_rate=float(1 / law.mtbf), failures=failures)
    return _sampler(law.service), repair


def _sampler(law: Law) -> Sampler:
    if isinstance(law, Discrete):
        return _atoms(law)
    if isinstance(law, Uniform):
        return Sampler(UNIFORM, float(law.low), float(law.high) - float(law.low))
    if isinstance(law, Gamma) and law.shape == 1:
        return Sampler(EXPONENTIAL, scale=law.mean)
    return _cubics(law)


def _atoms(law: Discrete) -> Sampler:
    values = law._float_values
    if len(values) == 1:
        return Sampler(CONSTANT, float(values[0]))
    ends = np.cumsum(law._float_probabilities)
    pieces = np.column_stack([ends / ends[-1], values])
    return Sampler(FEW_ATOMS if len(values) <= _FEW else MANY_ATOMS, pieces=pieces)


@lru_cache(maxsize=1024)
def _cubics(law: Law) -> Sampler:
    """Halve pieces of the quantile function until a cubic fits each: tails, kinks and jumps too."""
    width = 1 / _FIRST_PIECES
    starts = np.arange(0, 1, width, dtype=np.float64)
    done: list[NDArray[np.float64]] = []
    distortion = 0.0
    while len(starts):
        coefficients, errors = _fitted(law, starts, width)
        good = errors * width <= _PIECE_ERROR
        if sum(map(len, done)) + 2 * len(starts) > _MOST_PIECES:
            good[:] = True
        scaled = coefficients[good] / width ** np.arange(4)
        done.append(np.column_stack([starts[good] + width, starts[good], scaled]))
        distortion += float(errors[good].sum()) * width
        width /= 2
        starts = np.concatenate([starts[~good], starts[~good] + width])
    pieces = np.concatenate(done)
    return Sampler(CUBICS, pieces=pieces[np.argsort(pieces[:, 0])], distortion=distortion)


def _fitted(
    law: Law, starts: NDArray[np.float64], width: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The cubic on each piece, and how far it misses the check points, relative to its size."""
    points = starts[:, None] + width * np.concatenate([_FIT_POINTS, _CHECK_POINTS])
    values = law.ppf(np.clip(points, _LAST_UNIFORM, 1 - _LAST_UNIFORM).ravel())
    values = np.reshape(values, points.shape)
    known, checked = values[:, :4], values[:, 4:]
    if not np.isfinite(known).all():
        raise ModelError(f"{law} cannot be sampled: some of its quantiles are not finite")
    first = known[:, :1]
    coefficients = (known - first) @ _FIT  # exactly 0 on an atom
    coefficients[:, :1] += first
    misses = np.abs(coefficients @ _CHECK - checked).max(axis=1)
    sizes = np.maximum(known[:, -1], np.finfo(float).tiny)
    return coefficients, np.fmin(misses, sizes) / sizes
