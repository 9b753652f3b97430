"""Runs that go on until a relative tolerance is met, or until a limit on work.

Work is counted in jobs times the size of the graph, never in seconds, so that a seed fixes the
result. A unit is about one arc followed for one job.
"""

import itertools
import math
from concurrent.futures import Executor

from maxplus import LimitError
from maxplus._support import checked_executor, checked_seed, keyword, real_number
from networks._engine.estimate import Estimate
from networks._engine.measures import MEAN, Measure, Quantile
from networks._engine.moments import require_finite
from networks._engine.recursion import OperatingPoint, Recursion
from networks._engine.vector_simulator.lanes import LANES

from .estimates import JudgedEstimate, Simulation
from .runs import Batch, Totals, side_by_side

DEFAULT_WORK = 1.5e11  # about ten seconds on two cores

_FIRST_JOBS = 2**16
_FEWEST_WAITS = 2 * LANES
_FIRST_SHARE = 1 / 8  # of the work, at most, so that later stages can be sized from the first
_QUANTILE_PASSES = 3  # over all the batches, at every stage
_MOST_GROWTH = 16.0  # a short stage tells little of a far longer one
_LEAST_GROWTH = 1.25
_MARGIN = 1.1
_USEFUL_SHARE = 0.88  # of the work of a long stage; the rest is warm-up
# An event not seen in this share of the work would come up too rarely in the rest to be measured.
_BLIND_SHARE = 0.1


def simulate_measure(
    recursion: Recursion,
    point: OperatingPoint,
    measure: Measure,
    *,
    job: int | None = None,
    tolerance: float,
    seed: int | None,
    executor: Executor | None = None,
    max_work: float = DEFAULT_WORK,
) -> Estimate:
    """One measure to a relative `tolerance`, with control variates where they help.

    A doubtful interval is stated in the note. A missed tolerance is for the caller to state.
    """
    tolerance = real_number("tolerance", tolerance, above=0)
    require_finite(recursion, measure, job)
    simulation = Simulation(
        recursion,
        point,
        job=job,
        seed=checked_seed(seed),
        max_work=max_work,
        executor=checked_executor(executor),
        controls=not isinstance(measure, Quantile),
    )
    return run_to_tolerance(simulation, measure, tolerance, max_work, executor)[0].estimate


def run_to_tolerance(
    simulation: Simulation,
    measure: Measure,
    tolerance: float,
    max_work: float,
    executor: Executor | None,
) -> tuple[JudgedEstimate, Totals]:
    """Add stages of new replications, each sized from the error of all those before.

    For a quantile, the totals are those of the first stage alone.
    """
    experiment = simulation.experiment
    left = allowed = max_work - experiment.warm_up.work
    wait_work = experiment.wait_work * (_QUANTILE_PASSES if isinstance(measure, Quantile) else 1)
    if _FEWEST_WAITS * experiment.wait_work > max(max_work, DEFAULT_WORK):
        raise LimitError(
            f"histories of {experiment.period:,} jobs are too long for the simulator's work limit; "
            f"ask for the stationary wait, or give {keyword('simulate()')} a number of "
            f"{keyword('jobs')}"
        )
    # Lanes that have paid for a warm-up may as well run for about as long again.
    warming = LANES * experiment.block_count(_FIRST_JOBS) * experiment.discarded
    jobs = max(warming // 2, min(max(_FIRST_JOBS, warming), _FIRST_SHARE * left / wait_work))
    batches: list[Batch] = []
    stages: list[Totals] = []
    window = None
    for stage in itertools.count(1):
        lanes = LANES * experiment.block_count(max(int(jobs), _FEWEST_WAITS))
        added = experiment.plan(lanes * max(1, math.ceil(jobs / lanes)), stage)
        batches += added
        if window is None:
            question = MEAN if isinstance(measure, Quantile) else measure
            stages.append(experiment.run(added, question, executor))
            totals = side_by_side(stages)
            left -= experiment.work(added)
        if isinstance(measure, Quantile):
            answer, replays = simulation.quantile(measure, batches, totals.waits, executor, window)
            left -= replays * experiment.work(batches)
            value, reach = answer.estimate.value, 2 * answer.estimate.error
            window = value - reach, min(value + reach, 4 * value)
        else:
            answer = simulation.expectation(measure, totals)
        done = sum(batch.jobs for batch in batches)
        starts = len(added) * experiment.start_work
        room = left - (1 - _BLIND_SHARE) * allowed if answer.blind else left
        affordable = min(room - starts, _USEFUL_SHARE * room) / wait_work - (done if window else 0)
        jobs = min(done * (_growth(answer, tolerance) - 1), affordable)
        if jobs < done / 8:
            break
    return answer, totals


def _growth(answer: JudgedEstimate, tolerance: float) -> float:
    """The factor by which the run should grow; 1 if it is done, or if growing cannot help."""
    error, wanted = answer.estimate.error, tolerance * abs(answer.estimate.value)
    if error <= wanted or math.isinf(error):
        return 4.0 if answer.too_short else 1.0
    if error > _MOST_GROWTH * wanted:
        return _MOST_GROWTH
    return min(max(_MARGIN * (error / wanted) ** 2, _LEAST_GROWTH), _MOST_GROWTH)
