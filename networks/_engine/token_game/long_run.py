"""Independent replications that grow in stages, and the long-run means that they give.

At every stage, a replication has run √2 times as many jobs as before. The first eighth is its
warm-up, and the rest is measured. The start counts as forgotten when, on every arc,

- the second half of the warm-up agrees with what was measured, so no buffer is still filling;
- the replications agree with each other to a quarter, so each is many memories long; and
- the warm-up has cleared the system twice.

The plan depends on the model and the seed alone, so every executor gives the same numbers.
"""

import math
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from threading import Event

import numpy as np

from maxplus._support import UNSEEN, Floats, lane_intervals
from networks._engine.estimate import Estimate, noted
from networks._engine.recursion import ARRIVAL
from networks._engine.sampling.rare_services import moment, unseen_effect, variance, variance_doubt
from networks._engine.vector_simulator.block import run_blocks
from networks._engine.vector_simulator.controls import controlled
from networks._laws import Law

from .board import Board
from .play import Play, PlayTotals

METHOD = "simulation"
_UNSETTLED = "the empty start was not forgotten"

_MEASURED, _CHECKED = 6, 2  # stretches between stages: the last seven eighths, and a sixteenth
_FIRST_JOBS = 2000
_MANY_SERVICES = 64  # beyond these, fewer and longer replications forget their start sooner
_PERIODS = 120  # constant times give periodic runs, and this is a multiple of the usual periods
_MOST_DRIFT = 2.5  # half-widths, which is five standard errors: there are many arcs to pass
_MOST_SPREAD = 0.25  # as in a run of thirty relaxation times
_ROUNDING = 1e-9  # and the tables that services are drawn from
_NUDGE = 2.0**-36  # far above the rounding of the clock, and far below anything measured
_WHOLE_TAIL = 3.0  # an exponential tail holds so much more than its largest rectangle does
_MOST_KURTOSIS = 0.02  # per draw, so a variance is met to a seventh: some 300 exponential repairs
_MOST_UNSEEN = 0.01
_LOPSIDED = 0.05  # the squared skewness of a mean that some tens of episodes make up
_STOPPING = 1.1  # a run tends to stop when its spread looks small; without this, 93% cover
_PILOT_JOBS = 1000
_PLAN_STREAM, _PILOT_STREAM, _RUN_STREAM = range(3)


@dataclass(frozen=True)
class Stage:
    """What the replications have found so far. `weights` say which stations' luck matters most."""

    board: Board
    totals: PlayTotals
    warming: PlayTotals
    warm_up: int
    tied: bool
    share_of_limit: float
    weights: Mapping[str | None, float] | None

    @property
    def jobs(self) -> int:
        return int(self.totals.jobs.sum())

    @property
    def cycle_time(self) -> float:
        return float(self.totals.time.sum() / self.jobs)

    @property
    def is_cleared(self) -> bool:
        leads = self.totals.areas[self.board.ends].sum(axis=-1) / self.totals.time.sum()
        return bool(self.warm_up >= 2 * np.ptp(leads))

    @cached_property
    def is_settled(self) -> bool:
        tokens = self._tokens(self.totals)
        drift = lane_intervals(tokens - self._tokens(self.warming), np.ones(tokens.shape[1], int))
        allowed = _MOST_DRIFT * drift.error + self._blur * (1 + tokens.mean(axis=1))
        steady = bool(np.all(np.abs(drift.value) <= allowed))
        return steady and self._spread <= _MOST_SPREAD and self.is_cleared

    @cached_property
    def unseen(self) -> float:
        """The share of time that services too rare for this run may take.

        Where the run has met a law's variance, the replications' spread tells all.
        """
        laws = {law for law in self.board.laws if _kurtosis(law) > _MOST_KURTOSIS * self.jobs}
        unmet = {node: law for node, law in self.board.services.items() if law in laws}
        lacking = np.abs(self.totals.surprises[list(unmet)].sum(axis=1)).sum() / self.jobs
        return max(self._unseen(Counter(unmet.values()), 1), lacking) / self.cycle_time

    @property
    def is_too_short(self) -> bool:
        return bool(self.unseen > _MOST_UNSEEN)

    @property
    def unseen_square(self) -> float:
        """What such services may add to the mean square, in units of the cycle time."""
        return self._unseen(self.board.laws, 2) / self.cycle_time**2

    @cached_property
    def note(self) -> str:
        too_short = "a few rare long services decide the run, so it is too short"
        return variance_doubt(self.board.laws) or too_short * self.is_too_short

    def judged(self, estimate: Estimate) -> Estimate:
        """Until the start is forgotten, the error is unknown."""
        if self.is_settled:
            return estimate
        return noted(replace(estimate, error=math.inf, basis="unchecked"), _UNSETTLED)

    def ratios(
        self, sums: Floats, per: Floats, doubts: Floats | float, rare: float = 0.0
    ) -> list[Estimate]:
        """Each row of `sums` over `per`.

        `doubts` are errors that no replication could show, and `rare` is one more for the rows in
        which few replications differ from the rest.
        """
        value, error, lopsided = lane_intervals(sums @ self._steadier, per @ self._steadier)
        doubts = doubts + rare * ((error <= self._blur) | (lopsided > _LOPSIDED))
        error = np.hypot(_STOPPING * error, doubts) + self._blur * np.abs(value)
        return [
            Estimate(max(mean, 0.0), width, METHOD, self.note, "sampled")
            for mean, width in zip(value, error, strict=True)
        ]

    def time_averages(self, areas: Floats, doubts: Floats | float) -> list[Estimate]:
        """A state that the run has hardly met may still hold for a few memories in all of it."""
        memory = max(1.0, self._spread**2 * self.totals.jobs.mean())
        rare = 0.0 if self.board.is_constant else UNSEEN * memory / self.jobs
        # Under light load, anything but an empty system takes a small share of the time.
        occupied = min(1.0, self.board.nodes["mean"][1:].sum() / self.cycle_time)
        return self.ratios(areas, self.totals.time, doubts + occupied * self._blur, occupied * rare)

    def _unseen(self, laws: Counter[Law], order: int) -> float:
        return _WHOLE_TAIL * unseen_effect(laws, self.jobs, lambda time: time**order)

    @property
    def _blur(self) -> float:
        return _ROUNDING + self.board.distortion + 8 * _NUDGE * self.tied * self.totals.jobs.max()

    @cached_property
    def _spread(self) -> float:
        tokens = self._tokens(self.totals)
        return float(np.max(tokens.std(axis=1) / (1 + tokens.mean(axis=1))))

    def _tokens(self, totals: PlayTotals) -> Floats:
        """The mean number on each arc, in each replication."""
        put, taken = totals.areas[self.board.ends]
        with np.errstate(invalid="ignore", divide="ignore"):  # then nothing has settled
            return (put - taken) / totals.time + self.board.arcs["lag"][:, None]

    @cached_property
    def _steadier(self) -> Floats:
        """The linear map that takes the luck of the draws out of the replications' sums.

        One map serves all sums, so shares still add up to 1 and Little's law still holds.
        """
        board, totals = self.board, self.totals
        weights = totals.path.sum(axis=1)
        if self.weights:
            weights = np.array([self.weights.get(owner, 0.0) for owner in board.owners])
        serving = np.flatnonzero(board.nodes["mean"][1:]) + 1
        factors = weights[board.nodes["owner"][serving]] / board.nodes["mean"][serving]
        controls = [factors @ totals.surprises[serving]]
        if not board.saturated:
            controls += [factors @ totals.weighted[serving]]
            controls += [totals.surprises[ARRIVAL], totals.weighted[ARRIVAL]]
        plain = np.eye(len(totals.jobs))
        steadier = controlled(plain, np.array(controls), totals.jobs)
        return steadier if steadier.sum(axis=1).min() > 0 else plain  # no mean may turn negative


def stages(
    board: Board,
    *,
    seed: int,
    most_jobs: float,
    executor: Executor | None = None,
    weights: Mapping[str | None, float] | None = None,
) -> Iterator[Stage]:
    """Ever longer runs, up to about `most_jobs` measured jobs in all."""
    tied = board.saturated and not board.is_constant and _has_ties(board, seed)
    count = 8 if board.is_constant else 16 if board.timed > _MANY_SERVICES and not tied else 32
    plays = [Play(board, seed, (_RUN_STREAM, index)) for index in range(count)]
    planner = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_PLAN_STREAM,)))
    # Lengths differ a little, so that replications of a periodic system end in different phases.
    lengths = planner.uniform(1, 1.1, count)
    if tied:
        for pair in zip(plays[::2], plays[1::2], strict=True):
            _nudge(pair, planner)
        lengths = lengths[::2].repeat(2)
    longest = max(most_jobs / lengths.sum() * 8 / 7, 2.0**8)  # seven eighths are measured
    later = max(0, math.floor(2 * math.log2(longest / _FIRST_JOBS)))
    marks = longest * 2 ** (np.arange(-later - _MEASURED - _CHECKED, 1) / 2)
    unit = _PERIODS if board.is_constant else 1
    ends = unit * np.ceil(np.outer(lengths, marks) / unit).astype(int)
    stretches: deque[PlayTotals] = deque(maxlen=_MEASURED + _CHECKED)
    done = 0
    for stage in range(_MEASURED + _CHECKED + 1, len(marks) + 1):
        tasks = zip(plays, ends[:, done:stage].tolist(), strict=True)
        plays, found = map(list, zip(*run_blocks(_play_on, tasks, executor), strict=True))
        stretches += (_side_by_side(totals, tied) for totals in zip(*found, strict=True))
        done, kept = stage, list(stretches)
        warm_up = int(ends[:, stage - _MEASURED - 1].min())
        measured, warming = _summed(kept[_CHECKED:]), _summed(kept[:_CHECKED])
        yield Stage(board, measured, warming, warm_up, tied, marks[stage - 1] / longest, weights)


@lru_cache(maxsize=1024)
def _kurtosis(law: Law) -> float:
    """So many draws, at least, are needed to meet those that make up the variance."""
    if law.low == law.high:
        return 0.0
    if math.isinf(moment(law, 4)) or not variance(law):
        return math.inf
    central = sum(math.comb(4, k) * law.moment(k) * (-law.mean) ** (4 - k) for k in range(5))
    return central / variance(law) ** 2


def _play_on(stop: Event | None, task: tuple[Play, list[int]]) -> tuple[Play, list[PlayTotals]]:
    play, ends = task
    found = []
    for end in ends:
        play.run(end - play.jobs, stop)
        found.append(play.take_totals())
    return play, found


def _side_by_side(totals: Sequence[PlayTotals], paired: bool) -> PlayTotals:
    fields = (np.stack(field, axis=-1) for field in zip(*totals, strict=True))
    return PlayTotals(*(x[..., ::2] + x[..., 1::2] if paired else x for x in fields))


def _summed(totals: Sequence[PlayTotals]) -> PlayTotals:
    return PlayTotals(*(np.sum(field, axis=0) for field in zip(*totals, strict=True)))


def _nudge(pair: Sequence[Play], planner: np.random.Generator) -> None:
    """Break ties evenly: each station is a hair slower in one replication and faster in the other.

    Over all directions this gives the centre (the Steiner point) of the possible criticalities.
    """
    board = pair[0].board
    direction = planner.standard_normal(len(board.owners))[board.nodes["owner"]]
    for play, sign in zip(pair, (1, -1), strict=True):
        play.nodes["scale"] *= 1 + sign * _NUDGE * direction


def _has_ties(board: Board, seed: int) -> bool:
    """Whether opposite nudges send the critical path of one and the same run different ways."""
    twins = [Play(board, seed, (_PILOT_STREAM,)) for _ in range(2)]
    _nudge(twins, np.random.default_rng(seed))
    first, second = (_play_on(None, (play, [_PILOT_JOBS]))[1][0] for play in twins)
    return bool(np.abs(first.path - second.path).sum() > 1e-6 * first.time)
