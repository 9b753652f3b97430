"""Phase-type networks as Markov chains, with their states listed one by one.

A station is (jobs that have not started there, phases of those in service, finished jobs held).
The first number is kept less the backlog, its least value over the stations. A station with
several servers must let jobs overtake, and no link may have a delay.
"""

import itertools
import math
from fractions import Fraction
from functools import cache, cached_property

import flint
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from benchmarks.calibration.models import Model, Station, exponential

from .laws import EPSILON, LONG_EPSILON, NEGLECTED, Long, PhaseTypeLaw, TooLargeError, Truth, solver

_GAP, _ARRIVAL = -2, -1  # the causes of a move, beside the stations' numbers


def _phases(station: Station) -> tuple[np.ndarray, np.ndarray]:
    """The working phases, and after them a copy of the repair's phases for each."""
    initial, work = np.array(station.service.initial), np.array(station.service.generator)
    if not station.repair:
        return initial, work
    repair, eye = np.array(station.repair.generator), np.eye(len(work))
    failing = np.kron(eye, [station.repair.initial]) / station.mtbf
    mended = np.kron(eye, -repair.sum(axis=1, keepdims=True))
    generator = np.block([[work - eye / station.mtbf, failing], [mended, np.kron(eye, repair)]])
    return np.append(initial, np.zeros(len(mended))), generator


def _ways_on(initial, generator) -> tuple[list, list[list]]:
    """(phase, chance) at the start, and (next phase or None, rate) from each phase."""
    ways = [
        [(to, float(rate)) for to, rate in [*enumerate(row), (None, -sum(row))] if rate > 0]
        for row in generator
    ]
    return [(phase, float(chance)) for phase, chance in enumerate(initial) if chance], ways


class _Rules:
    def __init__(self, model: Model) -> None:
        self.model, self.ample = model, 1 + max(station.servers for station in model.stations)
        self.laws = [_ways_on(*_phases(station)) for station in model.stations]
        self.empty = ((0, (), 0),) * len(model.stations)
        self.settled, self.moves = cache(self.settled), cache(self.moves)

    def settled(self, stations: tuple, backlog: int) -> list[tuple]:
        """Once all have started and left that can: (stations, change in the backlog, chance)."""
        model, count = self.model, len(stations)
        ahead = [waiting + backlog for waiting, _, _ in stations]
        held, fresh = [held for _, _, held in stations], [0] * count
        due = [ahead[j] + len(stations[j][1]) + held[j] for j in range(count)]  # have not left

        def has_room(j: int, blocking: str, behind: int) -> bool:
            return all(
                due[link.target] - behind < link.buffer + model.stations[link.target].servers
                for link in model.links
                if link.source == j and link.buffer is not None and link.blocking == blocking
            )

        before = None
        while before != (before := sum(ahead) + sum(due)):
            for j in range(count):
                if held[j] and has_room(j, "after", due[j]):
                    held[j], due[j] = held[j] - 1, due[j] - 1
                if (
                    ahead[j] > max((due[x.source] for x in model.links if x.target == j), default=0)
                    and due[j] - ahead[j] < model.stations[j].servers
                    and has_room(j, "before", ahead[j])
                    and not (j == 0 and model.cards and due[-1] - ahead[0] >= model.cards)
                ):
                    ahead[j], fresh[j] = ahead[j] - 1, fresh[j] + 1
        least, found = min(ahead), []
        starts = (itertools.product(self.laws[j][0], repeat=fresh[j]) for j in range(count))
        for drawn in itertools.product(*starts):
            phases = (stations[j][1] + tuple(phase for phase, _ in drawn[j]) for j in range(count))
            after = tuple(
                (ahead[j] - least, tuple(sorted(p)), held[j]) for j, p in enumerate(phases)
            )
            found.append((after, least - backlog, math.prod(p for each in drawn for _, p in each)))
        return found

    def moves(self, stations: tuple, backlog: int) -> list[tuple]:
        """(cause, stations, change in the backlog, rate) for each change of phase."""
        found = []
        for j, (waiting, phases, held) in enumerate(stations):
            for index, phase in enumerate(phases):
                others = phases[:index] + phases[index + 1 :]
                for to, rate in self.laws[j][1][phase]:
                    own = (
                        (waiting, others, held + 1)
                        if to is None
                        else (waiting, (*others, to), held)
                    )
                    settled = self.settled((*stations[:j], own, *stations[j + 1 :]), backlog)
                    found += [(j, after, change, rate * p) for after, change, p in settled]
        return found


@cache
def _inside(stations: tuple) -> int:
    return max(waiting + len(phases) + held for waiting, phases, held in stations)


class _Chain:
    """States are (stations, backlog, phase of the gap), and a subclass gives their `_moves`."""

    def _explore(self, model: Model, start: tuple, most: int) -> None:
        self.model, self.states, numbers, moves = model, [start], {start: 0}, []
        for number, state in enumerate(self.states):
            for cause, after, rate, released in self._moves(*state):
                if after not in numbers:
                    numbers[after] = len(numbers)
                    self.states.append(after)
                moves.append((cause, number, numbers[after], rate, released))
            if len(numbers) > most:
                raise TooLargeError
        self.causes, self.rows, self.columns, self.rates, self.released = map(
            np.array, zip(*moves, strict=True)
        )

    def matrix(self, chosen) -> sparse.csr_array:
        entries = self.rates[chosen].astype(Long), (self.rows[chosen], self.columns[chosen])
        return sparse.csr_array(entries, shape=(len(self.states),) * 2)

    def generator(self, chosen=slice(None)) -> sparse.csr_array:
        rates = self.matrix(chosen)
        return (rates - sparse.diags_array(rates.sum(axis=1))).tocsr()

    def _balance(self, pinned: int):
        """Solves x·Q = −right for the x with 0 at a recurrent state."""
        others = np.arange(len(self.states)) != pinned
        solve = solver(-self.generator()[others][:, others].T.tocsr())
        return lambda right: np.insert(solve(right[others]), pinned, 0)

    def _stationary(self, pinned: int) -> np.ndarray:
        law = self._balance(pinned)(self.generator()[[pinned]].toarray()[0])
        law[pinned] = 1
        return law / law.sum()

    def _averages(self, saturated: bool) -> dict[tuple, float]:
        model, found = self.model, {}
        counts = np.array([[(w, len(p), h) for w, p, h in state[0]] for state in self.states])
        ahead = counts[..., 0] + np.array([[state[1]] for state in self.states])
        due = ahead + counts[..., 1] + counts[..., 2]
        for j, station in enumerate(model.stations):
            working = len(station.service.initial)
            busy = np.array([sum(p < working for p in state[0][j][1]) for state in self.states])
            shares = {"busy": busy, "down": counts[:, j, 1] - busy, "blocked": counts[:, j, 2]}
            shares["idle"] = station.servers - sum(shares.values())
            found |= {(name, j): self.law @ x / station.servers for name, x in shares.items()}
        for link in model.links:
            found["level", link[:2]] = self.law @ (ahead[:, link.target] - due[:, link.source])
        backlog = np.maximum(due[:, -1] - model.cards, 0) if model.cards else ahead.min(axis=1)
        found["wip", None] = self.law @ (due.max(axis=1) - backlog)
        if not saturated:
            found["backlog", None] = self.law @ backlog
        elif model.cards:
            found["wip", None] = model.cards
        return found


def _truths(values: dict) -> dict[tuple, Truth]:
    accuracy = EPSILON / 2 + 1e3 * LONG_EPSILON
    return {key: Truth(float(x), float(accuracy * (abs(x) + 1e-3))) for key, x in values.items()}


class Saturated(_Chain):
    def __init__(self, model: Model, most: int = 3_000) -> None:
        self._rules = rules = _Rules(model)
        self._explore(model, (rules.settled(rules.empty, rules.ample)[0][0], 0, 0), most)
        labels = connected_components(self.matrix(slice(None)).astype(float), connection="strong")[
            1
        ]
        leaving = labels[self.rows][labels[self.rows] != labels[self.columns]]
        rough = self._stationary(int(np.flatnonzero(~np.isin(labels, leaving))[0]))
        self._likeliest = int(np.abs(rough).argmax())
        self.law = self._stationary(self._likeliest)
        self._capacity = self.law[self.rows] @ (self.rates * self.released)
        self.cycle_time = _truths({0: 1 / self._capacity})[0]

    def _moves(self, stations: tuple, *_: int):
        for cause, after, change, rate in self._rules.moves(stations, self._rules.ample):
            yield cause, (after, 0, 0), rate, -change

    def report(self) -> dict[tuple, Truth]:
        """A criticality is the derivative of ln(throughput) in ln(the station's rates)."""
        found, flows = self._averages(saturated=True), self.rates * self.released
        balance = self._balance(self._likeliest)
        for j in range(len(self.model.stations)):
            change = balance(self.law @ self.generator(self.causes == j))
            change -= change.sum() * self.law
            own = self.law[self.rows] * (self.causes == j)
            found["criticality", j] = (own + change[self.rows]) @ flows / self._capacity
        found["flow_time", None] = found["wip", None] / self._capacity
        return _truths(found | {("throughput", None): self._capacity})


class Open(_Chain):
    """Arrivals are lost when there are `jobs` in all. Their gaps have mean 1 in the model."""

    def __init__(self, model: Model, rate: float, jobs: int, most: int) -> None:
        self._rules, self._rate, self._jobs = _Rules(model), rate, jobs
        gaps = model.arrivals or exponential(1)
        self._gaps = _ways_on(gaps.initial, gaps.generator)
        self._explore(model, (self._rules.empty, 0, 0), most)

    @classmethod
    def uncut(cls, model: Model, rate: float) -> "Open":
        """With room for so many jobs that the cut does not matter."""
        jobs = 60
        while True:
            chain = cls(model, rate, jobs, most=12_000)
            totals = [_inside(stations) + backlog for stations, backlog, _ in chain.states]
            near, far = np.log(np.bincount(totals, chain.law.astype(float))[[-20, -10]] + 1e-300)
            if far < math.log(NEGLECTED):
                return chain
            jobs += 20 + int(11 * (far - math.log(NEGLECTED)) / max(near - far, 1e-2))

    def _moves(self, stations: tuple, backlog: int, gap: int):
        rules = self._rules
        for cause, after, change, rate in rules.moves(stations, min(backlog, rules.ample)):
            yield cause, (after, backlog + change, gap), rate, 0
        for to, rate in self._gaps[1][gap]:
            if to is not None:
                yield _GAP, (stations, backlog, to), rate * self._rate, 0
            elif _inside(stations) + backlog < self._jobs:
                settled = rules.settled(stations, min(backlog + 1, rules.ample))
                for (after, change, p), (to, q) in itertools.product(settled, self._gaps[0]):
                    yield _ARRIVAL, (after, backlog + 1 + change, to), rate * p * q * self._rate, 0

    @cached_property
    def law(self) -> np.ndarray:
        return self._stationary(0)

    @cached_property
    def _is_waiting(self) -> np.ndarray:
        """Whether the newest job has yet to reach the target."""
        at = self.model.at
        return np.array(
            [b + (_inside(s) if at is None else s[at][0]) > 0 for s, b, _ in self.states]
        )

    def wait(self) -> PhaseTypeLaw:
        """Where jobs keep their order, a job waits until the network has drained ahead of it."""
        seen, waiting = self.law @ self.matrix(self.causes == _ARRIVAL), self._is_waiting
        draining = self.generator(self.causes >= 0)[waiting][:, waiting]
        return PhaseTypeLaw(seen[waiting] / seen.sum(), draining)

    def report(self) -> dict[tuple, Truth]:
        found = self._averages(saturated=False)
        return _truths(found | {("flow_time", None): found["wip", None] / self._rate})


def coefficients(model: Model, terms: int, keyword: str, argument: float) -> list[Fraction]:
    """The series in the rate, in 400 bits: π_k·Q = π_(k−1)·(I − A) and c_k = π_k·A·h."""
    chain = Open(model, 1.0, terms, most=110)
    size, waiting = len(chain.states), chain._is_waiting
    before, flint.ctx.prec = flint.ctx.prec, 400

    def exact(matrix) -> flint.arb_mat:
        return flint.arb_mat(np.asarray(matrix, float).tolist())

    eye, arrival = np.eye(size), chain.matrix(chain.causes == _ARRIVAL).toarray()
    generator = chain.generator(chain.causes >= 0).toarray()
    draining, ones = generator * np.outer(waiting, waiting), exact(waiting[:, None])
    if keyword == "laplace":
        left = exact(np.ones((size, 1))) - exact(argument * eye - draining).solve(ones) * argument
    else:
        left = (exact(draining) * argument).exp() * ones if keyword != "moment" else ones
        for order in range({"moment": int(argument), "lateness": 1, "tail": 0}[keyword]):
            left = exact(np.diag(~waiting) - draining).solve(left) * (order + 1)
    generator[:, 0] = 1  # the empty state's equation follows from the others, so Σπ_k = 0 takes it
    onward = exact((eye - arrival) * (np.arange(size) > 0)) * exact(generator).inv()
    law, seen, found = exact(eye[:1]), exact(arrival) * left, []
    for _ in range(terms):
        mantissa, exponent = (law * seen)[0, 0].mid().man_exp()
        found.append(int(mantissa) * Fraction(2) ** int(exponent))
        law *= onward
    flint.ctx.prec = before
    return found
