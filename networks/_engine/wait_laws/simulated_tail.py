"""The whole tail of a wait from one short run, for a plot."""

from concurrent.futures import Executor

import numpy as np

from networks._engine.measures import Excess
from networks._engine.simulation.estimates import METHOD, Simulation
from networks._engine.simulation.precision import DEFAULT_WORK
from networks._engine.simulation.quantiles import bins_between, edges_of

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
    at_zero = simulation.expectation(waiting, totals).estimate
    end = 1.05 * float(np.quantile(totals.waits, 1 - RAREST / 2)) or 1.0
    bins = bins_between(max(0.95 * totals.waits.min(), end / _WIDEST_RATIO), end)
    values, errors, _ = experiment.run(batches, bins, executor).tails()
    # The first bin holds all below the window, and gives way to P(W > 0).
    times = np.append(0.0, edges_of(bins))
    values[0], errors[0] = at_zero.value, at_zero.error
    shown = times <= end
    unsettled = bool(np.isinf(at_zero.error))  # the warm-up did not end
    return TailCurve(times[shown], values[shown], errors[shown], METHOD, is_doubtful=unsettled)
