"""The direct solutions as entries of the list of solvers."""

from abc import abstractmethod

from expansions._solvers.solver import Solver, increment_chain_obstacle
from expansions._solvers.work import SEARCH_SHARE, SECOND, Work
from maxplus import LimitError
from networks import Estimate
from networks._engine import (
    MAX_STATES,
    Discrete,
    Excess,
    FiniteChain,
    Measure,
    Recursion,
    finite_chain,
    transient_moves,
)

from .chain_law import KIND_WORK, StationaryChainLaw, TransientChainLaw
from .law import DirectLaw
from .periodic import PeriodicLaw
from .renewal import one_state_moment

MAX_JOB = 5_000
MAX_TRANSIENT_MOVES = 20_000_000
_STEP_WORK, _MOVE_WORK = 1e5, 20  # for each node of one job, and for each arc of one move
_MANY_ARRIVALS = 50  # during one service
_ONE_STATE_WORK = 0.02 * SECOND  # the search ends by then if the chain has a single state


class DirectSolver(Solver):
    """It solves for the whole law once, and reads every answer from that."""

    method = "direct"
    bonus = 0.8 * SECOND  # for ten digits, and for further questions that cost next to nothing
    _law: DirectLaw | None = None
    _least_cost = 0.0

    @abstractmethod
    def solve(self, work: Work) -> DirectLaw: ...

    def cost(self, measure: Measure, tolerance: float) -> float:
        """Only the attempt shows the size of the equations, so it gives up early if need be."""
        return 0.0 if self._law else self._least_cost

    def prepare(self, work: Work) -> None:
        if self._law is None:
            self._least_cost = 2 * work.left  # if it fails, only far more is worth another try
            self._law = self.solve(work)

    def answer(self, measure: Measure, tolerance: float, work: Work) -> Estimate:
        self.prepare(work)
        assert self._law is not None
        return self._law.answer(measure, work)


class ConstantServices(DirectSolver):
    @staticmethod
    def obstacle(recursion: Recursion, job: int | None) -> str:
        return FiniteIncrements.obstacle(recursion, job) or (
            "" if recursion.is_constant else "constant services"
        )

    def solve(self, work: Work) -> DirectLaw:
        return PeriodicLaw(self.recursion, self.rate, work)


class FiniteIncrements(DirectSolver):
    @staticmethod
    def obstacle(recursion: Recursion, job: int | None) -> str:
        lacking = increment_chain_obstacle(recursion, job)
        return lacking or ("" if job is None else "a stationary wait")

    def solve(self, work: Work) -> DirectLaw:
        work.expect(least_chain_work(self.recursion))
        chain = finite_chain(self.recursion, SEARCH_SHARE * work.left)
        if chain is None:
            raise LimitError(
                f"the increment chain is infinite or has over {MAX_STATES:,} states "
                "(small buffers or cards keep it finite)"
            )
        work.spend(chain.work)
        return StationaryChainLaw(chain, self.rate, work, extrapolates=self.point is not None)


class LongIncrements(Solver):
    """Moments of a chain of one state, where ψ would need too many levels to be cheap."""

    method = "direct"
    obstacle = staticmethod(FiniteIncrements.obstacle)

    def cost(self, measure: Measure, tolerance: float) -> float:
        return least_chain_work(self.recursion)

    def prepare(self, work: Work) -> None:
        raise LimitError("only moments have a closed form")

    def answer(self, measure: Measure, tolerance: float, work: Work) -> Estimate:
        longest = max((law.high for law in self.recursion.services.values()), default=0)
        is_moment = isinstance(measure, Excess) and measure.power and not measure.threshold
        if is_moment and self.rate * longest > _MANY_ARRIVALS:
            work.expect(least_chain_work(self.recursion))
            chain = finite_chain(self.recursion, _ONE_STATE_WORK)
            if chain and chain.moves.state_count == 1:
                assert isinstance(measure, Excess)
                return one_state_moment(chain, self.rate, measure)
        raise LimitError("there is no closed form")


class OneJob(DirectSolver):
    @staticmethod
    def obstacle(recursion: Recursion, job: int | None) -> str:
        lacking = increment_chain_obstacle(recursion, job)
        return lacking or ("the number of a job" if job is None else "")

    def solve(self, work: Work) -> DirectLaw:
        job = self.settings.job
        assert job is not None
        _require_reach(job)
        work.expect(least_chain_work(self.recursion))
        work.spend(job * _STEP_WORK * len(self.recursion.laws))
        move_work = _MOVE_WORK * len(self.recursion.arcs)
        # Half of the work is kept for solving.
        most_moves = int(min(work.left / 2 / move_work, MAX_TRANSIENT_MOVES))
        lattice, steps = transient_moves(self.recursion, job, most_moves)
        work.spend(move_work * sum(moves.chances.nnz for moves in steps))
        return TransientChainLaw(lattice, steps, self.rate, work)


def proven_law(
    chain: FiniteChain, rate: float, job: int | None, work: Work, accuracy: float
) -> DirectLaw:
    """The wait of a chain, whether or not that is a network's own, with nothing extrapolated."""
    if job is None:
        return StationaryChainLaw(chain, rate, work, accuracy, extrapolates=False)
    _require_reach(job)
    return TransientChainLaw(chain.lattice, [chain.start] + [chain.moves] * job, rate, work)


def least_chain_work(recursion: Recursion) -> float:
    """Each distinct service time is an increment, or part of many."""
    laws = recursion.services.values()
    return KIND_WORK * max(
        (law._atom_count for law in laws if isinstance(law, Discrete)), default=0
    )


def _require_reach(job: int) -> None:
    if job > MAX_JOB:
        raise LimitError(f"the direct solution reaches job {MAX_JOB:,} at most")
