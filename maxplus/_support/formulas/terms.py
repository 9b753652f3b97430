"""An expression multiplied out: a maximum of sums, none of which another dominates."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from maxplus._support.errors import LimitError

from .nodes import EPSILON, Kind, Node, Number, Symbol, fold, symbols

MOST_TERMS = 100_000
# Work is counted in sums formed. Each of the last four is how many of its kind cost as much as one.
_WORK_PER_TERM = 60  # allowed on the way, for each term that may be listed
_WORDS_PER_WORK = 300  # machine words compared
_BITS_PER_WORK = 2000  # bits in the mask of a sum, which has one for each symbol
_COPIES_PER_WORK = 8  # sums copied as they are
_FACTORS_PER_WORK = 2  # factors written into the listed terms
_BLOCK_PAIRS = 2**18

# A sum of symbols: a bit for each, and (bit, factor) for those whose factor is not 1.
_Key = tuple[int, tuple[tuple[int, Number], ...]]
_Sums = dict[_Key, Number]


class Term(NamedTuple):
    """constant + Σ factor · symbol."""

    factors: tuple[tuple[Symbol, Number], ...]
    constant: Number


def listed_terms(nodes: Sequence[Node], most: int = MOST_TERMS) -> list[Term]:
    """The undominated terms of some `ordered` nodes; none for ε.

    A term is dominated by one with at least its constant, at least its factor of each nonnegative
    symbol, and the same factor of every other symbol.
    """
    known = symbols(nodes)
    expansion = _Expansion(known, most)
    sums = fold(nodes, expansion.combine)
    expansion.spend(sum(mask.bit_count() for mask, _ in sums) / _FACTORS_PER_WORK)
    ones: list[tuple[Symbol, Number]] = [(symbol, 1) for symbol in known]
    rows = sorted((list(_bits(key[0])), key[1], constant) for key, constant in sums.items())
    return [
        Term(
            tuple(
                (known[bit], factor)
                for bit, factor in (dict.fromkeys(bits, 1) | dict(rest)).items()
            )
            if rest
            else tuple(ones[bit] for bit in bits),
            constant,
        )
        for bits, rest, constant in sorted(rows, key=lambda row: not row[0])
    ]


class _Expansion:
    def __init__(self, known: Sequence[Symbol], most: int) -> None:
        self.bit = {symbol.name: bit for bit, symbol in enumerate(known)}
        self.signed = {bit for bit, symbol in enumerate(known) if not symbol.nonnegative}
        self.most = most
        self.work_left = float(_WORK_PER_TERM * most)
        self.sum_cost = 1 + len(known) / _BITS_PER_WORK

    def spend(self, work: float, count: int = 0) -> None:
        self.work_left -= work
        if count > self.most or self.work_left < 0:
            raise LimitError(
                f"listing the terms is past the limit of {self.most:,} terms, or of the work "
                "allowed for that many; evaluate() needs no list"
            )

    def combine(self, node: Node, operands: list[_Sums]) -> _Sums:
        if node.kind is Kind.CONSTANT:
            return {} if node.data == EPSILON else {(0, ()): node.data}
        if node.kind is Kind.SYMBOL:
            self.spend(self.sum_cost)
            return {(1 << self.bit[node.data.name], ()): 0}
        if node.kind is Kind.MULTIPLE:
            self.spend(len(operands[0]) * self.sum_cost)
            return {
                _key({bit: factor * node.data for bit, factor in _factors(key).items()}): constant
                * node.data
                for key, constant in operands[0].items()
            }
        fewer, more = sorted(operands, key=len)
        if node.kind is Kind.MAX:
            self.spend((len(fewer) + len(more) / _COPIES_PER_WORK) * self.sum_cost)
            sums, others = dict(more), iter(fewer.items())
        else:
            self.spend(len(fewer) * len(more) * self.sum_cost)
            sums = {}
            others = (
                (_sum(left, right), first + second if first else second)
                for left, first in fewer.items()
                for right, second in more.items()
            )
        for key, constant in others:
            if key not in sums or sums[key] < constant:
                sums[key] = constant
                if len(sums) > 2 * self.most:
                    self.spend(0, len(sums))
        if node.kind is Kind.MAX or len(fewer) > 1:  # a common summand changes no domination
            sums = self.undominated(sums)
        self.spend(0, len(sums))
        return sums

    def undominated(self, sums: _Sums) -> _Sums:
        if len(self.signed) == len(self.bit):
            return sums
        if not self.signed and not any(rest for _, rest in sums):
            return self.without_subsets(sums)
        self.spend(len(sums) ** 2)
        terms = [(key, _factors(key), constant) for key, constant in sums.items()]
        return {
            key: constant
            for key, factors, constant in terms
            if not any(
                other is not factors and constant <= larger and self.at_most(factors, other)
                for _, other, larger in terms
            )
        }

    def at_most(self, left: dict[int, Number], right: dict[int, Number]) -> bool:
        gaps = ((bit, right.get(bit, 0) - left.get(bit, 0)) for bit in left | right)
        return all(gap == 0 or (gap > 0 and bit not in self.signed) for bit, gap in gaps)

    def without_subsets(self, sums: _Sums) -> _Sums:
        """The case of paths: each symbol is nonnegative and occurs at most once in a sum."""
        if len({mask.bit_count() for mask, _ in sums}) < 2:
            return sums
        self.spend(len(sums) * self.sum_cost)
        keys = sorted(sums, key=lambda key: -key[0].bit_count())
        sizes = np.array([-mask.bit_count() for mask, _ in keys])
        longer = np.searchsorted(sizes, sizes)
        width = 8 * (max(mask for mask, _ in keys).bit_length() // 64 + 1)
        packed = b"".join(mask.to_bytes(width, "little") for mask, _ in keys)
        words = np.frombuffer(packed, np.uint64).reshape(len(keys), -1).T
        words = words[(words != words[:, :1]).any(axis=1)]
        rank = {constant: place for place, constant in enumerate(sorted(set(sums.values())))}
        ranks = np.array([rank[sums[key]] for key in keys])
        self.spend(int(longer.sum()) * len(words) / _WORDS_PER_WORK)
        kept, lacking = np.ones(len(keys), dtype=bool), ~words
        rows = _BLOCK_PAIRS // len(keys) + 1
        for first in range(np.count_nonzero(longer == 0), len(keys), rows):
            block = slice(first, first + rows)
            count = longer[block][-1]
            covered = (np.arange(count) < longer[block, None]) & (
                ranks[block, None] <= ranks[:count]
            )
            for word, missing in zip(words, lacking, strict=True):
                covered &= (word[block, None] & missing[:count]) == 0
            kept[block] = ~covered.any(axis=1)
        return {key: sums[key] for key, keep in zip(keys, kept.tolist(), strict=True) if keep}


def _bits(mask: int) -> Iterator[int]:
    digits = f"{mask:b}"[::-1]
    bit = digits.find("1")
    while bit >= 0:
        yield bit
        bit = digits.find("1", bit + 1)


def _factors(key: _Key) -> dict[int, Number]:
    return {**dict.fromkeys(_bits(key[0]), 1), **dict(key[1])}


def _key(factors: dict[int, Number]) -> _Key:
    return (
        sum(1 << bit for bit, factor in factors.items() if factor),
        tuple(sorted(item for item in factors.items() if item[1] not in (0, 1))),
    )


def _sum(left: _Key, right: _Key) -> _Key:
    if not (left[0] & right[0] or left[1] or right[1]):
        return left[0] | right[0], ()
    first, second = _factors(left), _factors(right)
    return _key({bit: first.get(bit, 0) + second.get(bit, 0) for bit in first | second})
