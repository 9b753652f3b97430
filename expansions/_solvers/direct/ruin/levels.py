"""The equations for ψ, level by level. Arrays hold ψ_i(s) at [s, i − 1]."""

import numpy as np
from numpy.typing import NDArray

from expansions._solvers.work import CALL, CONVOLVED, COPIED, SPARSE, Work
from maxplus import LimitError
from maxplus._support import Floats, kernel, log_poisson_terms, run_tasks
from networks._engine import Moves

MAX_CELLS = 20_000_000  # outcomes × levels in one step
NEGLIGIBLE = 1e-30
_TASK_WORK = 4_000_000  # multiply-adds


def transient_ruin(steps: list[Moves], rate: float, counts: int, work: Work) -> list[Floats]:
    """For each step n, ψ_1 … ψ_n of the states after it; nothing follows the last step."""
    tables = [np.zeros((steps[-1].state_count, 0))]
    cells = 0
    for step in reversed(range(len(steps) - 1)):
        moves, later = steps[step + 1], tables[-1]
        levels = min(step, later.shape[1] + counts)
        cells += levels * moves.chances.shape[0]
        if max(cells / 3, levels * len(moves.states)) > MAX_CELLS:
            raise LimitError("the direct solution for so late a job is past its memory limit")
        padded = np.zeros((len(later), counts + levels + 1))
        padded[:, :counts] = 1
        kept = min(later.shape[1], levels + 1)
        padded[:, counts : counts + kept] = later[:, :kept]
        means = rate * moves.increments[:, None]
        arrivals = np.exp(log_poisson_terms(np.arange(counts + 1), means))
        table = one_step(moves, arrivals, padded, work)
        tables.append(table[:, : (table.max(axis=0) > NEGLIGIBLE).sum()].copy())
    return tables[::-1]


def one_step(moves: Moves, arrivals: Floats, padded: Floats, work: Work) -> Floats:
    """The right-hand side for levels 1 … L, from levels 1 − counts … L + 1 in `padded`.

    `arrivals[kind, m]` weighs m arrivals, up to `counts`, during each distinct increment.
    """
    levels = padded.shape[1] - arrivals.shape[1]
    per_outcome = CONVOLVED * arrivals.shape[1] + COPIED
    work.spend(3 * CALL + levels * (len(moves.states) * per_outcome + SPARSE * moves.chances.nnz))
    outcomes = np.zeros((len(moves.states), levels))
    size = max(1, _TASK_WORK // max(1, levels * arrivals.shape[1]))

    def convolve(first: int) -> None:
        part = slice(first, first + size)
        _convolve(outcomes[part], padded, arrivals, moves.states[part], moves.kinds[part])

    list(run_tasks(convolve, range(0, len(outcomes), size)))
    return moves.chances @ outcomes


@kernel(fastmath={"contract"})
def _convolve(
    out: Floats,
    padded: Floats,
    arrivals: Floats,
    states: NDArray[np.int32],
    kinds: NDArray[np.intp],
) -> None:
    counts = arrivals.shape[1]
    for outcome in range(len(out)):
        total = out[outcome]
        for count in range(counts):
            chance = arrivals[kinds[outcome], count]
            if chance > NEGLIGIBLE:
                source = padded[states[outcome], counts - count :]
                for level in range(len(total)):
                    total[level] += chance * source[level]
