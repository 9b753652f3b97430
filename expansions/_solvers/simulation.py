"""Simulation as a solver: it takes any full law, so it is what the others are measured against."""

import math

from networks import Estimate
from networks._engine import DEFAULT_WORK, Measure, Recursion, shortfall, simulate_measure

from .solver import Solver
from .work import SECOND, Work

_ARCS_PER_UNIT = DEFAULT_WORK / (10 * SECOND)  # the simulator counts its work in arcs followed
_BEST_GAIN = 100  # in variance, from control variates
_ARC_STEPS, _DRAW_STEPS = 4, 10  # with control variates, in plain arcs followed


class SimulationSolver(Solver):
    method = "simulation"

    _last_run: tuple[Measure, float, float] | None = None  # with its work and relative error

    @staticmethod
    def obstacle(recursion: Recursion, job: int | None) -> str:
        return ""

    def cost(self, measure: Measure, tolerance: float) -> float:
        """The error falls with the root of the work, from a run if there was one, or a low guess.

        The guess takes the waits to vary by about their mean, and to stay correlated for
        1/(1 − load)² jobs, with an interval of two standard errors. Rare events cost far more.
        """
        if self._last_run is not None and self._last_run[0] == measure:
            _, spent, error = self._last_run
            return spent * (error / tolerance) ** 2
        assert self.point is not None
        job = self.settings.job
        memory = (1 - self.point.load) ** -2 if job is None else job + 1
        per_job = _ARC_STEPS * len(self.recursion.arcs) + _DRAW_STEPS * len(self.recursion.services)
        return (2 / tolerance) ** 2 * memory * per_job / _ARCS_PER_UNIT / _BEST_GAIN

    def answer(self, measure: Measure, tolerance: float, work: Work) -> Estimate:
        assert self.point is not None
        allowed = self.settings.effort * work.left
        found = simulate_measure(
            self.recursion,
            self.point,
            measure,
            job=self.settings.job,
            tolerance=tolerance,
            seed=self.settings.seed,
            executor=self.settings.executor,
            max_work=allowed * _ARCS_PER_UNIT,
        )
        if shortfall(found, tolerance):  # so it spent all that it could
            error = found.error / found.value if found.value else math.inf
            self._last_run = measure, allowed, error
        return found
