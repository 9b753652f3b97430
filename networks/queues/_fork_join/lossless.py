"""The fork-join queue that loses nothing: refined until its means settle."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from maxplus import LimitError
from maxplus._support import Floats, keyword, warn

from .chain import MAX_STATES, CappedSolution, level_count
from .joint_tail import basis_size
from .projected import ProjectedSolution

MAX_GROWN_STATES = MAX_STATES // 2
MAX_COEFFICIENTS = 3_000_000
MAX_PROJECTED_LOAD = 0.9999
_FEWEST_DIGITS = 1.7  # a rougher answer than 2% is refused
_DIGITS_PER_PROJECTION = 1.5
_MAX_STEPS = 5
_PROJECTION_ROUNDING = 2e-13  # of the means, at light load; it grows as 1 / (1 − load)
# Sweeping costs the states times the longest side of their grid. In those units: work too slight to
# be worth avoiding, and what the projection takes for each of its coefficients.
_SLIGHT_WORK, _WORK_PER_COEFFICIENT = 20_000_000, 2000


def settled_solution(
    arrival_rate: float, rates: tuple[float, ...], tolerance: float
) -> CappedSolution | ProjectedSolution:
    """Each step cuts the error tenfold or more, so the last change overstates what is left."""
    solutions = _refinements(arrival_rate, rates, tolerance)
    solution = next(solutions)
    is_projected = isinstance(solution, ProjectedSolution)
    rounding = _PROJECTION_ROUNDING / (1 - arrival_rate / min(rates)) if is_projected else 0
    previous = _means(solution)
    for solution in solutions:
        means = _means(solution)
        if (change := np.abs(means / previous - 1).max()) <= max(tolerance, rounding):
            break
        previous = means
    if change > max(tolerance, rounding):
        warn(
            f"at the limit on size, the fork-join means still changed by {change:.1e} of their "
            f"value, and may be off by that much; the tolerance is {tolerance:g}"
        )
    elif rounding > tolerance:
        warn(f"so near saturation, rounding may move the fork-join means by {rounding:.0e} of them")
    return solution


def _means(solution: CappedSolution | ProjectedSolution) -> Floats:
    jobs = solution.jobs_moment(1)
    return np.array([jobs, jobs / solution.throughput, solution.mean_wait])


def _refinements(
    arrival_rate: float, rates: tuple[float, ...], tolerance: float
) -> Iterator[CappedSolution | ProjectedSolution]:
    """Two or more solutions by the cheaper method, aimed as near the tolerance as sizes allow."""
    loads = [arrival_rate / rate for rate in rates]
    for digits in np.arange(max(-math.log10(tolerance), 2), _FEWEST_DIGITS, -0.25).tolist():
        shape = _compared_shape(loads, digits)
        states = math.prod(shape)
        coefficients = math.prod(size + 1 for size in _bases(loads, digits, 1))
        projectable = coefficients <= MAX_COEFFICIENTS and max(loads) <= MAX_PROJECTED_LOAD
        cheap = states * max(shape) <= max(_SLIGHT_WORK, _WORK_PER_COEFFICIENT * coefficients)
        if states <= MAX_GROWN_STATES and (cheap or not projectable):
            return _grown(arrival_rate, rates, 10**-digits / 2)
        if projectable:
            return _projected(arrival_rate, rates, digits)
    raise LimitError(
        f"{len(rates)} channels at loads up to {max(loads):.6g} need too many states, past the "
        f"limit of {MAX_GROWN_STATES:,}; give {keyword('capacities')}, or simulate it as a network"
    )


def _grown(arrival_rate: float, rates: tuple[float, ...], error: float) -> Iterator[CappedSolution]:
    loads, guess = [arrival_rate / rate for rate in rates], None
    capacities = (0,) * (len(rates) - 1)
    for step in range(_MAX_STEPS):
        shape = _shape(loads, error / 10**step)
        if step > 1 and math.prod(shape) > MAX_GROWN_STATES:
            return
        pairs = zip(shape[1:], capacities, strict=True)
        capacities = tuple(max(size - 1, old + 1) for size, old in pairs)
        solution = CappedSolution(arrival_rate, rates, capacities, error / 10**step, guess)
        yield solution
        guess = solution.joint


def _projected(
    arrival_rate: float, rates: tuple[float, ...], digits: float
) -> Iterator[ProjectedSolution]:
    loads = [arrival_rate / rate for rate in rates]
    for step in range(_MAX_STEPS):
        sizes = _bases(loads, digits, step)
        if math.prod(size + 1 for size in sizes) > MAX_COEFFICIENTS:
            return
        aim = digits + step * _DIGITS_PER_PROJECTION
        yield ProjectedSolution(arrival_rate, rates, sizes, aim, _compared_shape(loads, digits))


def _bases(loads: Sequence[float], digits: float, step: int) -> list[int]:
    """Every basis grows in each step, so that the change shows the error of each."""
    return [
        basis_size(load, digits) + step * (basis_size(load, _DIGITS_PER_PROJECTION) - 1)
        for load in loads
    ]


def _compared_shape(loads: Sequence[float], digits: float) -> list[int]:
    """That of the second solution in `_grown`, the first that can be compared with another."""
    return _shape(loads, 10**-digits / 20)


def _shape(loads: Sequence[float], error: float) -> list[int]:
    """Sizes at which M/M/1/K misses the mean wait of M/M/1 by about `error`: K(1−ρ)ρ^(K−1)."""
    sizes = [level_count(loads[0], error)]
    for load in loads[1:]:
        capacity = 1.0
        for _ in range(5):
            excess = (len(loads) - 1) * max(capacity * (1 - load), 1) / error
            capacity = 1 + math.log(excess) / -math.log(load)
        sizes.append(math.ceil(capacity) + 1)
    return sizes
