"""Service laws as the kernel draws them: always by inversion, from one uniform number u."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from maxplus import ModelError
from maxplus._support import gauss_rule
from networks._laws import Discrete, Gamma, Law, Uniform

CONSTANT, UNIFORM, EXPONENTIAL, FEW_ATOMS, MANY_ATOMS, CUBICS = range(6)

_FEW = 24  # up to here, comparing u with every step in all lanes at once beats a look-up
_FIRST_PIECES = 32
_MOST_PIECES = 2**18
_PIECE_ERROR = 1e-11  # a piece's probability times its relative error
_LAST_UNIFORM = 2.0**-53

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
    """

    kind: int
    shift: float = 0.0
    scale: float = 0.0
    pieces: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 2)))
    distortion: float = 0.0

    def guide(self) -> NDArray[np.intp]:
        """Where in the flattened pieces the search starts, for each of some equal cells of u."""
        if self.kind not in (MANY_ATOMS, CUBICS):
            return np.empty(0, np.intp)
        count, width = self.pieces.shape
        cells = 1 << max(count, min(16 * count, 2**14)).bit_length()
        return width * np.searchsorted(self.pieces[:, 0], np.arange(cells) / cells)


def sampler_of(law: Law) -> Sampler:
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
