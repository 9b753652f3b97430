"""The stationary law of a fork-join queue whose channels are all finite, by relaxation.

A sweep solves each state's balance equation in turn, from the fullest state down, so services
use new values and only arrivals use old ones. Near saturation that alone takes about
1/(1−ρ)² sweeps. Over-relaxing brings it to about 1/(1−ρ), with no memory beyond the law itself.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from maxplus import LimitError
from maxplus._support import Floats, Integers, kernel, progress

MAX_UPDATES = 4e10
MAX_SWEEPS = 3_000_000
_TOLERANCE = 1e-14
_PATIENCE = 30  # sweeps without progress, after which the damping is doubled


def finite_law(
    arrival_rate: float,
    rates: Sequence[float],
    shape: Sequence[int],
    *,
    floor: float,
    guess: Floats | None = None,
) -> Floats:
    """The law on Π range(shape[j]); the mass of full states is right to 12 digits, or `floor`.

    `guess` is the law of the same queue at other sizes.
    """
    throughput = min(arrival_rate, *rates)
    # Undamped over-relaxation diverges along the full edges, the sooner the shorter they are.
    damping = max(0.02, 1 / (min(shape) - 1))
    if guess is None:
        law = _independent_channels(arrival_rate, rates, shape)
    else:
        law, shared = np.zeros(shape), tuple(map(slice, np.minimum(shape, guess.shape)))
        law[shared] = guess[shared]
    arguments = np.array(shape), np.array(rates), arrival_rate
    least_change, stalled = np.inf, 0
    with progress("fork-join sweeps", None) as advance:
        for _ in range(int(min(MAX_UPDATES / law.size, MAX_SWEEPS))):
            mass, change, full_mass, full_change = _sweep(
                law.reshape(-1), *arguments, (1 - damping) * throughput, damping * throughput
            )
            advance(1)
            if change < _TOLERANCE * mass and full_change <= 1e-12 * full_mass + floor * mass:
                np.maximum(law, 0, out=law)
                law /= law.sum()
                return law
            distance = change / abs(mass) + 0.01 * full_change / (abs(full_mass) + 1e12 * floor)
            stalled = 0 if distance < least_change else stalled + 1
            least_change = min(least_change, distance)
            diverged = not change < 10 * mass
            if damping < 1 and (diverged or stalled > _PATIENCE):
                damping, least_change, stalled = min(2 * damping, 1), np.inf, 0
                if diverged:
                    law[...] = 1 / law.size
    raise LimitError(
        f"the fork-join chain on {law.size:,} states did not settle within the limit of "
        f"{MAX_UPDATES:g} updates; lower the capacities or the load"
    )


def _independent_channels(
    arrival_rate: float, rates: Sequence[float], shape: Sequence[int]
) -> Floats:
    """A first guess: the slowest channel is M/M/1/K, and the others take what it lets through."""
    slowest = int(np.argmin(rates))
    bottleneck = _geometric(arrival_rate / rates[slowest], shape[slowest])
    admitted = arrival_rate * bottleneck[:-1].sum()
    factors = [_geometric(admitted / rate, size) for rate, size in zip(rates, shape, strict=True)]
    factors[slowest] = bottleneck
    return reduce(np.multiply.outer, factors)


def _geometric(ratio: float, size: int) -> Floats:
    masses = ratio ** (np.arange(size) - (size - 1) * (ratio > 1))
    return masses / masses.sum()


@kernel(fastmath={"contract"})
def _sweep(
    law: Floats, shape: Integers, rates: Floats, arrival_rate: float, push: float, drag: float
) -> tuple[float, float, float, float]:
    """x(n) ← (inflow − push·x(n)) / (outflow rate − push); where n is full, `push` is −`drag`.

    Returns the mass and the change, of all states and of the full ones.
    """
    last = len(shape) - 1
    width = shape[last]
    inflow = np.empty(width)
    counts = shape - 1
    mass = change = full_mass = full_change = 0.0
    for start in range(len(law) - width, -1, -width):
        row = law[start : start + width]
        for k in range(width):
            inflow[k] = 0.0
        serving, full, fed = 0.0, False, True
        stride, diagonal = width, 0
        for axis in range(last - 1, -1, -1):
            count = counts[axis]
            if count:
                serving += rates[axis]
            else:
                fed = False
            if count == shape[axis] - 1:
                full = True
            else:
                _add(inflow, 0, rates[axis], law, start + stride)
            diagonal += stride
            stride *= shape[axis]
        if fed:
            _add(inflow, 1, arrival_rate, law, start - diagonal)
        kept, leaving = (drag, serving + drag) if full else (-push, serving + arrival_rate - push)
        value = (inflow[-1] + drag * row[-1]) / (serving + drag + rates[last])
        full_mass += value
        full_change += abs(value - row[-1])
        mass += value
        change += abs(value - row[-1])
        row[-1] = value
        row_mass = row_change = 0.0
        busy_time, idle_time = 1 / (leaving + rates[last]), 1 / leaving
        for k in range(width - 2, -1, -1):
            time = busy_time if k else idle_time
            value = (inflow[k] + kept * row[k]) * time + (rates[last] * time) * value
            row_mass += value
            row_change += abs(value - row[k])
            row[k] = value
        mass += row_mass
        change += row_change
        if full:
            full_mass += row_mass
            full_change += row_change
        for axis in range(last - 1, -1, -1):
            counts[axis] -= 1
            if counts[axis] >= 0:
                break
            counts[axis] = shape[axis] - 1
    return mass, change, full_mass, full_change


@kernel(inline="always")
def _add(target: Floats, first: int, factor: float, source: Floats, start: int) -> None:
    """target[first:] += factor·source[start:]; unsigned indices let it vectorise."""
    for k in range(len(target) - first):
        target[np.uint64(first + k)] += factor * source[np.uint64(start + k)]
