"""The two orders in which the tasks behind the terms can be removed, and what each costs.

Job by job, a state has an entry for each station, and any number of terms is within reach of a
short network. Station by station it has one for each job, and a few terms are within reach of any
long network. Both give the same numbers.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from math import exp, log

from expansions._series.budget import Budget, OverBudgetError, too_large, too_slow
from expansions._series.jobs import jobs_needed
from expansions._series.remainders import PRIME_BITS
from maxplus import LimitError
from maxplus._support import progress
from networks._engine import (
    MEAN,
    Excess,
    Expectation,
    IntegerRecursion,
    JointLaw,
    Recursion,
    RowLimitError,
    Shard,
    WorkLimitError,
    as_fraction,
    digits_of,
    joined,
    joint_law,
)

from .chains import COUNTERS, Chain, Layer, drawing_layers, replaying_layers
from .modular import FIRST_COLUMNS

# Memory, in bytes.
_CELL = 8 * 4  # a path value in int64, held four times while rows are drawn and merged
_LONG_CELL = 8 * _CELL  # the same as a Python integer
_MOVE = 8  # two indices
_COEFFICIENT = 8 * 3 * 2  # a float, in three arrays of polynomials on each of two threads

# Work, in the time of one multiplication in a vector lane.
_ROW_VISIT = 40  # finding a row of coefficients in memory
_ROW_ENTRY = 3  # adding to one of its entries and reducing it
_POWER_TABLE = 24  # a shift's powers take as long as shifting this many rows, having no lanes
_BIG_RESIDUE = 1_000  # reducing one shift in Python
_KERNEL_CALL = 30_000
_CALLS_PER_LAYER = 6  # beside one for each draw
_TASK = 1_000_000  # placing one task in the order by stations, and removing it
_TRANSFORM_BITS = 250  # about what each rounded exponential adds to a term

_ENTRIES_PER_MOVE = 100  # station by station: compiled, on every core, and keeping no moves
_PART_STATES = 200_000  # of a joint law, laid out as a chain at one time
_SURE_GROWTH_FROM = 200_000  # moves in a layer; smaller ones are irregular, and cost no time
_SLOWEST_FALL = 0.9  # of the growth from one layer to the next, so that every forecast levels off
_SPARE_PRIMES = 2  # one to round up, and one to expose a fault


@dataclass(frozen=True)
class WantedTerms:
    recursion: Recursion
    measure: Expectation
    terms: int
    job: int | None

    @property
    def jobs(self) -> int:
        return jobs_needed(self.terms, self.job)

    @cached_property
    def lattice(self) -> IntegerRecursion:
        return IntegerRecursion.of(self.recursion, self.terms - 1)

    @cached_property
    def threshold(self) -> Fraction | None:
        """In lattice units."""
        measure = self.measure
        if isinstance(measure, Excess) and (measure.threshold > 0 or measure.power == 0):
            return as_fraction(measure.threshold) / self.lattice.unit
        return None

    @property
    def unit(self) -> Fraction:
        """Of the shifts."""
        return self.lattice.unit / (1 if self.threshold is None else self.threshold.denominator)


@dataclass(frozen=True)
class ChainPlan:
    """The terms are the sums of those of the chains, and the first has `offset` added."""

    measure: Expectation
    terms: int
    unit: Fraction  # of the shifts
    chains: Sequence[Callable[[], Chain]]  # made when needed, since together they may be large
    cost: Budget
    offset: Fraction = Fraction(0)


def by_job(wanted: WantedTerms, budget: Budget) -> ChainPlan:
    lattice = wanted.lattice
    cell = _CELL if lattice.dtype is not object else _LONG_CELL
    max_cells = budget.memory / 2 / cell  # the other half is for the layers
    walk = drawing_layers(lattice, wanted.terms, wanted.job, wanted.threshold, max_cells)
    chain = Chain(digits_of([1]), 1, lattice.denominator, [])
    row_bytes = 2 * cell * (lattice.width + COUNTERS)  # twice, as the rows have half of the memory
    cost = _fill(chain, walk, wanted, budget, row_bytes)
    return ChainPlan(wanted.measure, wanted.terms, wanted.unit, [lambda: chain], cost)


def by_station(wanted: WantedTerms, budget: Budget, law: JointLaw) -> ChainPlan:
    """From the law that `paths_law` gives for all the jobs."""
    parts: list[list[Shard]] = [[]]
    for shard in law.shards:
        if sum(len(other.rows) for other in parts[-1]) > _PART_STATES:
            parts.append([])
        parts[-1].append(shard)

    def started(part: list[Shard]) -> tuple[Chain, Iterator[Layer]]:
        paths, weights = joined(part)
        walk = replaying_layers(paths, wanted.terms, wanted.threshold)
        return Chain(weights, law.denominator, 1, []), walk

    def made(part: list[Shard]) -> Chain:
        chain, walk = started(part)
        return replace(chain, layers=list(walk))

    first, walk = started(parts[0])  # it stands in for the others
    part_cost = _fill(first, walk, wanted, replace(budget, work=budget.work / len(parts)))
    law_cost = cost_of_law(wanted, wanted.jobs, law)
    cost = Budget(
        max(law_cost.memory, part_cost.memory),
        law_cost.work + len(parts) * part_cost.work,
        law_cost.moves + len(parts) * part_cost.moves,
    )
    chains: list[Callable[[], Chain]] = [lambda: first, *(partial(made, p) for p in parts[1:])]
    plan = ChainPlan(wanted.measure, wanted.terms, wanted.unit, chains, cost)
    return replace(plan, offset=_first_mean(wanted, budget)) if _is_relative(wanted) else plan


def paths_law(wanted: WantedTerms, jobs: int, budget: Budget) -> JointLaw:
    """The joint law of the first `jobs` of the D_n."""
    if _planning_work(wanted, jobs) > budget.work:
        raise too_slow()
    try:
        return joint_law(
            wanted.lattice,
            jobs,
            relative=_is_relative(wanted),
            entries=budget.moves * _ENTRIES_PER_MOVE,
            memory=budget.memory,
        )
    except WorkLimitError:
        raise too_slow() from None
    except RowLimitError:
        raise too_large(budget) from None


def cost_of_law(wanted: WantedTerms, jobs: int, law: JointLaw) -> Budget:
    return Budget(law.memory, _planning_work(wanted, jobs), law.entries / _ENTRIES_PER_MOVE)


def _planning_work(wanted: WantedTerms, jobs: int) -> float:
    return jobs * len(wanted.lattice.nodes) * _TASK


def _is_relative(wanted: WantedTerms) -> bool:
    """Past the first, the terms of the mean depend only on the differences of the D_n."""
    return wanted.measure == MEAN and wanted.jobs > 1


def _first_mean(wanted: WantedTerms, budget: Budget) -> Fraction:
    """E[D_0]."""
    law = paths_law(replace(wanted, terms=1), 1, budget)
    paths, weights = joined(law.shards)
    total = sum(
        path * int.from_bytes(weight.astype("<u4").tobytes(), "little")
        for (path,), weight in zip(paths.tolist(), weights, strict=True)
    )
    return Fraction(total, law.denominator) * replace(wanted, terms=1).unit


def _fill(
    chain: Chain, walk: Iterator[Layer], wanted: WantedTerms, budget: Budget, row_bytes: int = 0
) -> Budget:
    """Add the layers to a chain and return their cost; stop once it is sure to pass the budget.

    `row_bytes` is what the walk holds for each row while it draws; 0 where it draws nothing.
    """
    terms, layers = wanted.terms, chain.layers
    power = wanted.measure.power if isinstance(wanted.measure, Excess) else 0
    slowness = wanted.lattice.slowness if row_bytes else 1
    moves = work = longest = 0
    cost = Budget(0, 0, 0)
    with progress("finding states", terms) as advance:
        for term in range(terms):
            try:
                layers.append(layer := next(walk))
            except RowLimitError:
                raise too_large(budget, term) from None
            except LimitError as error:
                raise OverBudgetError(f"be past a size limit: {error}") from None
            moves += layer.moves
            longest = max(longest, *layer.shifts)
            work += _layer_work(layer, term + power)
            bits = chain.denominator.bit_length() + (2 * terms * longest).bit_length()
            bits += 0 if isinstance(wanted.measure, Excess) else _TRANSFORM_BITS
            primes = (
                (terms + power) * bits + chain.total.bit_length()
            ) / PRIME_BITS + _SPARE_PRIMES
            # Layers grow until past the middle, so this one stands in for those up to there.
            ahead = range(term + 1, terms // 2 if row_bytes else 0)
            growth = _least_growth(layers, len(ahead)) if wanted.jobs >= ahead.stop else 1.0
            all_moves = moves + len(ahead) * layer.moves * growth
            drawn = max((draw.targets.size for draw in layer.draws), default=0) * growth
            held = _MOVE * all_moves + _COEFFICIENT * layer.rows * (term + power + FIRST_COLUMNS)
            later = growth * sum(_layer_work(layer, degree + power) for degree in ahead)
            cost = Budget(
                max(cost.memory, held, drawn * row_bytes),
                max(cost.work, (work + later) * primes),
                max(cost.moves, all_moves * slowness),
            )
            if cost.memory > budget.memory:
                raise too_large(budget, term)
            if cost.share_of(budget) > 1:
                raise too_slow(term)
            advance(1)
    return cost


def _least_growth(layers: list[Layer], ahead: int) -> float:
    """A cautious factor between the last layer and the next `ahead`.

    Layers grow by a falling share, and stop where a finite chain is exhausted. Here the share is
    taken to fall twice as fast as it has done, and the growth that this gives is halved.
    """
    if len(layers) < 3 or not ahead or layers[-1].moves < _SURE_GROWTH_FROM:
        return 1.0
    first, second, third = (layer.moves for layer in layers[-3:])
    if not first < second < third:
        return 1.0
    before, last = log(second / first), log(third / second)
    fall = min(last / before, _SLOWEST_FALL) ** 2
    return max(1.0, exp(last * sum(fall ** (step + 1) for step in range(ahead))) / 2)


def _layer_work(layer: Layer, degree: int) -> int:
    """For one prime."""
    size = degree + FIRST_COLUMNS
    shifting = (len(layer.states) + _POWER_TABLE * len(layer.shifts)) * size**2 // 2
    visits = layer.moves + 2 * len(layer.states)  # an outcome is read to shift it, and added
    moving = visits * (_ROW_VISIT + _ROW_ENTRY * size)
    calls = len(layer.draws) + _CALLS_PER_LAYER
    return shifting + moving + _BIG_RESIDUE * len(layer.shifts) + _KERNEL_CALL * calls
