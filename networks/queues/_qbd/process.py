"""Quasi-birth-and-death processes, by logarithmic reduction."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from maxplus import LimitError, UnstableError
from maxplus._support import Floats, Integers, read_only, stationary_law, whole_number
from networks.queues._arguments import at_counts

from .blocks import checked_blocks
from .reduction import occupation_times

# Nearer than this to saturation, the rounding of the blocks alone decides the sixth digit.
MIN_SPARE_LOAD = 1e-10


class QBD:
    """A quasi-birth-and-death process: a Markov chain on (level, phase).

    The level moves by one at a time. Rows of rates add up to 0, or all to 1 for a chain in discrete
    time. The stationary law is x_k = x_1 R^(k−1).

    Parameters
    ----------
    up, local, down : array_like
        From level 1 on, the rates to the next level, within the level and to the one below.
    boundary_local : array_like, optional
        The rates within level 0, which may have another number of phases. By default `local +
        down`.
    boundary_up, boundary_down : array_like, optional
        The rates from level 0 to level 1, and back. By default `up` and `down`.

    Raises
    ------
    ModelError
        If the blocks do not make a Markov chain.
    LimitError
        If there are more than 3,000 phases.

    Examples
    --------
    >>> from networks.queues import QBD
    >>> queue = QBD([[1]], [[-3]], [[2]])
    >>> round(queue.mean_level, 12), queue.rate_matrix
    (1.0, array([[0.5]]))
    """

    def __init__(
        self,
        up: ArrayLike,
        local: ArrayLike,
        down: ArrayLike,
        *,
        boundary_local: ArrayLike | None = None,
        boundary_up: ArrayLike | None = None,
        boundary_down: ArrayLike | None = None,
    ) -> None:
        self._blocks = checked_blocks(up, local, down, boundary_local, boundary_up, boundary_down)

    def __repr__(self) -> str:
        return f"<QBD with {len(self._blocks.local)} phases>"

    @property
    def load(self) -> float:
        """The mean rate upwards over the mean rate downwards, far from level 0."""
        rising, falling = self._flows
        return rising / falling if falling else np.inf

    @property
    def is_stable(self) -> bool:
        """Whether the level falls faster than it rises, which is when `load` is below 1."""
        return self.load < 1 - 1e-14  # a tie comes out of the linear solve a little to either side

    @cached_property
    def passage_matrix(self) -> Floats:
        """G, the law of the phase on first reaching the level below: down + local·G + up·G² = 0."""
        return read_only(self._occupation @ self._blocks.down)

    @cached_property
    def rate_matrix(self) -> Floats:
        """R, the least nonnegative solution of up + R·local + R²·down = 0."""
        return read_only(self._blocks.up @ self._occupation)

    @cached_property
    def mean_level(self) -> float:
        """The mean level in the long run: Σ k·x_k·1 = x_1 (I − R)^(−2) 1."""
        _, first, above = self._stationary
        return float(first @ np.linalg.solve(np.eye(len(first)) - self.rate_matrix, above))

    def level(self, k: int) -> Floats:
        """x_k, the stationary chance of each phase together with level k.

        Parameters
        ----------
        k : int
            The level.

        Returns
        -------
        ndarray
            A chance for each phase.

        Raises
        ------
        UnstableError
            If the level does not fall faster than it rises.

        Examples
        --------
        >>> from networks.queues import QBD
        >>> QBD([[1]], [[-3]], [[2]]).level(1)
        array([0.25])
        """
        k = whole_number("k", k)
        boundary, first, _ = self._stationary
        return self._advance(first, k - 1).copy() if k else boundary.copy()

    def pmf(self, k: ArrayLike) -> Any:
        """The stationary chance of level k, whatever the phase.

        Parameters
        ----------
        k : int or array_like
            The level.

        Returns
        -------
        float or ndarray
            The chance, in the shape of `k`.

        Raises
        ------
        UnstableError
            If the level does not fall faster than it rises.

        Examples
        --------
        >>> from networks.queues import QBD
        >>> QBD([[1]], [[-3]], [[2]]).pmf([0, 1])
        array([0.5 , 0.25])
        """
        boundary, first, _ = self._stationary

        def masses(counts: Integers) -> Floats:
            levels, positions = np.unique(counts, return_inverse=True)
            row, reached = first, 1
            sums = []
            for level in levels.tolist():
                if level:
                    row, reached = self._advance(row, level - reached), level
                sums.append(row.sum() if level else boundary.sum())
            return np.array(sums)[positions]

        return at_counts(masses, k)

    def _advance(self, row: Floats, levels: int) -> Floats:
        """row·R^levels."""
        if levels > 8 * len(row):  # a square costs len(row) steps, and about eight are needed
            return row @ np.linalg.matrix_power(self.rate_matrix, levels)
        for _ in range(levels):
            row = row @ self.rate_matrix
        return row

    @cached_property
    def _flows(self) -> tuple[float, float]:
        blocks = self._blocks
        phases = stationary_law(blocks.up + blocks.local + blocks.down, "up + local + down")
        return float((phases @ blocks.up).sum()), float((phases @ blocks.down).sum())

    @cached_property
    def _occupation(self) -> Floats:
        rising, falling = self._flows
        if not self.is_stable:
            raise UnstableError(
                "unstable: the level must fall faster than it rises (h·up·1 < h·down·1), "
                f"but it rises at mean rate {rising:g} and falls at {falling:g}"
            )
        if self.load > 1 - MIN_SPARE_LOAD:
            raise LimitError(
                f"load {self.load!r} is within {MIN_SPARE_LOAD:g} of 1, "
                "where the rounding of the rates decides the answer"
            )
        return occupation_times(self._blocks.up, self._blocks.local, self._blocks.down)

    @cached_property
    def _stationary(self) -> tuple[Floats, Floats, Floats]:
        """x_0, x_1 and Σ R^k·1."""
        blocks, rate = self._blocks, self.rate_matrix
        entry = rate if blocks.boundary_up is blocks.up else blocks.boundary_up @ self._occupation
        boundary = stationary_law(blocks.boundary_local + entry @ blocks.boundary_down, "level 0")
        first = boundary @ entry
        above: Any = np.linalg.solve(np.eye(len(rate)) - rate, np.ones(len(rate)))
        total = 1 + first @ above
        return boundary / total, first / total, above
