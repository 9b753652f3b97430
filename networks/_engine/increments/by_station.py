"""The exact joint law of D_0, …, D_(K−1), by removing their tasks station by station.

A state is a row of path values. Its weight is its probability times the common denominator, a long
whole number held as 32-bit digits, least first. States are dealt into shards by the values that the
next removal leaves alone, so that those which will merge share a shard. Each shard is then merged
by one thread, within its cache. Equal states left in different shards only cost a little time.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from maxplus import LimitError
from maxplus._support import Integers, kernel, progress, run_tasks

from .cuts import Removal, removals_by_station
from .integer_recursion import IntegerRecursion, Rows
from .walk import RowLimitError

Digits = NDArray[np.uint32]
DIGIT_BITS = 32

_LONGEST_PATH = 2**61  # in lattice units, so that sums and differences fit int64
_SHARD_MOVES = 30_000  # few enough to be merged within a core's cache
_MOST_SHARDS = 128  # every shard sends a slice to every other, so the overhead is quadratic
_MOVE_OVERHEAD = 12  # looking a state up takes as long as computing this many of its entries


class WorkLimitError(LimitError):
    """The states would take too long to follow."""


class Shard(NamedTuple):
    rows: Rows
    weights: Digits


@dataclass(frozen=True)
class JointLaw:
    shards: list[Shard]
    denominator: int
    entries: float  # computed on the way: the measure of its work
    memory: float  # the most bytes held at once


def joint_law(
    lattice: IntegerRecursion, jobs: int, *, relative: bool, entries: float, memory: float
) -> JointLaw:
    """The law of (D_0, …, D_(jobs−1)), less D_0 if `relative`, which merges far more states.

    Raises WorkLimitError past the limit on `entries`, and RowLimitError past that on `memory`.
    """
    longest = jobs * lattice.longest_job
    if longest >= _LONGEST_PATH:
        raise WorkLimitError("the times have too many digits")
    removals = removals_by_station(lattice, jobs, memory)
    start = np.zeros((1, 1), np.int16 if longest < 2**15 else np.int64)
    groups = [[Shard(start, digits_of([1]))]]
    denominator, spent, peak = 1, 0.0, 0.0
    with progress("following the stations", len(removals)) as advance:
        for done, removal in enumerate(removals, start=1):
            upcoming = removals[done] if done < len(removals) else None
            node = lattice.nodes[removal.node]
            denominator *= sum(node.weights)
            digits = -(-denominator.bit_length() // DIGIT_BITS)
            moves = sum(len(shard.rows) for group in groups for shard in group) * len(node.atoms)
            work = moves * (_MOVE_OVERHEAD + len(removal.gains) + digits)
            spent += work
            # States seldom get fewer, so this removal stands in for half of those to come.
            if spent + work * (len(removals) - done) / 2 > entries:
                raise WorkLimitError("the states take too long to follow")
            held = sum(_bytes(shard) for group in groups for shard in group)
            count = min(moves // _SHARD_MOVES + 1, _MOST_SHARDS) if upcoming else 1
            step = _Step(
                removal,
                np.array(node.atoms, np.int64) - min(node.atoms),
                digits_of(node.weights),
                digits,
                relative,
                _dealing(upcoming, len(removal.gains), relative),
                count,
            )
            dealt = []
            for pieces in run_tasks(partial(_removed, step, memory - held), groups):
                held += sum(map(_bytes, pieces))
                if held > memory:
                    raise RowLimitError("the states outgrow their memory")
                dealt.append(pieces)
            peak = max(peak, held)
            groups = [list(group) for group in zip(*dealt, strict=True)]
            advance(1)
    return JointLaw([shard for shard in groups[0] if len(shard.rows)], denominator, spent, peak)


def digits_of(numbers: Sequence[int]) -> Digits:
    """Whole numbers as rows of digits."""
    count = -(-max(numbers).bit_length() // DIGIT_BITS)
    packed = b"".join(number.to_bytes(4 * count, "little") for number in numbers)
    return np.frombuffer(packed, "<u4").astype(np.uint32).reshape(-1, count)


def joined(shards: Sequence[Shard]) -> Shard:
    return shards[0] if len(shards) == 1 else Shard(*map(np.concatenate, zip(*shards, strict=True)))


class _Step(NamedTuple):
    removal: Removal
    extras: Integers  # each atom less the shortest
    factors: Digits  # the weight of each atom
    digits: int  # of the new weights
    relative: bool
    dealing: Integers  # a state's product with this decides its next shard
    shard_count: int


def _bytes(shard: Shard) -> int:
    return shard.rows.nbytes + shard.weights.nbytes


@cache
def _multipliers(count: int) -> Integers:
    """For hashing a row by a dot product. They affect the order of the states and nothing else."""
    return np.random.default_rng(0).integers(-(2**63), 2**63, count) | 1


def _dealing(upcoming: Removal | None, width: int, relative: bool) -> Integers:
    dealing = np.zeros(width, np.int64)
    if upcoming and (columns := upcoming.bystanders):
        dealing[columns] = _multipliers(len(columns) + width)[width:]
        if relative:  # a common shift of the values must not change the shard
            dealing[columns[:1]] -= dealing.sum()
    return dealing


def _removed(step: _Step, memory: float, group: list[Shard]) -> list[Shard]:
    """The states that a group leads to, as one piece for each next shard."""
    shard, width = joined(group), len(step.removal.gains)
    moves = len(shard.rows) * len(step.extras)
    room, count = 2 * len(shard.rows) + len(step.extras), -1
    while count < 0:
        room = min(room, moves)
        # The states are held twice while they are dealt, beside the table that finds them.
        if room * (2 * (width * shard.rows.itemsize + 4 * step.digits) + 16) > memory:
            raise RowLimitError("the states outgrow their memory")
        rows = np.empty((room + 1, width), shard.rows.dtype)
        weights = np.zeros((room, step.digits), np.uint32)
        count = _draw_and_merge(
            *shard,
            step.removal.gains,
            step.removal.carried,
            step.extras,
            step.factors,
            step.relative,
            _multipliers(width),
            np.full(1 << (2 * room).bit_length(), -1, np.int32),
            rows,
            weights,
        )
        room *= 4
    rows, weights, ends = _deal(rows[:count], weights[:count], step.dealing, step.shard_count)
    return [Shard(rows[a:b], weights[a:b]) for a, b in pairwise([0, *ends.tolist()])]


@kernel(inline="always")
def _place(code: int, count: int) -> int:
    """One of `count` places for a hash code."""
    mixed = np.uint64(code)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    return int(((mixed >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32))


@kernel
def _draw_and_merge(
    rows: Rows,
    weights: Digits,
    gains: Integers,
    carried: Integers,
    extras: Integers,
    factors: Digits,
    relative: bool,
    multipliers: Integers,
    table: NDArray[np.int32],
    new_rows: Rows,
    new_weights: Digits,
) -> int:
    """Fill in the distinct next states; return their number, or −1 if there is no room."""
    width, count = len(gains), 0
    kept = np.empty(width, np.int64)
    for state in range(len(rows)):
        for column in range(width):
            kept[column] = -_LONGEST_PATH
        for arc in range(len(carried)):
            into, value = np.uintp(carried[arc, 0]), rows[state, np.uintp(carried[arc, 1])]
            kept[into] = max(kept[into], value + carried[arc, 2])
        for atom in range(len(extras)):
            drawn = rows[state, 0] + extras[atom]
            origin = max(kept[0], drawn + gains[0]) if relative else 0
            code, fresh = 0, np.uintp(count)
            for column in range(width):
                value = max(kept[column], drawn + gains[column]) - origin
                new_rows[fresh, column] = value
                code += value * multipliers[column]
            place = np.uintp(_place(code, len(table)))
            while table[place] >= 0:
                difference, other = 0, np.uintp(table[place])
                for column in range(width):
                    difference |= new_rows[other, column] ^ new_rows[fresh, column]
                if difference == 0:
                    break
                place = (place + np.uintp(1)) & np.uintp(len(table) - 1)
            if table[place] < 0:
                if count == len(new_weights):
                    return -1
                table[place] = count
                count += 1
            target = np.uintp(table[place])
            for first in range(factors.shape[1]):  # long multiplication
                factor, carry = np.uint64(factors[atom, first]), np.uint64(0)
                for digit in range(new_weights.shape[1] - first):
                    carry += new_weights[target, np.uintp(first + digit)]
                    if digit < weights.shape[1]:
                        carry += factor * weights[state, digit]
                    new_weights[target, np.uintp(first + digit)] = carry
                    carry >>= np.uint64(DIGIT_BITS)
    return count


@kernel
def _deal(
    rows: Rows, weights: Digits, dealing: Integers, count: int
) -> tuple[Rows, Digits, Integers]:
    """The states sorted by their next shard, and where each shard ends."""
    shards = np.empty(len(rows), np.uint8)
    sizes = np.zeros(count, np.int64)
    for state in range(len(rows)):
        code = 0
        for column in range(len(dealing)):
            code += rows[state, column] * dealing[column]
        shards[state] = _place(code, count)
        sizes[shards[state]] += 1
    ends = np.cumsum(sizes) - sizes
    new_rows, new_weights = np.empty_like(rows), np.empty_like(weights)
    for state in range(len(rows)):
        place = np.uintp(ends[shards[state]])
        ends[shards[state]] += 1
        for column in range(rows.shape[1]):
            new_rows[place, column] = rows[state, column]
        for digit in range(weights.shape[1]):
            new_weights[place, digit] = weights[state, digit]
    return new_rows, new_weights, ends
