"""The recursion for the coefficients, modulo one prime.

Residues are floats in [−p/2, p/2] with p < 2²³, so a sum of up to 500 products is exact and the
loops vectorise on any CPU. Row s holds G_s(x) = a·exp(−θx) + Σ g_d x^d / d! as (a, g_0, g_1, …);
while a state is pending, x^d stands for ((x − threshold left)⁺)^d.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from expansions._series.remainders import PRIME_BITS
from maxplus._support import kernel
from networks._engine import DIGIT_BITS, Digits

from .chains import Chain

FIRST_COLUMNS = 2  # a and g_0, which a function of any degree has
_BLOCK = 64
Residues = NDArray[np.float64]
Indices = NDArray[np.int32]


def residues_of_terms(
    chain: Chain,
    prime: int,
    *,
    power: int | None,
    inverse_theta: int = 0,
    decays: dict[int, int] | None = None,
) -> Iterator[int]:
    """Each coefficient times its scale in the chain, for G(x) = x^power / power!.

    With `power` None, G(x) = exp(−θx); `decays` then gives exp(−θ·shift) for each shift.
    """
    layers, staying = chain.layers, _centred([-chain.denominator], prime)
    functions = np.zeros((len(chain.weights), FIRST_COLUMNS + (power or 0)))
    functions[:, 0 if power is None else -1] = _of_digits(chain.weights, prime)
    pending = np.zeros(0, dtype=bool)
    modulus = float(prime)
    size = functions.shape[1] + len(layers)
    inverses = _centred([pow(n, -1, prime) for n in range(1, size)], prime)
    for term, layer in enumerate(layers):
        if term:
            functions = _integrated(functions, pending, float(inverse_theta % prime), modulus)
        moved = functions
        for draw in layer.draws:
            moved = _spread(moved, draw.targets, _centred(draw.weights, prime), draw.count, modulus)
        moved = _spread(moved, layer.outcome_of[:, None], np.ones(1), len(layer.states), modulus)
        factors = np.zeros((len(layer.shifts), functions.shape[1]))
        if decays is not None:
            factors[:, 0] = _centred([decays[shift] for shift in layer.shifts], prime)
        _fill_powers(factors, _centred(layer.shifts, prime), inverses, modulus)
        pending = layer.pending
        functions = _spread(functions, layer.stays[:, None], staying, len(pending), modulus)
        _add_shifted(functions, moved, layer.states, layer.kinds, factors, modulus)
        yield int(functions[~pending, :FIRST_COLUMNS].sum()) % prime


def _centred(numbers: Sequence[int], prime: int) -> Residues:
    half = prime // 2
    return np.array([(number + half) % prime - half for number in numbers], dtype=float)


def _of_digits(numbers: Digits, prime: int) -> NDArray[np.int64]:
    places = np.array([pow(2, DIGIT_BITS * place, prime) for place in range(numbers.shape[1])])
    total = np.full(len(numbers), prime // 2)
    run = 2 ** (62 - DIGIT_BITS - PRIME_BITS)  # this many products add up within int64
    for first in range(0, len(places), run):
        total = (total + numbers[:, first : first + run] @ places[first : first + run]) % prime
    return total - prime // 2


@kernel(inline="always")
def _reduced(value: float, modulus: float) -> float:
    return value - modulus * np.rint(value * (1 / modulus))


@kernel
def _integrated(
    functions: Residues, pending: NDArray[np.bool_], inverse_theta: float, modulus: float
) -> Residues:
    """H(x) = ∫_0^x (G − G(0))."""
    count, size = functions.shape
    integrals = np.empty((count, size + 1))
    for row in range(count):
        amplitude = functions[row, 0]
        integrals[row, 1] = _reduced(amplitude * inverse_theta, modulus)
        integrals[row, 0] = -integrals[row, 1]
        integrals[row, 2] = functions[row, 1] if pending[row] else -amplitude
        for column in range(2, size):
            integrals[row, column + 1] = functions[row, column]
    return integrals


@kernel
def _spread(
    functions: Residues, targets: Indices, weights: Residues, count: int, modulus: float
) -> Residues:
    """Each function goes to each of its targets, with the weight of that column."""
    sums = np.zeros((count, functions.shape[1]))
    for row in range(len(targets)):
        source = functions[row]
        for atom in range(len(weights)):
            total, weight = sums[targets[row, atom]], weights[atom]
            for column in range(len(source)):
                total[column] = _reduced(total[column] + weight * source[column], modulus)
    return sums


@kernel
def _fill_powers(factors: Residues, shifts: Residues, inverses: Residues, modulus: float) -> None:
    """Column 1 + i becomes shift^i / i!."""
    for row in range(len(shifts)):
        factors[row, 1] = 1
        for order in range(factors.shape[1] - 2):
            raised = _reduced(factors[row, order + 1] * shifts[row], modulus)
            factors[row, order + 2] = _reduced(raised * inverses[order], modulus)


@kernel(fastmath={"contract"})
def _add_shifted(
    sums: Residues,
    functions: Residues,
    states: Indices,
    kinds: Indices,
    factors: Residues,
    modulus: float,
) -> None:
    """Add G(x + shift), whose coefficient g_d is Σ_i g_(d+i) · shift^i / i!.

    Rows with one shift are adjacent. They are taken a block at a time, side by side in the lanes.
    """
    size = functions.shape[1]
    block = np.zeros((size + 3, _BLOCK))
    shifted = np.empty(_BLOCK)
    factor = np.zeros(size + 3)
    first = 0
    while first < len(states):
        count = 1
        while count < min(_BLOCK, len(states) - first) and kinds[first + count] == kinds[first]:
            count += 1
        for column in range(size):
            factor[column] = factors[kinds[first], column]
            for lane in range(count):
                block[column, lane] = functions[first + lane, column]
        for column in range(size):
            for lane in range(count):
                shifted[lane] = block[column, lane] * factor[min(column, 1)]
            for order in range(1, size - column if column else 0, 4):
                a, b = factor[order + 1], factor[order + 2]
                c, d = factor[order + 3], factor[order + 4]
                row = column + order
                for lane in range(count):
                    shifted[lane] += (a * block[row, lane] + b * block[row + 1, lane]) + (
                        c * block[row + 2, lane] + d * block[row + 3, lane]
                    )
            for lane in range(count):
                block[column, lane] = shifted[lane]
        for lane in range(count):
            total = sums[states[first + lane]]
            for column in range(size):
                total[column] = _reduced(total[column] + block[column, lane], modulus)
        first += count
