"""The list of solvers, and the choice between them.

A new solver is a module with a subclass of `Solver`, and a line in `SOLVERS`.
"""

import math
from collections.abc import Collection, Iterator

from maxplus import LimitError, MaxPlusError
from maxplus._support import keyword
from networks import Estimate
from networks._engine import Measure, OperatingPoint, Recursion, shortfall

from .direct import ConstantServices, FiniteIncrements, LongIncrements, OneJob
from .enclosure import Enclosure
from .phase_type import ConfirmedSeries, FiniteInside, PhaseTypeSeries
from .series import DiscreteSeries
from .simulation import SimulationSolver
from .solver import Settings, Solver, usual_tolerance
from .work import SECOND, Work

SOLVERS: tuple[type[Solver], ...] = (  # the most accurate first
    ConstantServices,
    LongIncrements,
    FiniteIncrements,
    OneJob,
    FiniteInside,
    Enclosure,
    ConfirmedSeries,
    DiscreteSeries,
    PhaseTypeSeries,
    SimulationSolver,
)

AUTOMATIC = ("direct", "enclosure", "auto", "simulation")  # a series alone has no known error
BRIEF, LONG = SECOND, 10 * SECOND  # for simulation, without and with a tolerance from the caller
_FORCED = {"direct": 250 * SECOND, "enclosure": LONG}  # whoever names these can wait for them


def applicable(
    recursion: Recursion, job: int | None, methods: Collection[str]
) -> list[type[Solver]]:
    return [
        kind for kind in SOLVERS if kind.method in methods and not kind.obstacle(recursion, job)
    ]


def needs(recursion: Recursion, job: int | None, methods: Collection[str]) -> str:
    """Why none of these methods applies. A need that two solvers share is named once."""
    lacking = dict.fromkeys(k.obstacle(recursion, job) for k in SOLVERS if k.method in methods)
    return ", or ".join(lacking)


def only_simulation_applies(recursion: Recursion, job: int | None) -> bool:
    return applicable(recursion, job, AUTOMATIC) == [SimulationSolver]


class Choice:
    """The solvers that may answer for one wait, and the order and allowances of their turns."""

    def __init__(self, recursion: Recursion, point: OperatingPoint, settings: Settings) -> None:
        self._method = settings.method
        self._limit = BRIEF if settings.tolerance is None else LONG
        methods = AUTOMATIC if settings.method == "auto" else [settings.method]
        kinds = applicable(recursion, settings.job, methods)
        if not kinds:
            lacking = needs(recursion, settings.job, methods)
            raise MaxPlusError(f"{keyword('method', self._method)} needs {lacking}; {_advice()}")
        self._solvers = [kind(recursion, point.rate, settings, point) for kind in kinds]

    def answer(self, measure: Measure, tolerance: float) -> Estimate:
        """The first answer that settles the question, or else the one with the least error."""
        found: list[Estimate] = []
        for solver, work in self._turns(measure, tolerance, found):
            try:
                found.append(solver.answer(measure, tolerance, work))
            except LimitError as error:
                failure = error
                continue
            if solver.method == "direct" or not shortfall(found[-1], tolerance):
                break
        if not found:
            raise self._explained(failure)
        return min(reversed(found), key=lambda estimate: estimate.error)

    def _turns(
        self, measure: Measure, tolerance: float, found: list[Estimate]
    ) -> Iterator[tuple[Solver, Work]]:
        """The solvers share about the work that simulation would need, and then simulation runs.

        That need is a low guess at first. If a brief simulation falls short, it shows the true
        need, and there is a second, longer round.
        """
        *others, last = self._solvers
        if self._method != "auto" or not others:
            yield from ((s, Work(_FORCED.get(s.method, self._limit))) for s in self._solvers)
            return
        # Whoever loosens the tolerance wants speed, and has that much less use for extra digits.
        worth = min(usual_tolerance(measure) / tolerance, 1.0)
        given = dict.fromkeys(others, 0.0)
        for limit in (BRIEF, LONG):
            need, spent = min(last.cost(measure, tolerance), 2 * limit), 0.0
            for solver in others:
                work = Work(max(need, worth * solver.bonus) - spent)
                if work.left > max(solver.cost(measure, tolerance), 2 * given[solver]):
                    yield solver, work
                    given[solver], spent = work.allowance, spent + work.allowance - work.left
            if limit == BRIEF or (limit == self._limit and _may_improve(last, measure, found)):
                yield last, Work(limit)

    def prepare_direct(self) -> bool:
        """Whether there is a direct solution, at no great cost unless it was asked for."""
        failure, forced = None, self._method == "direct"
        for solver in self._solvers:
            if solver.method == "direct":
                try:
                    solver.prepare(Work(_FORCED["direct"] if forced else solver.bonus))
                    return True
                except LimitError as error:
                    failure = error
        if failure and forced:
            raise self._explained(failure)
        return False

    def _explained(self, failure: LimitError) -> LimitError:
        return LimitError(f"{failure}; {_advice()}") if self._method in _FORCED else failure


def _advice() -> str:
    return f"{keyword('method', 'auto')} or {keyword('method', 'simulation')} would work"


def _may_improve(simulation: Solver, measure: Measure, found: list[Estimate]) -> bool:
    """Whether a long simulation can be expected to beat the errors proven so far."""
    proven = [e.error / e.value for e in found if e.basis == "proven" and e.value and e.error]
    least = min(proven, default=math.inf)
    return math.isinf(least) or simulation.cost(measure, least) < LONG
