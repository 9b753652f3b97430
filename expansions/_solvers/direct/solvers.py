"""The direct solutions as entries of the list of solvers."""

from abc import abstractmethod

from expansions._solvers.solver import Solver, increment_chain_obstacle
from expansions._solvers.work import Work
from maxplus import LimitError
from networks import Estimate
from networks._engine import MAX_STATES, Measure, Recursion, finite_chain

from .chain_law import StationaryChainLaw, TransientChainLaw
from .law import DirectLaw
from .periodic import PeriodicLaw


class DirectSolver(Solver):
    """It solves for the whole law once, and reads every answer from that."""

    method = "direct"
    _law: DirectLaw | None = None
    _least_cost = 0.0

    @abstractmethod
    def solve(self, work: Work) -> DirectLaw: ...

    def cost(self, measure: Measure, tolerance: float) -> float:
        """Only the attempt shows the size of the equations, so it gives up early if need be."""
        return 0.0 if self._law else self._least_cost

    def prepare(self, work: Work) -> None:
        if self._law is None:
            self._least_cost = 2 * work.left
            self._law = self.solve(work)

    def answer(self, measure: Measure, tolerance: float, work: Work) -> Estimate:
        self.prepare(work)
        assert self._law is not None
        return self._law.answer(measure)


class ConstantServices(DirectSolver):
    @staticmethod
    def obstacle(recursion: Recursion, job: int | None) -> str:
        return FiniteIncrements.obstacle(recursion, job) or (
            "" if recursion.is_constant else "constant services"
        )

    def solve(self, work: Work) -> DirectLaw:
        return PeriodicLaw(self.recursion, self.rate)


class FiniteIncrements(DirectSolver):
    @staticmethod
    def obstacle(recursion: Recursion, job: int | None) -> str:
        return increment_chain_obstacle(recursion) or ("" if job is None else "a stationary wait")

    def solve(self, work: Work) -> DirectLaw:
        chain = finite_chain(self.recursion)
        if chain is None:
            raise LimitError(
                f"the increment chain is infinite or has over {MAX_STATES:,} states "
                "(small buffers or cards keep it finite)"
            )
        return StationaryChainLaw(chain, self.rate, work.left / 5e10)


class OneJob(DirectSolver):
    @staticmethod
    def obstacle(recursion: Recursion, job: int | None) -> str:
        return increment_chain_obstacle(recursion) or ("the number of a job" if job is None else "")

    def solve(self, work: Work) -> DirectLaw:
        assert self.settings.job is not None
        return TransientChainLaw(self.recursion, self.rate, self.settings.job)
