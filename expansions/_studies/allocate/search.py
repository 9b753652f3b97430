"""The few plans that may be the best split of a number of places.

Where the plans are few enough, all of them race: each round simulates those left for longer, and
drops the ones that are surely behind. Otherwise a climb moves places from the links that miss them
least to those that gain most, and only its last neighbours race.
"""

import math
from dataclasses import dataclass
from itertools import chain, combinations, product

import numpy as np

from maxplus._support import Floats, Integers

from .results import MOST_RUNNERS_UP
from .trials import Plan, Trials, behind

_MOST_FINALISTS = MOST_RUNNERS_UP + 1  # judged by simulation
_FEWEST_FINALISTS = 4  # so that there are runners-up to show
_MOST_LISTED = 100_000
_GROWTH = 4  # of the effort in each round of a race, which halves the errors

# Shares of the work allowed.
_SOLVING_SHARE = 0.12
_FIRST_ROUND_SHARE = 0.15  # later rounds cost about as much each
_CLIMBING_SHARE = 0.8
_FIRST_STEP_SHARE = 0.01

_PLANS_PER_LINK = 6  # about as many are simulated in each step of a climb
_FEWEST_MOVES = 42  # tried in a step: all of them, on up to seven links
_LENGTHENED = 4  # of the best moves are also tried with more places
_SETTLED = 0.4  # of the tolerance: smaller gains on many links could add up to it


@dataclass(frozen=True)
class Finalists:
    plans: list[Plan]  # the likeliest first
    tried: int
    exhaustive: bool
    solving_cost: float  # of each, where they are to be solved; otherwise 0
    effort: int  # at which they were last simulated


def even_split(places: int, links: int) -> Plan:
    """The places left over are spread at equal distances."""
    return tuple(np.diff((np.arange(links + 1) * places + links // 2) // links).tolist())


def search(trials: Trials, places: int, work: float, near: Plan | None = None) -> Finalists:
    """`near` is a good plan for about as many places."""
    links, deadline = len(trials.family.links), trials.spent + work
    even = even_split(places, links)
    count = math.comb(places + links - 1, places)
    solving_cost = trials.family.solving_cost(even)
    solvable = int(_SOLVING_SHARE * work / solving_cost)
    if solvable < min(count, _FEWEST_FINALISTS):
        solvable, solving_cost = 0, 0.0
    if count <= solvable:
        return Finalists(_rows(_all_plans(places, links)), count, True, solving_cost, 0)
    effort = trials.least_effort(places, _PLANS_PER_LINK * links, _FIRST_STEP_SHARE * work)
    exhaustive = count <= _MOST_LISTED and trials.cost(count, effort) <= _FIRST_ROUND_SHARE * work
    if exhaustive:
        plans, tried = _all_plans(places, links), count
    else:
        start = np.array(even if near is None or not any(near) else _rescaled(near, places))
        plans, effort, tried = _climb(trials, start, effort, trials.spent + _CLIMBING_SHARE * work)
    plans, effort = _race(trials, plans, effort, deadline, solvable)
    kept = _rows(plans[: solvable or _MOST_FINALISTS])
    return Finalists(kept, tried, exhaustive, solving_cost, effort)


def _race(
    trials: Trials, plans: Integers, effort: int, deadline: float, enough: int
) -> tuple[Integers, int]:
    """Until only `enough` plans may be the best, or none can beat the leader by the tolerance."""
    while len(plans) > max(enough, 1):
        samples = trials.sample(plans, effort)
        leader = int(samples.mean(axis=1).argmin())
        lag, error = behind(samples, leader, effort, comparisons=len(plans))
        order = np.argsort(lag, kind="stable")
        alive = (lag <= error)[order]
        plans = plans[order[alive | (np.arange(len(order)) < _FEWEST_FINALISTS)]]
        if alive.sum() == 1 or (error - lag).max() <= trials.tolerance:
            break
        # Half of what is left is kept for the rounds after this one.
        room = (deadline - trials.spent) / 2
        if trials.cost(min(len(plans), _MOST_FINALISTS), _GROWTH * effort) > room:
            break
        effort *= _GROWTH
        while trials.cost(len(plans), effort) > room:
            plans = plans[: len(plans) * 3 // 4]
    return plans, effort


def _climb(
    trials: Trials, plan: Integers, effort: int, deadline: float
) -> tuple[Integers, int, int]:
    """The last plans tried, best first; the effort reached; and how many were tried in all."""
    links = len(plan)
    stride = max(int(plan.sum()) // (4 * links), 1)  # the places in one move
    tried: set[Plan] = set()
    while True:
        plans = _neighbours(trials, plan, stride, effort)
        tried.update(_rows(plans))
        lag, error = behind(trials.sample(plans, effort), 0, effort)
        order = np.argsort(lag, kind="stable")
        gain, doubt = -lag[order[0]], error[order[0]]
        if gain > doubt:
            plan = plans[order[0]]
        if gain <= 2 * doubt:  # the best of many plans often leads by one error through luck
            if stride > 1:
                stride //= 2
            elif error[order[:_MOST_FINALISTS]].max() > _SETTLED * trials.tolerance:
                effort *= 2
            elif gain <= doubt:
                break
        if trials.spent + trials.cost(_PLANS_PER_LINK * links, effort) > deadline:
            effort = effort // 2 + 1
            break
    return plans[order[: 2 * links]], effort, len(tried)


def _neighbours(trials: Trials, plan: Integers, stride: int, effort: int) -> Integers:
    """The plan itself, and then those that moves of `stride` places are likeliest to improve."""
    links = len(plan)
    unit = stride * np.eye(links, dtype=np.int64)
    probes = np.vstack([plan, plan + unit, np.maximum(plan - unit, 0)])
    means = trials.sample(probes, effort).mean(axis=1)
    gains, losses = means[0] - means[1 : links + 1], means[links + 1 :] - means[0]
    needs = gains + losses  # tells which links matter even where no single one gains
    losses[plan < stride] = np.inf
    promise = gains[None, :] - losses[:, None]
    np.fill_diagonal(promise, -np.inf)
    # Links that meet at a station do each other's work, which the probes cannot see.
    ends = [set(link) for link in trials.family.links]
    meeting = np.array([[bool(one & other) for other in ends] for one in ends])
    moves = _best_moves(promise, max(links, _FEWEST_MOVES))
    moves += _best_moves(np.where(meeting, promise, -np.inf), 2 * links)
    plans = [plan, *(plan - unit[giver] + unit[taker] for giver, taker in moves)]
    # Between large buffers one place changes little, though several together may matter.
    for (giver, taker), times in product(moves[:_LENGTHENED], (2, 4, 8)):
        if plan[giver] >= times * stride:
            plans.append(plan + times * (unit[taker] - unit[giver]))
    givers = np.argsort(losses, kind="stable")[: links // 2]
    for wants in (gains, needs):  # the best two moves at once, the best three, and so on
        moved = plan
        for giver, taker in zip(givers, np.argsort(-wants, kind="stable"), strict=False):
            if moved[giver] >= stride:
                moved = moved - unit[giver] + unit[taker]
                plans.append(moved)
    return np.array(list(dict.fromkeys(_rows(np.array(plans)))))


def _best_moves(promise: Floats, count: int) -> list[tuple[int, int]]:
    """The link that gives and the link that takes; a promise of −inf rules a move out."""
    moves = (divmod(int(at), len(promise)) for at in np.argsort(-promise, None, "stable")[:count])
    return [move for move in moves if promise[move] > -np.inf]


def _all_plans(places: int, links: int) -> Integers:
    """The most even first, so that it wins a tie."""
    count = math.comb(places + links - 1, places)
    walls = np.fromiter(
        chain.from_iterable(combinations(range(places + links - 1), links - 1)), int
    )
    plans = np.diff(walls.reshape(count, links - 1), prepend=-1, append=places + links - 1) - 1
    return plans[np.argsort(((plans - even_split(places, links)) ** 2).sum(axis=1), kind="stable")]


def _rescaled(plan: Plan, places: int) -> Integers:
    return np.diff(np.rint(np.cumsum([0, *plan]) * places / sum(plan)).astype(np.int64))


def _rows(plans: Integers) -> list[Plan]:
    return list(map(tuple, plans.tolist()))
