"""A phase-type wait, with initial law α and generator T:

E[((W − x)⁺)^r] = r!·α·exp(Tx)·(−T)^−r·1,    E[exp(−θW)] = P(W = 0) + α·(θ − T)⁻¹·exits.
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from expansions._solvers.direct.law import DirectLaw
from maxplus import LimitError
from maxplus._support import Floats, log_poisson_terms, poisson_reach, progress
from networks._engine import DenseWait, Expectation, SparseWait, Transform

_EPSILON = float(np.finfo(float).eps)
_JUMPS_A_STEP, _MOST_JUMPS = 0.125, 11  # the Poisson tail past that is below 1e-19
_MOST_VISITS = 3e10  # to the entries of a sparse generator, for one tail


def law_of(wait: DenseWait | SparseWait) -> DirectLaw:
    return _DenseLaw(wait) if isinstance(wait, DenseWait) else _SparseLaw(wait)


class _PhaseTypeLaw(DirectLaw):
    method = "direct, phase-type chain"
    atoms = np.zeros(1)


class _DenseLaw(_PhaseTypeLaw):
    """α and T are right to a relative `accuracy`, so every value has a relative error."""

    def __init__(self, wait: DenseWait) -> None:
        self._at_once, self._initial, moves, exits, self._accuracy = wait
        self._exits, leaving = exits, moves.sum(axis=1) + exits
        self._generator = moves - np.diag(leaving)
        self._fastest = leaving.max()
        with_exit = np.block([[self._generator, exits[:, None]], [np.zeros(len(exits) + 1)]])
        self._jumps = np.eye(len(with_exit)) + with_exit / self._fastest
        self._moments = [(np.ones(len(exits)), 0.0)]  # from each phase, with a relative error
        self._doublings: list[Floats] = []
        self._walk, self._sparse_jumps = [self._initial], sparse.csr_array(self._jumps[:-1, :-1].T)

    def _expectation(self, measure: Expectation) -> tuple[float, float]:
        if isinstance(measure, Transform):
            values, error = self._solved(measure.theta, self._exits)
            value = self._at_once + float(self._initial @ values)
            return value, (error + 2 * self._accuracy) * value
        while len(self._moments) <= measure.power:
            lower, before = self._moments[-1]
            values, error = self._solved(0, len(self._moments) * lower)
            self._moments.append((values, before + error))
        values, error = self._moments[measure.power]
        mean_jumps = self._fastest * measure.threshold
        # With many phases, following the one initial law is far cheaper than squaring matrices.
        if mean_jumps > 0 and poisson_reach(mean_jumps) < len(values):
            law = self._law_by_jumps(mean_jumps)
            error += 8 * _EPSILON * poisson_reach(mean_jumps)
        else:
            law = self._law_at(measure.threshold)
        # An error in the rate of decay counts once for each factor e by which the tail has fallen.
        fallen = -math.log(max(law.sum() / self._initial.sum(), 1e-300))
        rounding = 4 * _EPSILON * math.log2(2 + mean_jumps / _JUMPS_A_STEP)
        error += (self._accuracy + rounding) * (1 + measure.power + fallen)
        value = float(law @ values)
        return value, error * value + 1e-300

    def _solved(self, shift: float, right: Floats) -> tuple[Floats, float]:
        """The x with (shift − T)·x = right ≥ 0, and the relative error that its residual allows."""
        matrix = shift * np.eye(len(right)) - self._generator
        values = np.linalg.solve(matrix, right)
        residual = np.abs(matrix @ values - right) + 2 * _EPSILON * (np.abs(matrix) @ values)
        error = float(self._initial @ np.linalg.solve(matrix, residual))
        return values, error / max(float(self._initial @ values), 1e-300)

    def _law_by_jumps(self, mean_jumps: float) -> Floats:
        count = poisson_reach(mean_jumps)
        while len(self._walk) < count:
            self._walk.append(self._sparse_jumps @ self._walk[-1])
        chances = np.exp(log_poisson_terms(np.arange(count), mean_jumps))
        return chances @ np.array(self._walk[:count])

    def _law_at(self, time: float) -> Floats:
        """α·exp(T·time), by the binary digits of the number of short steps.

        With the exit as a last state, each row adds up to 1. Restoring that after each squaring
        keeps rounding from acting as a false exit where the rates differ widely.
        """
        steps, rest = divmod(time * self._fastest, _JUMPS_A_STEP)
        law = self._after(np.append(self._initial, 0), rest)
        for digit in range(int(steps).bit_length()):
            if digit == len(self._doublings):
                last = self._doublings[-1] if digit else None
                if last is not None and not last[:, :-1].any():
                    return 0 * self._initial
                matrix = (
                    self._after(np.eye(len(law)), _JUMPS_A_STEP) if last is None else last @ last
                )
                self._doublings.append(matrix / matrix.sum(axis=1, keepdims=True))
            if int(steps) >> digit & 1:
                law = law @ self._doublings[digit]
        return law[:-1]

    def _after(self, laws: Floats, mean_jumps: float) -> Floats:
        """By uniformisation, which subtracts nothing."""
        total = laws
        for jumps in range(_MOST_JUMPS, 0, -1):
            total = laws + total @ self._jumps * (mean_jumps / jumps)
        return total * math.exp(-mean_jumps)


class _SparseLaw(_PhaseTypeLaw):
    """Each entry of α has an error of its own, which is carried along beside it."""

    def __init__(self, wait: SparseWait) -> None:
        # In this order T is block triangular, so that its factors are as sparse as itself.
        order = np.argsort(connected_components(wait.moves, connection="strong")[1], kind="stable")
        self._wait, self._exits = wait, wait.exits[order]
        self._starts = np.array([wait.initial[order], wait.doubt[order]])
        moves = wait.moves[order][:, order]
        leaving = moves.sum(axis=1) + self._exits
        self._generator, self._fastest = moves - sparse.diags_array(leaving), leaving.max()
        self._jumps = sparse.eye_array(len(order), format="csr") + self._generator / self._fastest
        self._factors = self._factored(0)
        self._moments = [np.ones(len(order))]
        self._walks: dict[int, tuple[Floats, list[Floats]]] = {}

    def _expectation(self, measure: Expectation) -> tuple[float, float]:
        if isinstance(measure, Transform):
            values = self._factored(measure.theta).solve(self._exits)
            value = self._wait.at_once + self._starts[0] @ values
            return value, self._starts[1].sum() + self._wait.missing
        while len(self._moments) <= measure.power:
            self._moments.append(self._factors.solve(len(self._moments) * self._moments[-1]))
        mean_jumps = self._fastest * measure.threshold
        if (mean_jumps + 1) * self._jumps.nnz > _MOST_VISITS:
            raise LimitError("this tail is too far out for the direct solution of so large a chain")
        counts = np.arange(poisson_reach(mean_jumps) if mean_jumps else 1)
        chances = np.exp(log_poisson_terms(counts, mean_jumps))
        value, error = chances @ self._after_jumps(measure.power, len(counts))
        unseen = self._wait.missing * self._moments[measure.power].max() if mean_jumps else 0
        return value, error + unseen + 1e-12 * (1 + measure.power) * value

    def _factored(self, shift: float) -> SuperLU:
        matrix = sparse.diags_array(np.full(len(self._exits), float(shift))) - self._generator
        return splu(matrix.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0)

    def _after_jumps(self, power: int, count: int) -> Floats:
        """The moment of the wait that is left after 0, 1, … jumps, beside its error."""
        values, found = self._walks.get(power, (self._moments[power], []))
        with progress("the tail of the wait", count - len(found)) as advance:
            while len(found) < count:
                found.append(self._starts @ values)
                values = self._jumps @ values
                self._walks[power] = values, found
                advance(1)
        return np.array(found[:count])
