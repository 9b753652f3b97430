"""The growth rate γ of a recursion when jobs never run out, by simulation.

The system is monotone and commutes with adding a constant. So from any state X, and for any n,

    E[min over entries of (X(n) − X)] ≤ nγ ≤ E[max over entries of (X(n) − X)]

in a strongly connected part. The interval spans both sides, so it holds however slowly a long line
or a large buffer forgets its start.
"""

import math
from collections import Counter
from dataclasses import replace
from functools import partial
from threading import Event

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from maxplus._support import Floats, lane_intervals, progress
from networks._engine.estimate import Estimate, noted, shortfall
from networks._engine.recursion import Recursion
from networks._engine.sampling.rare_services import moment, unseen_effect
from networks._engine.vector_simulator.block import Block, run_blocks
from networks._engine.vector_simulator.controls import controlled
from networks._engine.vector_simulator.lanes import LANES
from networks._engine.vector_simulator.program import Program, compile_program

MAX_WORK = 5e10  # a few seconds on two cores

_FEWEST_BLOCKS, _ROUGH_BLOCKS, _MOST_BLOCKS = 2, 4, 16
_AMPLE_ROWS = 2**11  # in all the blocks; a large graph is better served by few long lanes
_FIRST_JOBS = 256
_USUAL_TOLERANCE = 1e-4
_MOST_GROWTH = 8.0
_DRAWING_ERROR = 1e-8  # rounding, and the tables that services are drawn from


def growth_rate(
    recursion: Recursion, *, tolerance: float = _USUAL_TOLERANCE, seed: int = 0
) -> Estimate:
    """The Lyapunov exponent, to a relative `tolerance`, or with a note that it was not reached."""
    parts, program = _separated(recursion)
    if not parts:
        return Estimate(0.0, 0.0, "exact", basis="exact")
    # In a short run the gap between the two sides is most of the error, and long lanes close it.
    most_blocks = _MOST_BLOCKS if tolerance <= _USUAL_TOLERANCE else _ROUGH_BLOCKS
    count = min(max(_AMPLE_ROWS // program.row_count, _FEWEST_BLOCKS), most_blocks)
    blocks = [Block(program, seed, (index,)) for index in range(count)]
    for block in blocks:
        block.age = program.longest_lag  # as if all earlier events had happened at time 0
    # After whole turns of the largest ring, every row holds an event of the same age as before.
    turn = program.gap_mask + 1
    most = int(MAX_WORK / (count * LANES * program.cost))
    laws = Counter(recursion.services.values())
    heavy = any(math.isinf(moment(law, 2)) for law in laws)
    note = "a service has no variance, so the interval is not reliable" if heavy else ""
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
            gains = np.concatenate(list(run_blocks(partial(_gains, parts, jobs), tasks)), axis=-1)
            measured += jobs
            report(1)
            low, high = _bracket(gains, np.hstack([block.controls for block in blocks]), measured)
            high += unseen_effect(laws, count * LANES * measured, lambda time: time)
            value = (low + high) / 2
            error = (high - low) / 2 + _DRAWING_ERROR * value
            estimate = Estimate(value, error, "simulation", note, "sampled")
            if error <= tolerance * value and blocks[0].job > measured:
                return estimate
            wanted = 1.2 * (error / (tolerance * value)) ** 2 if value else math.inf
            # It takes a fourfold growth to discard the start, however small the error is.
            # The usual tolerance keeps its steps, since seeded simulations rest on its digits.
            if blocks[0].job == measured and tolerance > _USUAL_TOLERANCE:
                wanted = max(wanted, 4)
            step = min(measured * min(max(wanted - 1, 0.25), _MOST_GROWTH), most - blocks[0].job)
            if step < measured / 8:
                return noted(estimate, shortfall(estimate, tolerance))


def _bracket(gains: Floats, controls: Floats, jobs: int) -> tuple[float, float]:
    """γ is the largest over the parts; the services' departure from their means is a control."""
    counts = np.full(gains.shape[-1], jobs)
    value, error, _ = lane_intervals(gains, counts)
    rivals = gains[:, value[1] + error[1] >= np.max(value[0] - error[0])]
    steadier = np.apply_along_axis(controlled, -1, rivals, controls, counts)
    value, error, _ = lane_intervals(steadier, counts)
    return max(0.0, float(np.max(value[0] - error[0]))), float(np.max(value[1] + error[1]))


def _separated(recursion: Recursion) -> tuple[list[NDArray[np.intp]], Program]:
    """The rows of each strongly connected part, and a program without the arcs between parts."""
    graph = nx.DiGraph((arc.tail, arc.head) for arc in recursion.arcs)
    components = sorted(nx.strongly_connected_components(graph), key=min)
    label = {node: index for index, nodes in enumerate(components) for node in nodes}
    inner = tuple(arc for arc in recursion.arcs if label[arc.tail] == label[arc.head])
    program = compile_program(replace(recursion, arcs=inner), math.inf, queues=())
    parts = [
        np.array([row for node in components[index] for row in program.rings[node]], np.intp)
        for index in sorted({label[arc.head] for arc in inner})
    ]
    return parts, program


def _gains(
    parts: list[NDArray[np.intp]],
    jobs: int,
    stop: Event | None,
    task: tuple[Block, Floats],
) -> Floats:
    """Move a block on; the least and the greatest gain since its mark, by part and lane."""
    block, mark = task
    block.stop = stop
    block.skip(jobs)
    gains = (block.rows[rows] - mark[rows] for rows in parts)
    return np.stack([[gain.min(axis=0), gain.max(axis=0)] for gain in gains], axis=1)
