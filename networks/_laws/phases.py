"""The exact phase-type form of a law."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from maxplus._support import Floats

MAX_PHASES = 1000


class Phases(NamedTuple):
    """A time that a Markov chain spends in its phases before it exits.

    It starts in phase i with chance `initial[i]` and exits from there at rate `exits[i]`. A move
    is (from, to, rate). In the phases listed in `down`, the server is under repair.
    """

    initial: tuple[Fraction, ...]
    moves: tuple[tuple[int, int, Fraction], ...]
    exits: tuple[Fraction, ...]
    down: frozenset[int] = frozenset()

    def outflow(self, shift: float = 0.0) -> Floats:
        """shift − T, for the generator T."""
        matrix = np.diag(np.array(self.exits, dtype=float) + shift)
        for phase, following, rate in self.moves:
            matrix[phase, phase] += float(rate)
            matrix[phase, following] -= float(rate)
        return matrix

    def interrupted(self, failure_rate: Fraction, repair: "Phases") -> "Phases | None":
        """With failures, after whose repair the same phase resumes; None past `MAX_PHASES`."""
        working, mending = len(self.exits), len(repair.exits)
        if working * (1 + mending) > MAX_PHASES:
            return None
        moves = list(self.moves)
        for phase in range(working):
            first = working + phase * mending
            moves += [(phase, first + i, failure_rate * p) for i, p in enumerate(repair.initial)]
            moves += [(first + i, first + j, rate) for i, j, rate in repair.moves]
            moves += [(first + i, phase, rate) for i, rate in enumerate(repair.exits)]
        zeros = (Fraction(0),) * (working * mending)
        return Phases(
            self.initial + zeros,
            tuple(move for move in moves if move[2]),
            self.exits + zeros,
            self.down.union(range(working, working + len(zeros))),
        )
