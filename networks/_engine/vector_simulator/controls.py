"""Control variates: sums with a known mean that move with the waits, and so cancel their noise.

They are the waits in single-server control queues fed by the network's own arrivals and slowest
services, whose means Pollaczek and Khinchine give, and the inputs' departures from their means,
alone and times the previous wait (the terms of the martingale that drives a queue near capacity).
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from maxplus._support import MOST_LOPSIDED, Floats, lane_intervals
from networks._engine.recursion import ARRIVAL, Recursion
from networks._engine.sampling.rare_services import variance

from .program import CONTROLS_PER_QUEUE, SHARED_CONTROLS, ControlQueue

_MIMICKED_STATIONS = 3
_LANES_PER_CONTROL = 4
_MOST_INFLATION = 4.0

# A twentieth of the plain noise stays in. A network that is its own control queue then still gets a
# simulated value, and one that differs from it only rarely does not get a tiny error by luck.
_STRENGTH = 0.95


def control_queues(
    recursion: Recursion, gamma: float, slowest: Sequence[str]
) -> list[ControlQueue]:
    """M/D/1 with service γ, the bottleneck's services moved to mean γ, and the next slowest.

    Their means are known for Poisson arrivals only. The other controls hold for any gaps.
    """
    if gamma == 0 or not recursion.is_poisson:
        return []
    laws = {node: law for node, law in recursion.services.items() if law.low < law.high}
    ranked = sorted(laws, key=lambda n: (recursion.stations[n] not in slowest, -laws[n].mean))
    queues = [ControlQueue(ARRIVAL, 0.0, gamma, 0.0)]
    for node in ranked[:_MIMICKED_STATIONS]:
        mean = laws[node].mean
        shift = gamma if node == ranked[0] else min(mean, gamma)
        queues.append(ControlQueue(node, mean, shift, min(1.0, gamma / mean)))
    return queues


def control_means(recursion: Recursion, rate: float, queues: Sequence[ControlQueue]) -> Floats:
    """Each control's mean per job: λE[S²] / 2(1 − λE[S]) for a control queue's wait, else 0."""
    means = np.zeros(SHARED_CONTROLS + CONTROLS_PER_QUEUE * len(queues))
    for index, (node, _, shift, scale) in enumerate(queues):
        square = shift**2 + (scale**2 * variance(recursion.services[node]) if scale else 0.0)
        wait = rate * square / (2 * (1 - rate * shift))
        means[SHARED_CONTROLS + CONTROLS_PER_QUEUE * index] = wait
    return means


def controlled(sums: Floats, controls: Floats, counts: NDArray[np.int64] | Floats) -> Floats:
    """Each lane's sum less its regression on the centred `controls`, a row for each.

    A lane's coefficients are fitted to the other lanes, so the fit adds no bias and cannot
    flatter the error.
    """
    own = lane_intervals(controls, counts)
    usable = (own.error > 0) & (own.lopsided < MOST_LOPSIDED) & (np.abs(own.value) < 3 * own.error)
    controls = controls[usable][: len(counts) // _LANES_PER_CONTROL]
    if not len(controls):
        return sums
    root = np.sqrt(counts)
    columns = np.vstack([root, controls / root])
    columns /= np.abs(columns).max(axis=1, keepdims=True)
    inverse = np.linalg.pinv(columns, rtol=1e-7)
    # Where a rare service never came up, a mix of controls is constant and passes for the mean.
    # The constant then cannot be told from the controls, or only with far more variance.
    identified = abs(columns[0] @ inverse[:, 0] - 1) < 1e-6
    if not identified or np.sum(inverse[:, 0] ** 2) * np.sum(columns[0] ** 2) > _MOST_INFLATION:
        return sums
    observed = sums / root
    coefficients = observed @ inverse
    leverage = np.minimum(np.sum(inverse.T * columns, axis=0), 1 - 1e-9)
    misses = (observed - coefficients @ columns) / (1 - leverage)
    left_out = coefficients[..., None] - inverse.T * misses[..., None, :]
    return sums - _STRENGTH * root * np.sum(left_out[..., 1:, :] * columns[1:], axis=-2)
