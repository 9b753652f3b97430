"""Single draws inside kernels. Each is a function of one uniform number, strictly inside (0, 1).

`draw` is an entry of `DrawTables.draws`, and `pieces` and `guides` are the other two tables.
"""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

from maxplus._support import Floats

from .samplers import CUBICS, EXPONENTIAL, UNIFORM

SPLIT_MIX_STEP = 0x9E3779B97F4A7C15

inlined = register_jitable(forceinline=True, _nrt=False)


@inlined
def looked_up(draw: Any, pieces: Floats, guides: Any, uniform: float) -> float:
    """The atom or the cubic of the piece that holds `uniform`."""
    width = np.uint32(6 if draw.kind == CUBICS else 2)
    at = np.uintp(guides[draw.guide + np.uint32(uniform * draw.cells)])
    while uniform > pieces[at]:
        at += width
    entry = pieces[at + np.uint32(1)]
    if draw.kind == CUBICS:
        along = uniform - entry
        entry = pieces[at + np.uint32(4)] + along * pieces[at + np.uint32(5)]
        entry = pieces[at + np.uint32(2)] + along * (pieces[at + np.uint32(3)] + along * entry)
    return float(entry)


@inlined
def drawn_time(draw: Any, pieces: Floats, guides: Any, uniform: float) -> float:
    if draw.kind <= UNIFORM:
        return float(draw.shift + draw.scale * uniform)
    if draw.kind == EXPONENTIAL:
        return float(-draw.scale * math.log(uniform))
    return max(looked_up(draw, pieces, guides, uniform), 0.0)


@inlined
def repair_time(draw: Any, pieces: Floats, guides: Any, uniform: float, working: float) -> float:
    """The length of all the repairs that interrupt `working` units of work; `draw` is of one."""
    exposure = working * draw.failure_rate
    if uniform >= exposure:  # a first failure at −log(1 − uniform) comes later still
        return 0.0
    return float(_repairs(draw, pieces, guides, uniform, exposure))


@register_jitable(_nrt=False)
def _repairs(draw: Any, pieces: Floats, guides: Any, uniform: float, exposure: float) -> float:
    """Further random numbers come from a generator seeded with `uniform`.

    So each job takes the same count of numbers from its own stream, however many failures it has.
    """
    state = np.uint64(uniform * 2.0**64)
    total, failure = 0.0, -math.log1p(-uniform)
    while failure < exposure:
        state, uniform = split_mix(state)
        total += drawn_time(draw, pieces, guides, uniform)
        state, uniform = split_mix(state)
        failure -= math.log(uniform)
    return total


@inlined
def split_mix(state: np.uint64) -> tuple[np.uint64, float]:
    """The next state and uniform number of the SplitMix64 generator."""
    uniform = (np.int64(hashed(state) >> np.uint64(12)) + 0.5) * 2.0**-52
    return state + np.uint64(SPLIT_MIX_STEP), uniform


@inlined
def hashed(state: np.uint64) -> np.uint64:
    """The next 64 bits of SplitMix64, which also serve as a hash of `state`."""
    bits = state + np.uint64(SPLIT_MIX_STEP)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
