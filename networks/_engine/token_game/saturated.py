"""The cycle time and the criticalities of a strongly connected part, when jobs never run out."""

from dataclasses import replace

import numpy as np

from maxplus._support import Floats, progress
from networks._engine.averages import Shares
from networks._engine.estimate import Estimate, noted, shortfall
from networks._engine.recursion import Recursion

from .board import lay_out
from .long_run import Stage, stages
from .play import Play

TIED = "several paths are equally long, and share the criticality evenly"

_CYCLE_TIME_WORK = 1.5e8  # services; a few seconds on two cores
_TIED_SHARE = 1 / 16  # of the work limit; no length of run settles which way a tie is broken


def simulated_cycle_time(part: Recursion, *, tolerance: float, seed: int) -> Estimate:
    board = lay_out(part, None)
    with progress("estimating the cycle time", None) as advance:
        for stage in stages(board, seed=seed, most_jobs=_CYCLE_TIME_WORK / board.timed):
            advance(1)
            gamma = cycle_time_of(stage)
            if gamma.error <= tolerance * gamma.value and not stage.is_too_short:
                break
    return noted(gamma, shortfall(gamma, tolerance))


def cycle_time_of(stage: Stage) -> Estimate:
    """While buffers still fill, the long-run pace lies between those of the events."""
    totals = stage.totals
    (gamma,) = stage.ratios(totals.time[None], totals.jobs, stage.unseen * stage.cycle_time)
    if stage.is_settled or not stage.is_cleared:
        return stage.judged(gamma)
    apart = np.ptp(totals.counts[stage.board.ends[1]], axis=0).sum() / stage.jobs
    return replace(gamma, error=gamma.error + apart * gamma.value)


def simulated_criticality(part: Recursion, tolerance: float, seed: int, max_work: float) -> Shares:
    board = lay_out(part, None)
    with progress("finding the critical path", None) as advance:
        for stage in stages(board, seed=seed, most_jobs=max_work / board.timed):
            advance(1)
            shares = criticality_of(stage)
            if is_sharp(stage, shares, tolerance):
                break
    return shares


def criticality_of(stage: Stage) -> Shares:
    shares = stage.time_averages(stage.totals.path, stage.unseen)
    total = sum(map(float, shares)) or 1.0  # above 1 where a share was raised to 0
    shares = [noted(replace(x, value=x.value / total), TIED * stage.tied) for x in shares]
    return dict(zip(stage.board.owners, map(stage.judged, shares), strict=True))


def is_sharp(stage: Stage, shares: Shares, tolerance: float) -> bool:
    if stage.tied and stage.is_settled and stage.share_of_limit >= _TIED_SHARE:
        return True
    return not stage.is_too_short and all(share.error <= tolerance for share in shares.values())


def departure_gaps(recursion: Recursion, count: int, seed: int, warm_up: int, jobs: int) -> Floats:
    """The mean time between departures in each of `count` replications."""
    board = replace(lay_out(recursion, None), saturated=False)  # no need for the critical path
    gaps = []
    for index in range(count):
        play = Play(board, seed, (index,))
        play.run(warm_up)
        play.take_totals()
        play.run(jobs)
        gaps.append(play.take_totals().time / jobs)
    return np.array(gaps)
