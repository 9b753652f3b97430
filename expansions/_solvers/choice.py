"""The list of solvers, and the choice between them.

A new solver is a module with a subclass of `Solver`, and a line in `SOLVERS`.
"""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace

from maxplus import LimitError, MaxPlusError
from maxplus._support import keyword
from networks import Estimate
from networks._engine import Measure, OperatingPoint, Recursion, shortfall

from .direct import ConstantServices, FiniteIncrements, LongIncrements, OneJob
from .enclosure import Enclosure
from .phase_type import FiniteInside, PhaseTypeSeries
from .series import DiscreteSeries
from .simulation import Simulation
from .solver import METHODS, Settings, Solver
from .work import SECOND, Work

SOLVERS: tuple[type[Solver], ...] = (  # the most accurate first
    ConstantServices,
    LongIncrements,
    FiniteIncrements,
    OneJob,
    FiniteInside,
    Enclosure,
    DiscreteSeries,
    PhaseTypeSeries,
    Simulation,
)

FREE = 0.8 * SECOND  # an answer with no sampling error is worth this much, whatever else costs
BRIEF, LONG = SECOND, 10 * SECOND  # for simulation, without and with a tolerance from the caller
FORCED = 250 * SECOND  # whoever asks for the direct solution by name can wait for it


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
    return applicable(recursion, job, METHODS) == [Simulation]


class Choice:
    """The solvers that may answer for one wait, and the order and allowances of their turns."""

    def __init__(self, recursion: Recursion, point: OperatingPoint, settings: Settings) -> None:
        self._forced = settings.method != "auto"
        self._limit = BRIEF if settings.tolerance is None else LONG
        methods = [settings.method] if self._forced else METHODS
        kinds = applicable(recursion, settings.job, methods)
        if not kinds:
            raise MaxPlusError(
                f"{keyword('method', settings.method)} needs "
                f"{needs(recursion, settings.job, methods)}; {_advice()}"
            )
        self._solvers = [kind(recursion, point.rate, settings, point) for kind in kinds]

    def answer(self, measure: Measure, tolerance: float) -> Estimate:
        """The first answer that settles the question, or else the one with the least error."""
        found: list[Estimate] = []
        for solver, work in self._turns(measure, tolerance, found):
            try:
                found.append(self._attempt(solver, measure, tolerance, work))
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

        That need is a guess at first. If a brief simulation falls short, it shows the true need,
        and there is a second, longer round.
        """
        *others, last = self._solvers
        others = [solver for solver in others if solver.method != "series"]
        if self._forced or not others:
            limits = {"direct": FORCED, "enclosure": LONG}
            yield from ((s, Work(limits.get(s.method, self._limit))) for s in (*others, last))
            return
        before = 0.0
        for limit in (BRIEF, LONG):
            shared = Work(min(max(last.cost(measure, tolerance), FREE), 2 * limit))
            for solver in others if shared.allowance > 2 * before else ():
                if solver.cost(measure, tolerance) < shared.left:
                    yield solver, shared
            before = shared.allowance
            if limit == BRIEF or (limit == self._limit and _may_improve(last, measure, found)):
                yield last, Work(limit)

    def prepare_direct(self) -> bool:
        """Whether there is a direct solution, at no great cost unless it was asked for."""
        failure = None
        for solver in self._solvers:
            if solver.method == "direct":
                try:
                    solver.prepare(Work(FORCED if self._forced else FREE))
                    return True
                except LimitError as error:
                    failure = error
        if failure and self._forced:
            raise self._explained(failure)
        return False

    def _attempt(self, solver: Solver, measure: Measure, tolerance: float, work: Work) -> Estimate:
        """A series has no turn of its own. Where one is cheap, a simulation may confirm it."""
        series = None
        for other in self._solvers if solver.method == "simulation" else ():
            if other.method == "series" and other.cost(measure, tolerance) <= FREE:
                with suppress(MaxPlusError):
                    series = series or other.answer(measure, tolerance, Work(FREE))
        if series is None:
            return solver.answer(measure, tolerance, work)
        check = solver.answer(measure, tolerance / 2, work)
        # Not if its wider error alone would miss the tolerance.
        return min(_confirmed(series, check), check, key=lambda e: bool(shortfall(e, tolerance)))

    def _explained(self, failure: LimitError) -> LimitError:
        if self._solvers[-1].method in ("direct", "enclosure"):
            return LimitError(f"{failure}; {_advice()}")
        return failure


def _advice() -> str:
    return f"{keyword('method', 'auto')} or {keyword('method', 'simulation')} would work"


def _may_improve(simulation: Solver, measure: Measure, found: list[Estimate]) -> bool:
    """Whether a long simulation can be expected to beat the errors proven so far."""
    proven = [e.error / e.value for e in found if e.basis == "proven" and e.value and e.error]
    least = min(proven, default=math.inf)
    return math.isinf(least) or simulation.cost(measure, least) < LONG


def _confirmed(series: Estimate, check: Estimate) -> Estimate:
    """The series if it lies in the interval of a simulation, with an error that covers all of it.

    The series is then mostly the closer of the two, but only the simulation says how close.
    """
    distance = abs(series.value - check.value)
    if check.basis != "sampled" or not distance <= check.error < abs(check.value) / 4:
        return check
    method = f"{series.method}, confirmed by simulation"
    return replace(check, value=series.value, error=distance + check.error, method=method)
