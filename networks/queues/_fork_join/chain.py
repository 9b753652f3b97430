"""The joint law of a fork-join queue's channels, of which only the first is unbounded.

The first channel is the level of a QBD and the others are its phase. Logarithmic reduction takes
time as the cube of the phases, so where it is cheaper the level is cut off and the chain swept.
"""

import math
from collections.abc import Sequence

import numpy as np

from maxplus import LimitError
from maxplus._support import Floats
from networks.queues._qbd.blocks import MAX_PHASES
from networks.queues._qbd.process import QBD

from .relaxation import finite_law

MAX_STATES = 50_000_000
EDGE_MASS = 1e-15
_PASS_FLOPS = 20  # of one pass of the reduction, over phases³: six products and an inverse
_UPDATE_FLOPS = 300  # of a matrix product, done in the time that a sweep takes over one state
_LEAST_SWEEPS, _SWEEPS_PER_GAP = 20, 6
_DRIFT_PER_PLACE, _MOST_DRIFT, _OVERLOADED_DRIFT = 10, 500, 20  # levels² crossed in a sweep


def admission(
    arrival_rate: float, rates: Sequence[float], capacities: Sequence[int]
) -> tuple[float, float]:
    """P_b and 1 − P_b, each summed by itself. They do not depend on the first channel."""
    if not capacities:
        return 0.0, 1.0
    phases = finite_law(arrival_rate, rates[1:], np.add(capacities, 1).tolist(), floor=1e-50)
    blocked = 0.0
    for _ in capacities:
        blocked += phases[-1].sum()
        phases = phases[:-1].sum(axis=0)
    return float(blocked), float(phases)


def level_count(load: float, edge_mass: float = EDGE_MASS) -> int:
    """Enough levels for a geometric law of this ratio, even when only the busy ones count."""
    return 3 + math.ceil(math.log(edge_mass / 10) / math.log(load))


def check_size(shape: Sequence[int], advice: str) -> None:
    if (states := math.prod(shape)) > MAX_STATES:
        count = f"{states:,}" if states < 1e15 else f"about 1e{math.log10(states):.0f}"
        raise LimitError(
            f"the fork-join chain needs {count} states, past the limit of {MAX_STATES:,}; {advice}"
        )


def joint_law(
    arrival_rate: float,
    rates: Sequence[float],
    capacities: Sequence[int],
    load: float,
    edge_mass: float = EDGE_MASS,
    guess: Floats | None = None,
) -> Floats:
    """x(n), up to a level beyond which less than `edge_mass` lies; `load` is that of channel 1."""
    sizes = [capacity + 1 for capacity in capacities]
    levels = level_count(load, edge_mass)
    advice = f"channel 1, at load {load:.6g}, takes many levels: lower the load or the capacities"
    check_size([levels, *sizes], advice)
    chain = None
    if _reduction_is_cheaper(arrival_rate, rates, [levels, *sizes]):
        chain = QBD(*blocks(arrival_rate, rates, capacities))
    while True:
        if chain is None:
            law = finite_law(
                arrival_rate, rates, [levels, *sizes], floor=edge_mass / 1000, guess=guess
            )
        else:
            law = np.empty((levels, *sizes))
            rows = law.reshape(levels, -1)
            rows[0] = chain.level(0)
            for level in range(1, levels):
                np.matmul(rows[level - 1], chain.rate_matrix, out=rows[level])
        if law[-1].sum() <= edge_mass * (1 - load):
            return law
        del law
        levels += 1 + levels // 3
        check_size([levels, *sizes], advice)


def blocks(
    arrival_rate: float, rates: Sequence[float], capacities: Sequence[int]
) -> tuple[Floats, Floats, Floats]:
    """The blocks up, local and down, with the phases in lexicographic order."""
    sizes = [capacity + 1 for capacity in capacities]
    count = math.prod(sizes)
    phases = np.arange(count).reshape(sizes)
    up, local = np.zeros((count, count)), np.zeros((count, count))
    up[phases[(slice(-1),) * len(sizes)], phases[(slice(1, None),) * len(sizes)]] = arrival_rate
    for axis, rate in enumerate(rates[1:]):
        along = np.moveaxis(phases, axis, 0)
        local[along[1:], along[:-1]] = rate
    np.fill_diagonal(local, -(up.sum(axis=1) + local.sum(axis=1) + rates[0]))
    return up, local, rates[0] * np.eye(count)


def _reduction_is_cheaper(
    arrival_rate: float, rates: Sequence[float], shape: Sequence[int]
) -> bool:
    """Compare rough counts of floating-point operations; the constants were fitted to timings."""
    levels, phases = shape[0], math.prod(shape[1:])
    if phases > MAX_PHASES:
        return False
    # A disturbance drifts through the levels once, and diffuses where a short side slows that.
    sweeps = _LEAST_SWEEPS + levels + levels**2 / min(_DRIFT_PER_PLACE * min(shape), _MOST_DRIFT)
    # With several overloaded channels, the gaps between them relax only by diffusion.
    if overloaded := [size for rate, size in zip(rates, shape, strict=True) if rate < arrival_rate]:
        sweeps += _SWEEPS_PER_GAP * max(overloaded) ** 2 + levels**2 / _OVERLOADED_DRIFT
    return _PASS_FLOPS * phases**3 * math.log2(levels) < _UPDATE_FLOPS * sweeps * levels * phases
