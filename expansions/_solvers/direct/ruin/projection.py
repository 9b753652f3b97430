"""The equations for ψ, projected on a few orthonormal functions of the level.

From each state, ψ is a sum of geometric sequences. A few dozen of those, with fixed ratios, span it
to many digits where the levels themselves would number hundreds or thousands. Made orthonormal
(the basis of Takenaka and Malmquist) they obey v(i + 1) = U·v(i) with U triangular, so the shifts
by one level up and down become U and its transpose, and no level is ever cut off.
"""

import math

import numpy as np
from scipy import linalg, sparse

from expansions._solvers.work import CALL, COPIED, DENSE, SPARSE, Work
from maxplus import LimitError
from maxplus._support import Floats
from networks._engine import Moves

from .decay import solved
from .levels import MAX_CELLS

_NEAR_SATURATION = 0.995
_GATHERED, _MATMUL = 1.5, 3e3  # the work of taking an entry from a table, and of one bare call


class LevelBasis:
    """`size` functions, the first of them slowestⁱ. A larger basis begins with a smaller one.

    One more function is kept, and `projector` takes it out of a list of coefficients. Plainly
    dropping it would leave a residual orthogonal to slowestⁱ. Near saturation, that gathers the
    rounding of thousands of levels on a few. So where `slowest` is `exact`, and far levels need no
    equation, the residual is instead left orthogonal to all the other geometric sequences.
    """

    def __init__(self, slowest: float, size: int, *, exact: bool) -> None:
        self.size, size = size, size + 1
        # Van der Corput's sequence, squared, as (1 − p)/(1 + p): denser towards the slow ratios p.
        spread = np.array([int(f"{j:016b}"[::-1], 2) / 2**16 for j in range(size)]) ** 2
        # Slow ratios come in only as the basis grows, as their noise would last for many levels.
        spread[1:] = np.clip(spread[1:], 4 * np.arange(1.0, size) ** -1.5, 1)
        least = (1 - slowest) / (1 + slowest)
        widths = least + (1 - least) * spread
        ratios = (1 - widths) / (1 + widths)
        ratios[0] = slowest
        norms = np.sqrt((1 - ratios) * (1 + ratios))
        self.up, self.first = np.diag(ratios), np.empty(size)
        # A cascade of all-pass filters: each takes the output of the one before.
        passed, direct = np.zeros(size), 1.0
        for j in range(size):
            self.up[j, :j], self.first[j] = norms[j] * passed[:j], norms[j] * direct
            passed *= -ratios[j]
            passed[j], direct = norms[j], -ratios[j] * direct
        self.projector = np.eye(size, self.size)
        if exact and slowest > _NEAR_SATURATION:
            others = slowest * np.eye(self.size) - self.up[1:, 1:]
            ignored = np.append(1, linalg.solve_triangular(others, self.up[1:, 0], lower=True))
            self.projector[-1] = -ignored[:-1] / ignored[-1]

    def values(self, levels: int, factor: float = 1.0) -> Floats:
        """v(i)·factorⁱ at [function, i − 1]."""
        found, power = self.first[:, None] * factor, self.up * factor
        while found.shape[1] < levels:
            found, power = np.hstack([found, power @ found]), power @ power
        return found[:, :levels]

    def shifts(self, weights: Floats) -> Floats:
        """For each row, the matrix that takes the coefficients of f_i to those of Σ w_m·f_(i+1−m).

        The polynomial in the downward shift is evaluated in blocks, after Paterson and Stockmeyer.
        """
        (rows, count), size = weights.shape, len(self.up)
        block = min(count - 1, math.isqrt(rows * count) + 1)
        powers = [np.eye(size)]
        while len(powers) <= block:
            powers.append(powers[-1] @ self.up.T)
        stacked, total = np.array(powers[:-1]), None
        for first in reversed(range(1, count, block)):
            part = weights[:, first : first + block]
            terms = np.tensordot(part, stacked[: part.shape[1]], 1)
            total = terms if total is None else terms + total @ powers[-1]
        return (total + weights[:, :1, None] * self.up)[:, :-1] @ self.projector


class Projection:
    """f = K·f + source, where K moves the state, and the level by 1 − m with weights[kind, m].

    `right` and `left` are near K's slowest modes over the states.
    """

    def __init__(
        self, moves: Moves, weights: Floats, source: Floats, right: Floats, left: Floats
    ) -> None:
        self._source, self._right, self._left = source, right, left / (left @ right)
        self._chances, self._states, kinds = moves.chances, moves.states, moves.kinds
        count, width = moves.state_count, weights.shape[1]
        if count * width < len(kinds):  # fewer outcomes by the number of arrivals than by Δ
            columns = np.arange(width) * count + self._states[:, None]
            starts = np.arange(len(kinds) + 1) * width
            spread = sparse.csr_array((weights[kinds].ravel(), columns.ravel(), starts))
            spread.resize(len(kinds), count * width)
            self._chances, weights = self._chances @ spread, np.eye(width)
            kinds, self._states = np.divmod(np.arange(count * width), count)
        self._weights = weights
        self._starts = np.searchsorted(kinds, np.arange(len(weights) + 1))
        flow = (self._left @ self._chances) * right[self._states]
        self._shares = np.bincount(kinds, flow, len(weights))

    def _product_work(self, size: int) -> float:
        per_function = len(self._states) * (DENSE * size + _GATHERED) + SPARSE * self._chances.nnz
        calls = 2 * CALL + _MATMUL * len(self._weights)
        return calls + size * (per_function + COPIED * len(self._right))

    def solve(self, basis: LevelBasis, guess: Floats, accuracy: float, work: Work) -> Floats:
        """The coefficients of f at [state, function], from a `guess` in a smaller basis."""
        size, (kinds, width) = basis.size, self._weights.shape
        if max(len(self._states), kinds * size) * size > MAX_CELLS:
            raise LimitError("the direct solution would need too much memory")
        products = 2 * math.sqrt(kinds * width) + 10  # in `shifts`, and for the correction below
        work.spend(DENSE * size**2 * (products * size + kinds * width))
        shifts = basis.shifts(self._weights)
        # A Krylov method is slowest on what all states share. The same equations with the states
        # averaged out, a small dense system, remove that part.
        averaged = np.tensordot(self._shares, shifts, 1)
        correction = linalg.solve(np.eye(size) - averaged, averaged)
        moved = np.empty((len(self._states), size))

        def corrected(flat: Floats) -> Floats:
            table = flat.reshape(-1, size)
            found = np.outer(self._right, self._left @ table @ correction)
            found += table
            return found

        def residual(table: Floats) -> Floats:
            work.spend(self._product_work(size))
            for shift, first, end in zip(shifts, self._starts, self._starts[1:], strict=False):
                np.matmul(table.take(self._states[first:end], axis=0), shift, out=moved[first:end])
            found = self._chances @ moved
            return np.subtract(table, found, out=found).ravel()

        table = np.pad(guess, ((0, 0), (0, size - guess.shape[1])))
        source = (self._source @ basis.values(self._source.shape[1]).T @ basis.projector).ravel()
        rest = source - residual(table)
        wanted = accuracy * np.linalg.norm(table + corrected(rest))
        if np.linalg.norm(rest) > wanted:
            share = float(wanted / np.linalg.norm(rest))
            table += corrected(solved(lambda x: residual(corrected(x)), rest, accuracy=share / 2))
        return table
