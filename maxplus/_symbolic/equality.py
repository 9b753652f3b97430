"""Whether two expressions are the same function of their symbols."""

import zlib
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from maxplus._support import EPSILON, Kind, Node, Number, Term, fold, listed_terms, ordered


def fingerprint(root: Node, point: int = 0) -> Number:
    """The exact value at an arbitrary, fixed, positive point."""

    def combine(node: Node, operands: list[Number]) -> Number:
        if node.kind is Kind.SYMBOL:
            return pow(zlib.crc32(ascii(node.data.name).encode()) + 2, 65537 + point, 2**31 - 1)
        if node.kind is Kind.MAX:
            return max(operands)
        if node.kind is Kind.SUM:
            return sum(operands)
        exact = node.data if node.data == EPSILON else Fraction(node.data)
        return exact * operands[0] if operands else exact

    return fold(ordered(root), combine)


def equal(left: Node, right: Node) -> bool:
    if left is right or _same_shape(left, right):
        return True
    if any(fingerprint(left, point) != fingerprint(right, point) for point in range(3)):
        return False
    first, second = listed_terms(ordered(left)), listed_terms(ordered(right))
    return _covered(first, second) and _covered(second, first)


def _same_shape(left: Node, right: Node) -> bool:
    shapes: dict[object, int] = {}

    def number(node: Node, operands: list[int]) -> int:
        return shapes.setdefault((node.kind, node.data, *sorted(operands)), len(shapes))

    return fold(ordered(left), number) == fold(ordered(right), number)


def _covered(terms: Sequence[Term], others: Sequence[Term]) -> bool:
    def key(term: Term) -> object:
        return frozenset((symbol.name, factor) for symbol, factor in term.factors), term.constant

    shared = set(map(key, others))
    return all(key(term) in shared or _under_a_mixture(term, others) for term in terms)


def _under_a_mixture(term: Term, others: Sequence[Term]) -> bool:
    """Whether an average of `others` dominates `term`, as that of 2x and 2y does x + y."""
    from scipy.optimize import linprog

    columns = [*others, term]
    known = {symbol.name: symbol for column in columns for symbol, _ in column.factors}
    row = {name: index for index, name in enumerate(known)}
    factors = np.zeros((len(known), len(columns)))
    for index, column in enumerate(columns):
        for symbol, factor in column.factors:
            factors[row[symbol.name], index] = factor
    signed = [row[name] for name, symbol in known.items() if not symbol.nonnegative]
    gaps = factors[:, -1:] - factors[:, :-1]
    shortfalls = np.array([float(term.constant - other.constant) for other in others])
    rows = np.vstack([gaps, -gaps[signed], shortfalls / (np.abs(shortfalls).max() or 1)])
    return bool(
        linprog(
            np.zeros(len(others)),
            A_ub=rows,
            b_ub=np.zeros(len(rows)),
            A_eq=np.ones((1, len(others))),
            b_eq=[1],
        ).success
    )
