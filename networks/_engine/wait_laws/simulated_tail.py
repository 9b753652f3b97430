"""The whole tail of a wait from one short run, for a plot."""

from concurrent.futures import Executor

import numpy as np

from maxplus._support import lane_intervals
from networks._engine.measures import Excess
from networks._engine.simulation.estimates import METHOD, Simulation
from networks._engine.simulation.precision import DEFAULT_WORK
from networks._engine.simulation.quantiles import bins_between, edges_of
from networks._engine.simulation.runs import lane_counts

from .tail_curve import RAREST, TailCurve

_MOST_JOBS = 20_000_000
_MOST_WORK = DEFAULT_WORK / 20
_WIDEST_RATIO = 128  # bins are even in the logarithm, so a wider span would coarsen the last ones


def simulated_tail(
    simulation: Simulation, executor: Executor | None, jobs: int = _MOST_JOBS
) -> TailCurve:
    """One pass finds the range of the waits, and a second counts them in bins across it."""
    experiment = simulation.experiment
    jobs = max(2, min(jobs, _MOST_JOBS, int(_MOST_WORK / experiment.wait_work)))
    batches, waiting = experiment.plan(jobs, stage=1), Excess(0, 0.0)
    totals = experiment.run(batches, waiting, executor)
    at_zero = simulation.expectation(waiting, batches, totals)
    sample = np.concatenate([total.waits for total in totals])
    end = 1.05 * float(np.quantile(sample, 1 - RAREST / 2)) or 1.0
    bins = bins_between(max(0.95 * sample.min(), end / _WIDEST_RATIO), end)
    counts = np.hstack([total.sums for total in experiment.run(batches, bins, executor)])
    above = lane_intervals(np.cumsum(counts[::-1], axis=0)[-2::-1], lane_counts(batches))
    edges = edges_of(bins)
    shown = edges <= end
    return TailCurve(
        np.append(0.0, edges[shown]),
        np.append(at_zero.estimate.value, above.value[shown]),
        np.append(at_zero.estimate.error, above.error[shown]),
        METHOD,
        is_doubtful=bool(np.isinf(at_zero.estimate.error)),  # the warm-up did not end
    )
