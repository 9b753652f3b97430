"""`simulate`, and the simulated law that it returns."""

from concurrent.futures import Executor
from typing import Any

from maxplus import LimitError, MaxPlusError
from maxplus._support import (
    WorkerError,
    checked_executor,
    checked_seed,
    checked_tolerance,
    either,
    warn,
    whole_number,
)
from networks._engine.cycle_times.slowest import operating_point
from networks._engine.estimate import Estimate, noted, shortfall
from networks._engine.measures import MEAN, Measure, Quantile
from networks._engine.moments import missing_moment, require_defined, require_finite
from networks._engine.recursion import recursion_of
from networks._engine.simulation.estimates import JudgedEstimate, Simulation
from networks._engine.simulation.precision import DEFAULT_WORK, run_to_tolerance
from networks._engine.simulation.runs import Totals
from networks._model.event_graph import Model

from .base import WaitingTime
from .simulated_tail import simulated_tail
from .tail_curve import TailCurve

MAX_JOBS = 10**14  # in all the histories together
MAX_JOB = 10**9

_DEFAULT_TOLERANCE = 1e-3
_UNASKED_WORK = DEFAULT_WORK / 5
_TOLERANCE_WORK = 3 * DEFAULT_WORK
_JOBS_WITHOUT_A_MEAN = 10**7


def simulate(
    model: Model,
    *,
    at: str | None = None,
    rate: float | None = None,
    load: float | None = None,
    job: int | None = None,
    jobs: int | None = None,
    tolerance: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
) -> "SimulatedWait":
    """Simulate the wait until service starts at a station, or the sojourn time.

    Parameters
    ----------
    model : Network or EventGraph
        Its laws must be known in full.
    at : str, optional
        The station at whose start the wait ends. By default it ends when the job has left.
    rate : float, optional
        Arrivals per unit of time. By default, that of the model's `arrivals`.
    load : float, optional
        The rate times the cycle time; give it instead of `rate`.
    job : int, optional
        Ask for the wait of this job after an empty start (0 is the first), at any rate. By default
        the wait is the stationary one.
    jobs : int, optional
        The number of waits to observe.
    tolerance : float, optional
        The half-width wanted for the mean, relative to it; give it instead of `jobs`. With neither,
        the run aims at 0.1% and stops after a few seconds' work.
    seed : int, optional
        The same seed gives the same numbers, on any executor.
    executor : concurrent.futures.Executor, optional
        Where to run; by default on all local cores.

    Returns
    -------
    WaitingTime
        Each of its values has the half-width of a 95% interval as its error. It also has `jobs`,
        the waits observed, and `warm_up`, the jobs that each replication discarded first.

    Raises
    ------
    UnstableError
        If a stationary wait is asked for at or above the capacity.
    LimitError
        If the run is past a size limit.
    MaxPlusError
        If an argument is invalid, or no rate is given by it or by the model.

    Examples
    --------
    >>> import networks
    >>> queue = networks.tandem(["exponential(mean=1)"])
    >>> run = networks.simulate(queue, load=0.5, jobs=10**7, seed=1)
    >>> round(run.mean().value, 1), round(run.ppf(0.95).value, 1), run.jobs
    (2.0, 6.0, 10000000)
    """
    if jobs is not None and tolerance is not None:
        raise MaxPlusError(either(jobs="a run length", tolerance="a precision") + ", not both")
    if job is not None:
        job = whole_number("job", job, most=MAX_JOB)
    if jobs is not None:
        jobs = whole_number("jobs", jobs, least=2, most=MAX_JOBS)
        if job is not None and jobs * (job + 1) > MAX_JOBS:
            raise LimitError(
                f"{jobs:,} histories of {job + 1:,} jobs are past the limit of {MAX_JOBS:,} in all"
            )
    if tolerance is not None:
        tolerance = checked_tolerance(tolerance)
    recursion = recursion_of(model, at, overtaking=True)
    require_defined(recursion, MEAN, job)
    point = operating_point(
        recursion, rate=rate, load=load, stationary=job is None, seeded_simulation=seed is not None
    )
    seed, executor = checked_seed(seed), checked_executor(executor)
    if tolerance is not None:
        require_finite(recursion, MEAN, job)

    # Whoever asks for a long run can wait for a warm-up in proportion.
    max_work = max(
        _TOLERANCE_WORK if tolerance else DEFAULT_WORK, (jobs or 0) * len(recursion.arcs)
    )
    simulation = Simulation(
        recursion, point, job=job, seed=seed, max_work=max_work, executor=executor
    )
    experiment = simulation.experiment
    has_mean = missing_moment(recursion, 1, job) is None
    if jobs is None and not has_mean:
        jobs = max(2, min(_JOBS_WITHOUT_A_MEAN, int(_UNASKED_WORK / experiment.wait_work)))
    if jobs is None:
        goal = (tolerance, max_work) if tolerance else (_DEFAULT_TOLERANCE, _UNASKED_WORK)
        answer, totals = run_to_tolerance(simulation, MEAN, *goal, executor)
    else:
        totals = experiment.run(experiment.plan(jobs, stage=1), MEAN, executor)
        answer = simulation.expectation(MEAN, totals)
    if tolerance is not None and (missed := shortfall(answer.estimate, tolerance)):
        answer = JudgedEstimate(noted(answer.estimate, missed), doubtful=True)
    if answer.doubtful and has_mean:
        warn(f"{MEAN}: {answer.estimate.note}")
    return SimulatedWait(simulation, totals, answer.estimate, executor)


class SimulatedWait(WaitingTime):
    """A simulated wait. Every answer has the half-width of a 95% interval as its error.

    It has the attributes of any `WaitingTime`, and two more. No waits are stored: a question other
    than the mean plays the run again from `seed`.

    Attributes
    ----------
    jobs : int
        The waits that were observed, in all the independent replications together.
    warm_up : int
        The least number of jobs that each replication discarded first.
    """

    def __init__(
        self, simulation: Simulation, totals: Totals, mean: Estimate, executor: Executor | None
    ) -> None:
        super().__init__(
            simulation.recursion, simulation.point, simulation.job, simulation.experiment.seed
        )
        self.jobs = totals.jobs
        self.warm_up = min(batch.warm_up for batch in totals.batches)
        self._simulation, self._totals, self._executor = simulation, totals, executor
        if missing_moment(self._recursion, 1, self.job) is None:
            self._known[MEAN] = mean

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_executor": None}

    def _computed(self, measure: Measure) -> Estimate:
        require_finite(self._recursion, measure, self.job)
        answer = self._replayed(measure, self._working_executor())
        if answer.doubtful:
            warn(f"{measure}: {answer.estimate.note}")
        return answer.estimate

    def _tail_curve(self) -> TailCurve:
        return simulated_tail(self._simulation, self._working_executor(), self.jobs)

    def _replayed(self, measure: Measure, executor: Executor | None) -> JudgedEstimate:
        simulation, batches = self._simulation, self._totals.batches
        if isinstance(measure, Quantile):
            return simulation.quantile(measure, batches, self._totals.waits, executor)[0]
        totals = simulation.experiment.run(batches, measure, executor)
        return simulation.expectation(measure, totals)

    def _working_executor(self) -> Executor | None:
        """Questions often come after the executor's `with` block; local cores then do as well."""
        if self._executor is not None:
            try:
                list(self._executor.map(int, [0]))
            except WorkerError:
                raise
            except Exception:  # each kind of executor has its own error for being closed
                return None
        return self._executor
