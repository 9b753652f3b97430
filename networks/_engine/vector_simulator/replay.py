"""One set of draws, replayed through many saturated recursions that differ only in their lags.

Drawing a service takes many times as long as following its arcs. So the services of a chunk of
jobs are drawn once, and stay in the cache while each recursion in turn runs through them.
"""

from concurrent.futures import CancelledError
from threading import Event
from typing import Any

import numpy as np

from maxplus._support import Floats, Integers, kernel
from networks._engine.sampling.draws import drawn_time, repair_time
from networks._engine.sampling.samplers import record_type

from .lanes import LANES, load, repeated, store, where_above, zero_rows
from .program import Program

_CHUNK_ROWS = 2**12  # of services: half a megabyte
_STEP = record_type("ring mask fresh slot head_ring head_mask", "delay")
_LEAST_UNIFORM = 2.0**-54  # in place of 0


def replayed_cycle_times(
    program: Program, lags: Integers, seed: int, warm_up: int, jobs: int, stop: Event | None
) -> Floats:
    """The time per job after the warm-up, in each lane, for each row of `lags`.

    A row has a lag for each arc that has one, in order, and none above that in `program`. The time
    is that of a job's last event, since earlier events run too fast for as long as buffers fill.
    """
    given = program.tables.steps
    slots = np.unique([0, *given["service"]])  # the rows that hold services
    fixed = {**program.constants, **{o["row"]: o["delay"] for o in program.tables.offsets}}
    steps = np.zeros(len(given), _STEP)
    for name in ("ring", "mask", "fresh", "head_ring", "head_mask"):
        steps[name] = given[name]
    steps["slot"] = np.searchsorted(slots, given["service"])
    steps["delay"] = [fixed.get(row, 0.0) for row in given["offset"]]
    all_lags = np.zeros((len(lags), len(steps)), np.int64)
    all_lags[:, given["lag"] > 0] = lags

    draws, pieces, guides = (np.array(table) for table in program.tables[:3])
    draws["row"] = np.searchsorted(slots, draws["row"], side="right") - 1  # repairs join the work
    chunk = max(_CHUNK_ROWS // len(slots), 1)
    times = zero_rows(chunk * len(slots))
    by_job = times.reshape(chunk, len(slots), LANES)
    by_job[:] = np.array([fixed.get(row, 0.0) for row in slots])[:, None]
    uniforms = np.empty((len(draws), chunk, LANES))
    rows = zero_rows(len(lags) * program.row_count).reshape(len(lags), -1, LANES)
    random = np.random.Generator(np.random.SFC64(seed))
    clocks = []
    for first, last in ((0, warm_up), (warm_up, warm_up + jobs)):
        for job in range(first, last, chunk):
            if stop is not None and stop.is_set():
                raise CancelledError
            _draw(draws, pieces, guides, random.random(out=uniforms), by_job)
            _replay(steps, all_lags, times, len(slots), job, min(job + chunk, last), rows)
        latest = [ring[(last - 1) % len(ring)] for ring in program.rings[1:] if ring]
        clocks.append(rows[:, latest].max(axis=1))
    return np.asarray((clocks[1] - clocks[0]) / jobs)


@kernel(_nrt=False)
def _draw(draws: Any, pieces: Floats, guides: Any, uniforms: Floats, times: Floats) -> None:
    for index in range(len(draws)):
        draw = draws[index]
        for job in range(len(times)):
            for lane in range(LANES):
                uniform = max(uniforms[index, job, lane], _LEAST_UNIFORM)
                if draw.failure_rate:
                    working = times[job, draw.row, lane]
                    time = working + repair_time(draw, pieces, guides, uniform, working)
                else:
                    time = drawn_time(draw, pieces, guides, uniform)
                times[job, draw.row, lane] = time


@kernel(_nrt=False)
def _replay(
    steps: Any, lags: Integers, times: Floats, slots: int, first: int, last: int, states: Floats
) -> None:
    """The steps of `kernels.advance`, where all jobs arrive at time 0."""
    for variant in range(len(lags)):
        rows = states[variant]
        for job in range(first, last):
            latest = repeated(0.0)
            for index in range(len(steps)):
                step = steps[index]
                ready = load(rows, step.ring + ((job - lags[variant, index]) & step.mask))
                ready = ready + step.delay
                latest = ready if step.fresh else where_above(latest, ready, latest, ready)
                if step.slot:
                    latest = latest + load(times, (job - first) * slots + step.slot)
                if step.head_ring:
                    store(rows, step.head_ring + (job & step.head_mask), latest)
