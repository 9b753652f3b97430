"""Replications of the cycle time, for comparing networks under common random numbers."""

import math

import numpy as np

from maxplus._support import Floats
from networks._engine.recursion import recursion_of
from networks._engine.simulation.vector.block import Block
from networks._engine.simulation.vector.lanes import LANES
from networks._engine.simulation.vector.program import compile_program
from networks._engine.token_game.saturated import departure_gaps
from networks._model.event_graph import Model

from .parts import Part, contenders


def cycle_time_samples(
    model: Model, *, jobs: int, warm_up: int, seed: int, blocks: int = 1
) -> Floats:
    """The mean time between `jobs` departures, in each of 16·`blocks` saturated replications.

    Networks that differ only in the sizes of their buffers or in their cards see the same services.
    Nothing checks that `warm_up` jobs are enough.
    """

    def of_part(part: Part) -> Floats:
        if part.is_exact:
            return np.full(LANES * blocks, float(part.least))
        if part.recursion.overtaking:
            return departure_gaps(part.recursion, seed, LANES * blocks, warm_up, jobs)
        program = compile_program(part.recursion, math.inf)
        gaps = []
        for index in range(blocks):
            block = Block(program, seed, (index,))
            first, last = (_last_departure(block, count) for count in (max(warm_up, 1), jobs))
            gaps.append((last - first) / jobs)
        return np.concatenate(gaps)

    return max(map(of_part, contenders(recursion_of(model, None, overtaking=True))), key=np.mean)


def _last_departure(block: Block, jobs: int) -> Floats:
    """All jobs arrive at time 0, so a wait is a time of departure."""
    *_, last = block.waits(jobs)
    return last[-1].copy()
