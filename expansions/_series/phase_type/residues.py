"""Functions of the state modulo several primes, side by side in vector lanes.

Residues lie in about [−p/2, p/2] with p < 2²³. Single floats hold a sum of four of them exactly,
and halve the traffic to memory; doubles hold a sum of `_RUN` products.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from maxplus._support import Floats, Integers, kernel
from networks._engine import Edges

from .draining import Draining, Indices

LANES = 32
_RUN = 128

Singles = NDArray[np.float32]


class Residues:
    """The arithmetic of `terms`. A prime that divides a pivot is marked `unlucky`."""

    def __init__(self, chain: Draining, depth: int, primes: Sequence[int]) -> None:
        self.chain, self._primes = chain, primes
        self._moduli = np.array([primes, [1 / prime for prime in primes]])
        self._weights = self._of(weight.value for weight in chain.weights)
        self._offsets = np.append(0, np.cumsum(chain.kind_sizes(depth) ** 2))
        self._inverses: dict[Fraction, Floats] = {}
        self.unlucky = np.zeros(LANES, dtype=bool)

    def waiting(self, depth: int) -> Singles:
        waiting = self.chain.waiting[: self.chain.layers[depth], None]
        return np.repeat(waiting.astype(np.float32), LANES, axis=1)

    def arrived(self, values: Singles, depth: int) -> Singles:
        result = self._zeros(depth)
        _arrive(self.chain.arrivals, self._weights, self._moduli, values, result)
        return result

    def drained(self, values: Singles, depth: int, shift: Fraction = Fraction(0)) -> Singles:
        chain, offsets = self.chain, self._offsets
        system = chain.moves, self._weights, self._moduli
        if shift not in self._inverses:
            matrices = self._inverses[shift] = np.zeros((offsets[-1], LANES))
            starts, diagonal = chain.blocks[chain.examples], self._of([shift])[0]
            _invert(*system, starts, offsets, diagonal, matrices, self.unlucky)
        result, blocks = self._zeros(depth), chain.blocks[: chain.block_count(depth) + 1]
        _drain(*system, blocks, chain.kinds, offsets, self._inverses[shift], values, result)
        return result

    def mixed(self, values: Singles, step: Fraction, shares: Sequence[int]) -> Singles:
        """Σ shares[n]·(I + step·Q)ⁿ·values, by Horner's rule."""
        rates = self._of(weight.value * step for weight in self.chain.weights)
        result, spare = np.zeros_like(values), np.zeros_like(values)
        for share in self._of(shares)[::-1]:
            _advance(self.chain.moves, rates, self._moduli, result, share, values, spare)
            result, spare = spare, result
        return result

    def _zeros(self, depth: int) -> Singles:
        return np.zeros((self.chain.layers[depth], LANES), dtype=np.float32)

    def _of(self, numbers: Iterable[Fraction | int]) -> Floats:
        ratios = (number.as_integer_ratio() for number in numbers)
        found = np.array([[a * pow(b, -1, p) % p for p in self._primes] for a, b in ratios], float)
        return found - self._moduli[0] * (2 * found > self._moduli[0])


_inlined = kernel(forceinline=True, _nrt=False, fastmath={"contract"})


@_inlined
def _reduced(value: float, moduli: Floats, lane: int) -> float:
    return value - moduli[0, lane] * np.rint(value * moduli[1, lane])


@_inlined
def _reduce(sums: Floats, moduli: Floats) -> None:
    for lane in range(LANES):
        sums[lane] = _reduced(sums[lane], moduli, lane)


@_inlined
def _add_moves(
    moves: Edges, weights: Floats, moduli: Floats, values: Singles, state: int, sums: Floats
) -> None:
    """Add the sum over the state's moves of the weight times the value at the head."""
    for move in range(moves.firsts[state], moves.firsts[state + 1]):
        weight, value = weights[moves.weights[move]], values[moves.heads[move]]
        for lane in range(LANES):
            sums[lane] += weight[lane] * value[lane]
        if move % _RUN == 0:
            _reduce(sums, moduli)


@kernel(fastmath={"contract"})
def _arrive(
    moves: Edges, weights: Floats, moduli: Floats, values: Singles, result: Singles
) -> None:
    sums = np.empty(LANES)
    for state in range(len(result)):
        for lane in range(LANES):
            sums[lane] = 0
        _add_moves(moves, weights, moduli, values, state, sums)
        for lane in range(LANES):
            result[state, lane] = _reduced(sums[lane], moduli, lane)


@kernel(fastmath={"contract"})
def _advance(
    moves: Edges,
    rates: Floats,
    moduli: Floats,
    values: Singles,
    share: Floats,
    source: Singles,
    result: Singles,
) -> None:
    """(I + Q)·values + share·source, for the Q that has these rates."""
    sums = np.empty(LANES)
    for state in range(len(result)):
        for lane in range(LANES):
            sums[lane] = values[state, lane] + share[lane] * source[state, lane]
        for move in range(moves.firsts[state], moves.firsts[state + 1]):
            rate, head = moves.weights[move], moves.heads[move]
            for lane in range(LANES):
                sums[lane] += rates[rate, lane] * (values[head, lane] - values[state, lane])
            if move % _RUN == 0:
                _reduce(sums, moduli)
        for lane in range(LANES):
            result[state, lane] = _reduced(sums[lane], moduli, lane)


@kernel(fastmath={"contract"})
def _drain(
    moves: Edges,
    weights: Floats,
    moduli: Floats,
    blocks: Indices,
    kinds: Indices,
    offsets: Integers,
    inverses: Floats,
    values: Singles,
    result: Singles,
) -> None:
    """Block by block. A block's own entries are still 0, so the moves within it add nothing."""
    rights = np.empty((np.diff(blocks).max(), LANES))
    sums = np.empty(LANES)
    for block in range(1, len(blocks) - 1):
        first, size = blocks[block], blocks[block + 1] - blocks[block]
        for row in range(size):
            for lane in range(LANES):
                sums[lane] = values[first + row, lane]
            _add_moves(moves, weights, moduli, result, first + row, sums)
            for lane in range(LANES):
                rights[row, lane] = _reduced(sums[lane], moduli, lane)
        for row in range(size):
            entry = offsets[kinds[block]] + row * size
            for lane in range(LANES):
                sums[lane] = inverses[entry, lane] * rights[0, lane]
            for column in range(1, size):
                for lane in range(LANES):
                    sums[lane] += inverses[entry + column, lane] * rights[column, lane]
                if column % _RUN == 0:
                    _reduce(sums, moduli)
            for lane in range(LANES):
                result[first + row, lane] = _reduced(sums[lane], moduli, lane)


@kernel(fastmath={"contract"})
def _invert(
    moves: Edges,
    weights: Floats,
    moduli: Floats,
    starts: Indices,
    offsets: Integers,
    shift: Floats,
    matrices: Floats,
    unlucky: NDArray[np.bool_],
) -> None:
    """Write shift − Q for each kind of block but the empty state's, and invert it in place."""
    factor = np.empty(LANES)
    for kind in range(1, len(offsets) - 1):
        size = round(np.sqrt(offsets[kind + 1] - offsets[kind]))
        matrix = matrices[offsets[kind] : offsets[kind + 1]].reshape((size, size, LANES))
        for row in range(size):
            state = starts[kind] + row
            for lane in range(LANES):
                matrix[row, row, lane] = shift[lane]
            for move in range(moves.firsts[state], moves.firsts[state + 1]):
                column = moves.heads[move] - starts[kind]
                for lane in range(LANES):
                    matrix[row, row, lane] += weights[moves.weights[move], lane]
                    if column >= 0:
                        matrix[row, column, lane] -= weights[moves.weights[move], lane]
            for column in range(size):
                _reduce(matrix[row, column], moduli)
        for pivot in range(size):
            _reciprocal(matrix[pivot, pivot], moduli, factor)
            for lane in range(LANES):
                unlucky[lane] |= factor[lane] == 0
                matrix[pivot, pivot, lane] = 1
            for column in range(size):
                for lane in range(LANES):
                    matrix[pivot, column, lane] *= factor[lane]
                _reduce(matrix[pivot, column], moduli)
            for row in range(size):
                if row == pivot:
                    continue
                for lane in range(LANES):
                    factor[lane], matrix[row, pivot, lane] = matrix[row, pivot, lane], 0
                for column in range(size):
                    for lane in range(LANES):
                        entry = (
                            matrix[row, column, lane] - factor[lane] * matrix[pivot, column, lane]
                        )
                        matrix[row, column, lane] = _reduced(entry, moduli, lane)


@_inlined
def _reciprocal(values: Floats, moduli: Floats, result: Floats) -> None:
    """values^(p − 2), by Fermat's little theorem."""
    for lane in range(LANES):
        result[lane] = 1
    for bit in range(23, -1, -1):
        for lane in range(LANES):
            square = _reduced(result[lane] * result[lane], moduli, lane)
            is_set = (np.int32(moduli[0, lane]) - 2) >> bit & 1
            result[lane] = _reduced(square * values[lane], moduli, lane) if is_set else square
