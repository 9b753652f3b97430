"""A discrete recursion in whole numbers, and the layout of its states."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maxplus import LimitError, MaxPlusError
from networks._engine.recursion import ARRIVAL, Recursion
from networks._laws import Discrete

MAX_SLOTS = 3_000
MAX_ATOMS = 100_000
Rows = NDArray[Any]  # int64, or Python integers where those would overflow
_ZERO = Discrete((Fraction(0),), (Fraction(1),))


@dataclass(frozen=True)
class IntegerNode:
    slot: int  # of the job in hand; the job r places earlier has slot + r
    atoms: tuple[int, ...]
    weights: tuple[int, ...]  # the probabilities, times their common denominator
    inputs: tuple[tuple[int, int, int], ...]  # (slot, delay, lag) of each incoming arc


@dataclass(frozen=True)
class IntegerRecursion:
    """Times are counted in `unit`s. A state is a row of `width` slots; slot 0 is the arrival."""

    unit: Fraction
    nodes: tuple[IntegerNode, ...]
    width: int
    longest_job: int  # no path spends longer on the tasks of one job
    infinity: int  # beyond every sum that can occur; its negative is ε
    dtype: type

    @classmethod
    def of(
        cls, recursion: Recursion, horizon: int, *, all_lags: bool = False
    ) -> "IntegerRecursion":
        """For a walk over job 0 and `horizon` earlier jobs, which longer lags cannot affect."""
        laws = _discrete_laws(recursion)
        arcs = [arc for arc in recursion.arcs if all_lags or arc.lag <= horizon]
        depth = [0] * len(laws)
        depth[ARRIVAL] = 1
        for arc in arcs:
            depth[arc.tail] = max(depth[arc.tail], arc.lag)
        width = sum(depth) + len(depth)
        slots = [0, *np.cumsum(np.add(depth, 1)).tolist()]
        unit = _common_unit([v for law in laws for v in law.values] + [arc.delay for arc in arcs])
        inputs: list[list[tuple[int, int, int]]] = [[] for _ in laws]
        for arc in arcs:
            inputs[arc.head].append((slots[arc.tail] + arc.lag, int(arc.delay / unit), arc.lag))
        nodes = tuple(
            IntegerNode(
                slot, tuple(int(v / unit) for v in law.values), _weights(law), tuple(arriving)
            )
            for slot, law, arriving in zip(slots, laws, inputs, strict=False)
        )
        one_job = sum(max(n.atoms) + max((d for _, d, _ in n.inputs), default=0) for n in nodes)
        infinity = max(16 * (horizon + 2) * one_job, 2**60)
        return cls(unit, nodes, width, one_job, infinity, np.int64 if infinity == 2**60 else object)

    @property
    def denominator(self) -> int:
        """Of the probability of one job's services."""
        return math.prod(sum(node.weights) for node in self.nodes)

    @property
    def slowness(self) -> int:
        """How many times longer a step takes than in machine integers."""
        return 30 if self.dtype is object else 1

    def start(self, tags: tuple[int, ...] = ()) -> Rows:
        """The one state before job 0. `tags` are further columns, which the walk carries along."""
        if self.width > MAX_SLOTS:
            raise LimitError(
                f"a state of the increment chain would hold {self.width:,} path values, "
                f"past the limit of {MAX_SLOTS:,}; simulation and Monte Carlo have no such limit"
            )
        row: Rows = np.array([[-self.infinity] * self.width + list(tags)], dtype=self.dtype)
        row[0, 0] = row[0, self.nodes[-1].slot] = 0
        return row

    def times(self, counts: Rows) -> NDArray[np.float64]:
        """Whole numbers of units as the nearest floats."""
        top, bottom = self.unit.as_integer_ratio()
        return np.array([count * top / bottom for count in counts.tolist()], dtype=float)


def _discrete_laws(recursion: Recursion) -> list[Discrete]:
    laws = []
    for station, law in zip(recursion.stations, recursion.laws, strict=True):
        if law is not None and not isinstance(law, Discrete):
            raise MaxPlusError(
                f'station "{station}": {law._label()} is not discrete, which exact methods need; '
                "Monte Carlo and simulation take any full law, and bounds take every law"
            )
        if law is not None and law._atom_count > MAX_ATOMS:
            raise LimitError(
                f'station "{station}": {law._atom_count:,} distinct times are past the limit of '
                f"{MAX_ATOMS:,} for exact methods; use Monte Carlo, simulation or bounds"
            )
        laws.append(_ZERO if law is None else law)
    return laws


def _common_unit(times: list[Fraction]) -> Fraction:
    bottom = math.lcm(*(time.denominator for time in times))
    return Fraction(math.gcd(*(int(time * bottom) for time in times)) or 1, bottom)


def _weights(law: Discrete) -> tuple[int, ...]:
    bottom = math.lcm(*(chance.denominator for chance in law.probabilities))
    return tuple(int(chance * bottom) for chance in law.probabilities)
