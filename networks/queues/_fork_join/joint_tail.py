"""The joint tail F(n) = P(n_1 or more tasks, …, n_m or more) of a fork-join queue without losses.

Along each channel F is close to a sum of a few geometric sequences with ratios between 0 and the
load. So it is sought in a basis of such sequences, by Galerkin's method, and no channel is cut
off. The basis grows only as log(1/(1−ρ)), where a grid of states grows as 1/(1−ρ). F solves

    λ (F(n − 1) − F(n)) + Σ_(j: n_j > 0) μ_j (F(n + e_j) − F(n)) = 0,   F(0) = 1,

in which n − 1 lowers every coordinate that is not 0.
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import special

from maxplus._support import Floats, keyword, krylov_solve, progress

_BLOCK_ENTRIES = 2**22  # of the arrays for the cases that are worked together


def basis_size(load: float, digits: float) -> int:
    """About how many sequences give this many digits; `difference_matrix` adds one for n = 0."""
    near, far = ((1 - load) / (1 + load)) ** 2, 4 * load / (1 + load) ** 2  # they add up to 1
    return 1 + math.ceil(digits * special.ellipkm1(near) / special.ellipkm1(far))


def difference_matrix(load: float, size: int) -> Floats:
    """D, such that row 0 of (I + D)ⁿ holds the value at n of each sequence of the basis.

    The first sequence is 1 at n = 0 and then 0. The others begin at n = 1 and are orthonormal:
    Takenaka and Malmquist's, on ratios spaced as in Zolotarev's problem. One ratio is the load
    itself, which makes each channel alone exactly M/M/1.
    """
    squared = 4 * load / (1 + load) ** 2
    phases = (1 - np.arange(size) / (size - 0.5)) * special.ellipk(squared)
    spaced = special.ellipj(phases, squared)[2]
    ratios = np.append(load, ((1 - spaced) / (1 + spaced))[1:])
    norms = np.sqrt((1 - ratios) * (1 + ratios))
    difference = np.diag(np.append(0, ratios) - 1)  # adding I would round the slow sequences away
    for row, norm in enumerate([1, *norms[:-1]]):
        products = np.cumprod(np.append(1, -ratios[row:-1]))
        difference[row, row + 1 :] = norm * norms[row:] * products
    # In this rotation of the basis the diagonal of the equations preconditions them well.
    rotation = np.eye(size + 1)
    rotation[1:, 1:] = np.linalg.eigh((difference + difference.T)[1:, 1:])[1]
    return rotation.T @ difference @ rotation


def tail_coefficients(
    loads: Sequence[float], differences: Sequence[Floats], residual: float
) -> Floats:
    """F in the bases of `differences`, with one axis for each channel."""
    arrivals, services, diagonals = [], [], []
    for load, difference in zip(loads, differences, strict=True):
        arrival, service = difference.T.copy(), difference / load
        arrival[0, 0] = service[0] = 0
        arrivals.append(arrival)
        services.append(service)
        diagonals.append(-arrival.diagonal() - service.diagonal())
    diagonal = reduce(np.add.outer, diagonals)
    scales = np.append(1, diagonal.ravel()[1:] ** -0.5)

    def balance(tail: Floats) -> Floats:
        """The left side of the equations over λ, with an arrival raising one channel at a time."""
        raised, total = tail.copy(), np.zeros(len(tail))
        for axis, (arrival, service) in enumerate(zip(arrivals, services, strict=True)):
            stride = math.prod(diagonal.shape[axis + 1 :])
            change = _along(arrival, raised, stride)
            raised += change
            total += change
            total += _along(service, tail, stride)
        advance(1)
        return total

    tail = np.zeros(diagonal.size)
    tail[0] = 1
    with progress("fork-join projection", None) as advance:
        tail += scales * krylov_solve(
            lambda x: scales * balance(scales * x),
            -scales * balance(tail),
            reduction=max(residual, 1e-14),
            lean=True,
            failure=f"the fork-join equations did not settle; raise {keyword('tolerance')}, "
            "or simulate it as a network",
        )
    return tail.reshape(diagonal.shape)


def _along(matrix: Floats, flat: Floats, stride: int) -> Floats:
    """`matrix` applied to the axis of a flattened array that has this stride."""
    if stride == 1:
        return (flat.reshape(-1, len(matrix)) @ matrix.T).ravel()
    return (matrix @ flat.reshape(-1, len(matrix), stride)).ravel()


def chance_of_any(coefficients: Floats, events: Sequence[Floats], alone: Floats) -> Floats:
    """The chance that some channel has its event, for each of several cases.

    Row c of `events[j]` weights channel j's basis in case c; e_0, the weight of the sure event,
    sums a channel out. 1 − Π(1 − x_j) = x_1 + (1 − x_1)(1 − Π_(j>1)(1 − x_j)) keeps small chances.
    `alone[j]` is the exact chance of channel j's event. Only the overlaps are taken from the
    coefficients, whose errors would swamp a far tail.
    """
    total = np.zeros(len(events[0]))
    step = max(1, _BLOCK_ENTRIES * len(coefficients) // coefficients.size)
    for first in range(0, len(total), step):
        cases = slice(first, first + step)
        rest: Floats = coefficients.reshape(1, -1)
        for weights in (event[cases] for event in events):
            rest = rest.reshape(len(rest), weights.shape[1], -1)
            total[cases] += (weights * rest[:, :, 0]).sum(axis=1)
            rest = rest[:, 0] - (weights @ rest[0] if len(rest) == 1 else _each(weights, rest))
    for axis, event in enumerate(events):
        total -= event @ np.moveaxis(coefficients, axis, -1)[(0,) * (len(events) - 1)]
    overlap = np.maximum(-total, 0)
    return np.clip(alone.sum(axis=0) - overlap, alone.max(axis=0), 1)


def _each(rows: Floats, matrices: Floats) -> Floats:
    return (rows[:, None] @ matrices)[:, 0]
