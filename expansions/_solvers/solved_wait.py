"""One door to the law of a waiting time, whichever solver finds its values."""

from concurrent.futures import Executor
from functools import cached_property

from maxplus import MaxPlusError
from maxplus._support import keyword, warn
from networks import Estimate, WaitingTime
from networks._engine import (
    DEFAULT_WORK,
    MEAN,
    RAREST,
    Excess,
    Measure,
    Model,
    OperatingPoint,
    Quantile,
    Recursion,
    Simulation,
    TailCurve,
    noted,
    operating_point,
    recursion_of,
    require_defined,
    require_finite,
    shortfall,
    simulated_tail,
    traced_tail,
)

from .bootstrap import BootstrapWait
from .choice import Choice
from .solver import Settings, usual_tolerance


def waiting_time(
    model: Model,
    *,
    at: str | None = None,
    rate: float | None = None,
    load: float | None = None,
    job: int | None = None,
    method: str = "auto",
    tolerance: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
    bootstrap: bool = False,
) -> WaitingTime:
    """The law of the wait until service starts `at` a station, or of the sojourn time.

    Parameters
    ----------
    model : Network or EventGraph
        Its service laws must be fully known.
    at : str, optional
        The station at whose start the wait ends. By default, it ends when the job has left.
    rate : float, optional
        Arrivals per unit of time. The default is that of the model's arrivals, if it has any.
    load : float, optional
        The rate times the cycle time, in place of `rate`.
    job : int, optional
        The job whose wait is wanted, counted from 0 after an empty start. By default, the wait is
        the stationary one.
    method : {"auto", "direct", "enclosure", "series", "simulation"}
        For each question, "auto" takes a direct solution or an enclosure where that costs no more
        than a simulation or a fraction of a second, and simulates otherwise. A "series" by itself
        has an unknown error.
    tolerance : float, optional
        The relative error wanted. The default is 0.001, or 0.01 for tails, lateness and quantiles.
        Giving one allows more work, and a warning follows if it is missed all the same.
    seed : int, optional
        Fixes the result of any simulation.
    executor : concurrent.futures.Executor, optional
        Runs simulations; by default they use every core.
    bootstrap : bool
        Whether each answer gets an interval that includes the error of the measured times that the
        model rests on.

    Returns
    -------
    WaitingTime
        It computes each value when that is asked for.

    Raises
    ------
    UnstableError
        If a stationary wait is asked for at a load of 1 or more.
    LimitError
        If the method is "direct" and the solution is past a size limit.
    MaxPlusError
        If the method does not apply to the model, or an argument is not valid.

    Examples
    --------
    >>> from expansions import waiting_time
    >>> import networks
    >>> wait = waiting_time(networks.conwip([3, 4, 2], cards=2), load=0.9)
    >>> round(wait.mean().value, 6), round(wait.ppf(0.95).value, 4)
    (29.032656, 72.3468)
    """
    settings = Settings.checked(job, method, tolerance, seed, executor)
    recursion = recursion_of(model, at, overtaking=True)
    require_full_laws(recursion)
    require_defined(recursion, MEAN, settings.job)
    seeded = method == "simulation" and seed is not None
    point = operating_point(
        recursion, rate=rate, load=load, stationary=job is None, seeded_simulation=seeded
    )
    wait, own_rate = SolvedWait(recursion, point, settings), rate is None and load is None
    return BootstrapWait(wait, point, settings, own_rate=own_rate) if bootstrap else wait


def require_full_laws(recursion: Recursion) -> None:
    for place, law in recursion.places:
        if not law._is_known:
            raise MaxPlusError(
                f"{place}: {law} is not a full law, so it fixes no "
                f"waiting time; use {keyword('bounds()')}, which hold for every such law"
            )


class SolvedWait(WaitingTime):
    """Each question is answered when it is asked, by the best solver that is affordable."""

    def __init__(self, recursion: Recursion, point: OperatingPoint, settings: Settings) -> None:
        super().__init__(recursion, point, settings.job, settings.seed)
        self._settings = settings
        self._choice = Choice(recursion, point, settings)
        if settings.method == "direct":
            self._choice.prepare_direct()  # so that it fails at once if it must

    @cached_property
    def _is_direct(self) -> bool:
        """Whether there is a direct solution, which makes further questions cheap."""
        return self._choice.prepare_direct()

    def _computed(self, measure: Measure) -> Estimate:
        found = self._without_warning(measure)
        warn_if_missed(str(measure), found, self._settings.tolerance)
        return found

    def _tail_curve(self) -> TailCurve:
        if self._is_direct:
            end = 1.02 * self._without_warning(Quantile(1 - RAREST)).value or 1.0
            return traced_tail(lambda x: self._without_warning(Excess(0, x)), end)
        executor = self._settings.executor
        simulation = Simulation(
            self._recursion,
            self._point,
            job=self.job,
            seed=self.seed,
            max_work=DEFAULT_WORK,
            executor=executor,
        )
        return simulated_tail(simulation, executor)

    def _without_warning(self, measure: Measure) -> Estimate:
        """The answer, with a note but no warning if it misses the tolerance."""
        require_finite(self._recursion, measure, self.job)
        tolerance = self._settings.tolerance or usual_tolerance(measure)
        found = self._choice.answer(measure, tolerance)
        return found if found.basis == "unchecked" else noted(found, shortfall(found, tolerance))


def warn_if_missed(what: str, found: Estimate, tolerance: float | None) -> None:
    if tolerance is None:
        return
    if found.basis == "unchecked":
        warn(f"{what}: nothing shows whether the tolerance {tolerance:g} was reached")
    elif missed := shortfall(found, tolerance):
        warn(f"{what}: {missed}")
