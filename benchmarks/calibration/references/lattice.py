"""Whole-number services and Poisson arrivals, from W = max over n of (D_n − T_n).

The longest paths that earlier jobs can still extend, less D_n, are a Markov chain s_n. Let ψ_i(s)
be the chance that the arrivals ever make up a lead of i jobs. Then

    P(W > x) = P(D_0 > x) + Σ_n E[D_n ≤ x < D_(n+1); ψ_(n+1−N)(s_(n+1))],

with N the arrivals in a time D_(n+1) − x. Every other measure is an integral of that tail.
"""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from benchmarks.calibration.models import Model

from .laws import (
    EPSILON,
    LONG_EPSILON,
    NEGLECTED,
    Law,
    Long,
    TooLargeError,
    Truth,
    poisson,
    poisson_count,
    solver,
)
from .paired import waits

_MOST_UNKNOWNS, _MOST_PRODUCTS = 40_000, 8e9
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


@dataclass(frozen=True)
class Chain:
    """For each increment, the chances of the moves that add it. State 0 is the start, at D = 0."""

    moves: dict[int, sparse.csr_array]
    size: int

    @classmethod
    def of(cls, moves: list[tuple[int, int, int, float]], size: int) -> "Chain":
        """From (increment, state, next state, chance)."""
        tables = {}
        for increment, group in itertools.groupby(sorted(moves), lambda move: move[0]):
            _, rows, columns, chances = zip(*group, strict=True)
            chances = np.array([Long(p.numerator) / p.denominator for p in chances])
            tables[increment] = sparse.csr_array((chances, (rows, columns)), shape=(size, size))
        return cls(tables, size)

    @cached_property
    def cycle_time(self) -> Truth:
        """The mean increment in a closed class of states."""
        total = sum(self.moves.values())
        labels = connected_components(total.astype(float), connection="strong")[1]
        rows, columns = total.nonzero()
        closed = min(set(labels) - set(labels[rows[labels[rows] != labels[columns]]]))
        kept = np.flatnonzero(labels == closed)
        equations = (total[kept][:, kept].toarray() - np.eye(len(kept))).T
        equations[-1], right = 1, np.eye(len(kept))[-1]
        law = np.linalg.solve(equations.astype(float), right).astype(Long)
        law += np.linalg.solve(equations.astype(float), (right - equations @ law).astype(float))
        means = sum(step * chances.sum(axis=1) for step, chances in self.moves.items())
        value = float(law @ means[kept])
        return Truth(value, (EPSILON + 1e3 * LONG_EPSILON) * value)


def increment_chain(
    model: Model, most: int, job: float = math.inf, depth: float = math.inf
) -> Chain:
    """Its states up to `job`. Paths that lag by more than `depth` are raised to that lag."""
    arcs, firsts = model.arcs()[::-1], [2 * first for first in model.firsts]
    draws = [
        ([value for value, _ in draw] + [0], math.prod(chance for _, chance in draw))
        for draw in itertools.product(*(station.service.atoms for station in model.stations))
    ]
    start = (((2 * len(model.stations), 0), 0),)  # pairs of (event, jobs back) and a path's length
    numbers, queue, moves = {start: 0}, [(start, 0)], []
    for state, age in queue:
        for services, chance in draws if age <= job else ():
            paths = dict(state)
            for head, tail, lag, delay, station in arcs:
                if (head, 0) in paths:
                    length = paths[head, 0] + delay + services[station]
                    paths[tail, lag] = max(length, paths.get((tail, lag), length))
            step = max(0, *(paths.get((first, 0), 0) for first in firsts))
            after = tuple(
                ((event, lag - 1), max(length - step, -depth))
                for (event, lag), length in sorted(paths.items())
                if lag
            )
            if after not in numbers:
                numbers[after] = len(numbers)
                queue.append((after, age + 1))
            moves.append((step, numbers[state], numbers[after], chance))
        if len(numbers) > most:
            raise TooLargeError
    return Chain.of(moves, len(numbers))


def periodic_chain(model: Model, most: int) -> Chain:
    """With constant services, D_n is the wait of job n when all jobs come at once."""
    services = np.tile([station.service.mean for station in model.stations], (12 * most, 1))
    steps = np.diff(waits(model, np.zeros(len(services)), services), prepend=0).astype(int)
    for period in range(1, most):
        size = period + 2 + max(np.flatnonzero(steps[period:] != steps[:-period]), default=0)
        if size <= most:
            onward = [*range(1, size), size - period]
            return Chain.of([(int(steps[n]), n, onward[n], 1) for n in range(size)], size)
    raise TooLargeError


def _earlier(parts: list[tuple], ruin: np.ndarray) -> np.ndarray:
    """ψ with one more job to come, by state and lead."""
    return sum(moves @ ((leads @ ruin.T).T + lost) for moves, leads, lost in parts)


def _eliminated(parts: list[tuple]):
    """A chain with no choice of moves may be long, but its sparse factors stay small."""
    step = sum(sparse.kron(m.astype(float), leads.astype(float), "csr") for m, leads, _ in parts)
    solve = solver(sparse.eye_array(step.shape[0], format="csr") - step)
    return lambda right: solve(right.ravel()).reshape(right.shape).astype(float)


class LatticeLaw(Law):
    def __init__(self, chain: Chain, rate: float, job: int | None = None) -> None:
        self._chain, self._rate, self._job = chain, Long(rate), job
        self._first = {d: p for d, m in chain.moves.items() if (p := m[[0]].sum())}
        self._steps = {d: m for d, m in chain.moves.items() if m[1:].nnz}
        self._ruin = self._stationary_ruin() if job is None else self._transient_ruin(job)
        self._crossings = self._crossing_weights()
        self.accuracy = EPSILON * (16 + 2 * math.sqrt(self._ruin[0].shape[1])) + 1e4 * LONG_EPSILON
        self.ppf = cache(self.ppf)

    def _count(self, step: int) -> int:
        return poisson_count(float(self._rate) * step) if step else 1

    def _one_job(self, levels: int) -> list[tuple]:
        """For each increment: its moves, how it changes the leads 1 to `levels`, and their loss."""
        found = []
        for step, moves in self._steps.items():
            chances = poisson(self._rate * step, self._count(step))
            offsets = [1 - m for m in range(len(chances)) if abs(1 - m) < levels]
            diagonals = [np.full(levels - abs(k), chances[1 - k]) for k in offsets]
            lost = np.append(np.cumsum(chances[::-1])[::-1], np.zeros(levels + 2))[2 : levels + 2]
            found.append((moves, sparse.diags_array(diagonals, offsets=offsets), lost))
        return found

    def _stationary_ruin(self) -> list[np.ndarray]:
        """With more leads until the last is negligible; then the residual is solved for too."""
        levels, size = 2 * self._count(max(self._steps)), self._chain.size
        is_certain = sum(moves.nnz for moves in self._chain.moves.values()) == size
        ladder = None if is_certain else self._ladder()
        while True:
            if levels * size > _MOST_UNKNOWNS:
                raise TooLargeError
            parts = self._one_job(levels)
            solve = ladder or _eliminated(parts)
            ruin = solve(_earlier(parts, np.zeros((size, levels))))
            near, far = np.log(ruin.max(axis=0)[[levels // 3, 2 * levels // 3]] + 1e-300)
            needed = levels * (2 + (far - math.log(NEGLECTED)) / max(near - far, 1e-3)) / 3
            if needed <= levels:
                return [ruin + solve(_earlier(parts, ruin) - ruin)]
            levels = int(1.25 * needed)

    def _ladder(self):
        """Solves ψ_i − Σ_m A_m·ψ_(i+1−m) = right_i by its Wiener-Hopf factors.

        They are R = A_0·(I − H_0)⁻¹ and H_k = A_(k+1) + R·H_(k+1), found by iteration.
        """
        size, reach = self._chain.size, self._count(max(self._steps))
        blocks = sum(
            poisson(self._rate * step, reach).astype(float)[:, None, None]
            * m.astype(float).toarray()
            for step, m in self._steps.items()
        )
        rising, falls = np.zeros((size, size)), blocks[1:].copy()
        for _ in range(int(_MOST_PRODUCTS / reach / (size**3 + 1e5))):
            for k in reversed(range(reach - 2)):
                falls[k] = blocks[k + 1] + rising @ falls[k + 1]
            staying = np.linalg.inv(np.eye(size) - falls[0])
            before, rising = rising, blocks[0] @ staying
            if np.abs(rising - before).max() < 1e-14:
                break
        else:
            raise TooLargeError
        falling = np.hstack(falls[:0:-1])

        def solve(right: np.ndarray) -> np.ndarray:
            sums, found = right.T.astype(float), np.zeros((reach - 2 + right.shape[1], size))
            for lead in reversed(range(len(sums) - 1)):
                sums[lead] += rising @ sums[lead + 1]
            for lead, own in enumerate(sums):
                found[lead + reach - 2] = staying @ (
                    own + falling @ found[lead : lead + reach - 2].ravel()
                )
            return found[reach - 2 :].T

        return solve

    def _transient_ruin(self, job: int) -> list[np.ndarray]:
        """By the number of jobs still to come."""
        parts, ruins = self._one_job(job + 2), [np.zeros((self._chain.size, job + 2), Long)]
        for _ in range(job):
            ruins.append(_earlier(parts, ruins[-1]))
        return [ruin.astype(float) for ruin in ruins]

    def _crossing_weights(self) -> dict[int, np.ndarray]:
        """For each increment, by D_n and N: Σ_n E[D_n; that increment follows; ψ_(n+1−N)]."""
        reach, levels = self._count(max(self._steps)), self._ruin[0].shape[1]
        steps = {step: moves.astype(float) for step, moves in self._steps.items()}
        backward = {step: moves.T.tocsr() for step, moves in steps.items()}
        low, parts = min(self._first), defaultdict(list)
        mass = np.zeros((self._chain.size, max(self._first) + 1 - low))  # by s_n and D_n − low
        for first in self._first:
            mass[:, first - low] = self._chain.moves[first][[0]].toarray()[0]
        for n in range(levels + reach if self._job is None else self._job):
            ruin = self._ruin[0 if self._job is None else self._job - n - 1]
            leads = n + 1 - np.arange(reach)
            ahead = np.where(leads > 0, ruin[:, leads.clip(1, levels) - 1] * (leads <= levels), 1.0)
            after = np.zeros((len(mass), mass.shape[1] + max(steps)))
            for step in steps:
                moved = backward[step] @ mass
                after[:, step : step + mass.shape[1]] += moved
                if step:
                    parts[step].append((low, moved.T @ ahead[:, : self._count(step)]))
            kept = np.flatnonzero(after.sum(axis=0) * ahead.max() > NEGLECTED / 1e3)
            if not len(kept):
                break
            mass, low = after[:, kept[0] : kept[-1] + 1], low + kept[0]
            if mass.size * reach * levels > 3e9:
                raise TooLargeError
        ends = (low + len(part) for each in parts.values() for low, part in each)
        self._cells = max(ends, default=0) + max(self._chain.moves) + 1
        if self._cells > _MOST_UNKNOWNS:
            raise TooLargeError
        weights = {step: np.zeros((self._cells, self._count(step))) for step in parts}
        for step, each in parts.items():
            for low, part in each:
                weights[step][low : low + len(part)] += part
        return weights

    def _sf(self, x: float):
        total, cell = sum(chance for first, chance in self._first.items() if first > x), int(x)
        for step, weights in self._crossings.items():
            starts = np.arange(max(cell - step + 1, 0), min(cell + 1, self._cells))
            chances = poisson(self._rate * (starts + step - Long(x)), weights.shape[1])
            total += (chances * weights[starts]).sum()
        return total

    @cached_property
    def _tails(self) -> tuple[np.ndarray, np.ndarray]:
        """The Gauss nodes of every unit cell, and the tail at them times their weights."""
        nodes = np.arange(self._cells)[:, None] + (1 + _NODES) / 2
        tails = sum(chance * (nodes < first) for first, chance in self._first.items())
        for step, weights in self._crossings.items():
            starts = np.flatnonzero(weights.any(axis=1))
            chances = poisson(self._rate * (step - nodes[:step]), weights.shape[1]).astype(float)
            met = weights[starts]
            for cell in range(step):
                tails[starts + cell] += met @ chances[cell].T
        return nodes, tails * _WEIGHTS / 2

    def _excess(self, power: int, x: int):
        nodes, tails = self._tails
        return (power * (nodes[x:] - x) ** (power - 1) * tails[x:]).sum()

    def _laplace(self, theta: float):
        nodes, tails = self._tails
        return 1 - theta * (np.exp(-theta * nodes) * tails).sum()


class Refined:
    """The finer of two references, with their difference added to its error."""

    kinds = Law.kinds

    def __init__(self, coarse: Law, fine: Law) -> None:
        self._laws = coarse, fine

    def __getattr__(self, kind: str):
        if kind not in self.kinds:
            raise AttributeError(kind)

        def answer(*arguments) -> Truth:
            coarse, fine = (getattr(law, kind)(*arguments) for law in self._laws)
            return Truth(fine.value, fine.error + abs(fine.value - coarse.value))

        return answer
