"""The response of a timed event graph to a step, with its periodic regime proved.

With γ the highest cycle ratio, give each arc the weight w − γ · tokens. No cycle is then positive,
and a potential turns the weights into losses: D_n − nγ is a constant less the least loss of a path
with n tokens. Those least losses are walked for n = 0, 1, 2, …

Losses only add up, so forgetting every path that has lost more than some ceiling changes no value
that stays within the ceiling. What is left to remember is one of finitely many integer vectors.
If a vector comes back and the target has stayed within the ceiling until then, the repetition is
proved for all later n. The ceiling is a guess from the values so far; a wrong guess is seen, and
the walk starts again with a longer horizon.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from maxplus._entries.arrays import as_fractions
from maxplus._graphs.arcs import Arcs, reachable, read_arcs
from maxplus._graphs.cycles import CycleAnalysis
from maxplus._graphs.loss_walk import LossWalk, integer_type
from maxplus._graphs.paths import heaviest_paths
from maxplus._support import LimitError, MaxPlusError, Number, whole_number

MAX_STEPS = 1_000_000
MAX_WORK = 2_000_000_000  # arcs times steps
_FIRST_HORIZON = 64


@dataclass(frozen=True)
class StepResponse:
    """A sequence with D_(n + period) = D_n + period · rate for all n ≥ transient.

    `response[n]` is any term. The period and the transient are proved, and the least possible.

    Attributes
    ----------
    values : tuple of Fraction
        The first transient + period terms.
    transient : int
        The first n from which the sequence repeats.
    period : int
        The number of terms in one repetition.
    rate : Fraction
        The growth for each term, which is the cycle time.

    Examples
    --------
    >>> from maxplus import step_response
    >>> response = step_response([0, 1], [1, 0], [3, 0], [0, 2], source=0, target=1)
    >>> [int(response[n]) for n in range(5)]
    [3, 3, 6, 6, 9]
    """

    values: tuple[Fraction, ...]
    transient: int
    period: int
    rate: Fraction

    __iter__ = None  # indexing never ends

    def __getitem__(self, n: int) -> Fraction:
        n = whole_number("the index", n)
        skipped = max(n - self.transient, 0) // self.period * self.period
        return self.values[n - skipped] + skipped * self.rate


def step_response(
    tails: Iterable[int],
    heads: Iterable[int],
    weights: Iterable[Number],
    tokens: Iterable[int],
    *,
    source: int,
    target: int,
    max_steps: int = MAX_STEPS,
) -> StepResponse:
    """D_n, the heaviest path from `source` to `target` that holds at most n tokens.

    In a timed event graph this is the time of firing n at `target`, if `source` may fire from time
    0 on. A float weight means its shortest decimal.

    Parameters
    ----------
    tails, heads : array_like of int
        Arc k runs from node `tails[k]` to node `heads[k]`. Nodes are numbers of at least 0.
    weights : array_like
        The weight of each arc. An arc of weight −inf is left out.
    tokens : array_like of int
        The tokens on each arc.
    source, target : int
        The two nodes. A path without tokens must lead from one to the other.
    max_steps : int, default 1,000,000
        The most terms that the transient and one period may have together.

    Returns
    -------
    StepResponse
        Every term, exactly.

    Raises
    ------
    ModelError
        If a cycle holds no token.
    MaxPlusError
        If the arcs are not valid, or every path to `target` holds a token. For the cycle time
        alone, use `max_cycle_ratio`.
    LimitError
        If the response is not shown to repeat within `max_steps` or the size limit.

    Examples
    --------
    >>> from maxplus import step_response
    >>> response = step_response([0, 1], [1, 0], [3, 0], [0, 2], source=0, target=1)
    >>> response.period, response.rate, response[5]
    (2, Fraction(3, 2), Fraction(9, 1))
    """
    max_steps = whole_number("max_steps", max_steps, least=1)
    source, target = whole_number("source", source), whole_number("target", target)
    # A loop that spends a token on nothing turns "at most n" into "exactly n". The one at the
    # target adds no path value, but makes sure that the target is a node.
    loops = [source, target]
    arcs, _, names = read_arcs(
        [*tails, *loops], [*heads, *loops], [*weights, 0, 0], [*tokens, 1, 1]
    )
    start, end = np.searchsorted(names, loops).tolist()
    if not reachable(arcs.take(arcs.tokens == 0), [start])[end]:
        raise MaxPlusError(f"no path without tokens leads from node {source} to node {target}")
    useful = reachable(arcs, [start]) & reachable(arcs.reversed(), [end])
    arcs = arcs.take(useful[arcs.tails] & useful[arcs.heads])

    exact = as_fractions(arcs.weights)
    rate = CycleAnalysis(arcs._replace(weights=exact)).best_cycle()[0]
    scale = math.lcm(rate.denominator, *(weight.denominator for weight in exact))
    per_token = int(rate * scale)
    reduced = [
        weight.numerator * (scale // weight.denominator) - per_token * count
        for weight, count in zip(exact, arcs.tokens.tolist(), strict=True)
    ]
    bound = 4 * sum(map(abs, reduced))  # above the loss of any simple path
    arcs = arcs._replace(weights=np.array(reduced, integer_type(bound)))
    behind = heaviest_paths(arcs, [start])[1]
    ahead = heaviest_paths(arcs.reversed(), [end])[1]
    top = int(ahead[start])
    least_loss = top - (behind[arcs.tails] + arcs.weights + ahead[arcs.heads])
    arcs = arcs._replace(weights=ahead[arcs.tails] - arcs.weights - ahead[arcs.heads])

    losses, period = _proved_losses(arcs, least_loss, start, end, bound, max_steps)
    transient, period = _least_regime(losses, period)
    if transient + period > max_steps:
        raise _past_max_steps(max_steps)
    values = (
        Fraction(top - loss + n * per_token, scale)
        for n, loss in enumerate(losses[: transient + period].tolist())
    )
    return StepResponse(tuple(values), transient, period, rate)


def _past_max_steps(max_steps: int) -> LimitError:
    return LimitError(f"the response was not shown to repeat within {max_steps:,} steps")


def _proved_losses(
    arcs: Arcs, least_loss: np.ndarray, start: int, end: int, bound: int, max_steps: int
) -> tuple[np.ndarray, int]:
    """The target's losses, and a period with which their last stretch repeats for ever."""
    horizon, work = _FIRST_HORIZON, 0
    idle_loss = int(arcs.weights[-2])  # of the loop at the source
    while True:
        most = bound + horizon * idle_loss  # idling at the source loses no more than this
        walk = LossWalk(arcs.take(arcs.tokens <= horizon), start, end, horizon, most)
        work += 2 * horizon * walk.cost  # one horizon to guess a ceiling, and about one to repeat
        if work > MAX_WORK:
            raise LimitError(
                f"the response was not shown to repeat within the work limit, {horizon:,} steps "
                f"on {len(arcs.tails):,} arcs"
            )
        walk.advance(seek_repeat=False)
        ceiling = int(walk.losses[horizon // 2 : horizon].max())
        # An arc with more tokens than the horizon was left out; that is sound above the ceiling.
        if (least_loss[arcs.tokens > horizon] > ceiling).all():
            walk.lower_ceiling(ceiling)
            for _ in range(2):
                period = walk.advance(seek_repeat=True)
                if walk.losses[horizon : walk.step].max() > ceiling:
                    break
                if period:
                    return walk.losses[: walk.step], period
        if horizon >= 2 * max_steps:
            raise _past_max_steps(max_steps)
        horizon *= 2


def _least_regime(values: np.ndarray, period: int) -> tuple[int, int]:
    """The least transient and period of a sequence whose last `period` values repeat for ever."""
    tail = values[-period:]
    divisors = np.flatnonzero(period % np.arange(1, period + 1) == 0) + 1
    least = next(d for d in divisors.tolist() if (tail[d:] == tail[: period - d]).all())
    extended = np.concatenate([values, tail[:least]])
    breaks = np.flatnonzero(extended[least:] != values)
    return (int(breaks[-1]) + 1 if len(breaks) else 0), least
