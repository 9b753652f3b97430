"""The growth rate γ of a strongly connected part when jobs never run out, by simulation.

The system is monotone and commutes with adding a constant. So from any state X, and for any n,

    E[min over entries of (X(n) − X)] ≤ nγ ≤ E[max over entries of (X(n) − X)]

The interval spans both sides, so it holds however slowly a long line or a large buffer forgets its
start.
"""

import math
from collections import Counter
from dataclasses import replace
from functools import partial
from threading import Event

import numpy as np

from maxplus._support import Floats, Integers, lane_intervals, progress
from networks._engine.estimate import Estimate, noted, shortfall
from networks._engine.recursion import Recursion
from networks._engine.sampling.rare_services import unseen_effect, variance_doubt
from networks._engine.vector_simulator.block import Block, run_blocks
from networks._engine.vector_simulator.controls import controlled
from networks._engine.vector_simulator.lanes import LANES
from networks._engine.vector_simulator.program import compile_program

MAX_WORK = 5e10  # a few seconds on two cores

_FEWEST_BLOCKS, _ROUGH_BLOCKS, _MOST_BLOCKS = 2, 4, 16
_AMPLE_ROWS = 2**11  # in all the blocks; a large graph is better served by few long lanes
_FIRST_JOBS = 256
_USUAL_TOLERANCE = 1e-4
_LEAST_GROWTH, _MOST_GROWTH = 0.25, 8.0  # of a step, in units of the jobs measured so far
_MARGIN = 1.2  # on the length that should just meet the tolerance
_DRAWING_ERROR = 1e-8  # rounding, and the tables that services are drawn from


def growth_rate(part: Recursion, *, tolerance: float = _USUAL_TOLERANCE, seed: int = 0) -> Estimate:
    """The Lyapunov exponent, to a relative `tolerance`, or with a note that it was not reached."""
    # The first arc and the last only join the part to an arrival and a target.
    program = compile_program(replace(part, arcs=part.arcs[1:-1]), math.inf, queues=())
    rows = np.array([row for ring in program.rings[1:-1] for row in ring])
    # In a short run the gap between the two sides is most of the error, and long lanes close it.
    most_blocks = _MOST_BLOCKS if tolerance <= _USUAL_TOLERANCE else _ROUGH_BLOCKS
    count = min(max(_AMPLE_ROWS // program.row_count, _FEWEST_BLOCKS), most_blocks)
    blocks = [Block(program, seed, (index,)) for index in range(count)]
    for block in blocks:
        block.age = program.longest_lag  # as if all earlier events had happened at time 0
    # After whole turns of the largest ring, every row holds an event of the same age as before.
    turn = program.gap_mask + 1
    most = int(MAX_WORK / (count * LANES * program.cost))
    laws = Counter(part.services.values())
    note = variance_doubt(laws)
    marks: list[Floats] = []
    measured, step = 0, float(_FIRST_JOBS)
    with progress("estimating the cycle time", None) as report:
        while True:
            jobs = turn * max(1, round(step / turn))
            if jobs >= 3 * measured:  # the start costs more in width than it gives in length
                marks, measured = [block.rows.copy() for block in blocks], 0
                for block in blocks:
                    block.controls[:] = 0
            tasks = zip(blocks, marks, strict=True)
            gains = np.hstack(list(run_blocks(partial(_gains, rows, jobs), tasks)))
            measured += jobs
            report(1)
            low, high = _bracket(gains, np.hstack([block.controls for block in blocks]), measured)
            high += unseen_effect(laws, count * LANES * measured, lambda time: time)
            value = (low + high) / 2
            error = (high - low) / 2 + _DRAWING_ERROR * value
            estimate = Estimate(value, error, "simulation", note, "sampled")
            if error <= tolerance * value and blocks[0].job > measured:
                return estimate
            wanted = _MARGIN * (error / (tolerance * value)) ** 2 if value else math.inf
            # It takes a fourfold growth to discard the start, however small the error is.
            # The usual tolerance keeps its steps, since seeded simulations rest on its digits.
            if blocks[0].job == measured and tolerance > _USUAL_TOLERANCE:
                wanted = max(wanted, 4)
            growth = min(max(wanted - 1, _LEAST_GROWTH), _MOST_GROWTH)
            step = min(measured * growth, most - blocks[0].job)
            if step < measured / 8:
                return noted(estimate, shortfall(estimate, tolerance))


def _bracket(gains: Floats, controls: Floats, jobs: int) -> tuple[float, float]:
    """The services' departure from their means is a control."""
    counts = np.full(gains.shape[-1], jobs)
    steadier = np.array([controlled(side, controls, counts) for side in gains])
    value, error, _ = lane_intervals(steadier, counts)
    return max(0.0, float(value[0] - error[0])), float(value[1] + error[1])


def _gains(rows: Integers, jobs: int, stop: Event | None, task: tuple[Block, Floats]) -> Floats:
    """Move a block on; in each lane, the least and the greatest gain of `rows` since its mark."""
    block, mark = task
    block.stop = stop
    block.skip(jobs)
    gains = block.rows[rows] - mark[rows]
    return np.array([gains.min(axis=0), gains.max(axis=0)])
