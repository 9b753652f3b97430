"""The shared DAG under an expression, and the one walk over it. Nothing here recurses."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

import numpy as np

from maxplus._support.errors import MaxPlusError

Number = int | float | Fraction
Value = TypeVar("Value")

EPSILON = -math.inf

_serials = itertools.count()


class Kind(Enum):
    CONSTANT = "constant"  # data is a number
    SYMBOL = "symbol"  # data is a Symbol
    MAX = "max"
    SUM = "sum"
    MULTIPLE = "multiple"  # the (max,+) power; data is the exponent


class Symbol(NamedTuple):
    name: str
    nonnegative: bool
    latex: str


class Node:
    """An operation on earlier nodes, so that serial numbers are a topological order."""

    __slots__ = ("data", "kind", "operands", "serial")

    def __init__(self, kind: Kind, operands: tuple["Node", ...] = (), data: Any = None) -> None:
        self.kind = kind
        self.operands = operands
        self.data = data
        self.serial = next(_serials)


def maximum(left: Node, right: Node) -> Node:
    if left is right or _is_constant(right, EPSILON):
        return left
    if _is_constant(left, EPSILON):
        return right
    if left.kind is right.kind is Kind.CONSTANT:
        return left if left.data >= right.data else right
    return Node(Kind.MAX, (left, right))


def total(left: Node, right: Node) -> Node:
    if _is_constant(left, EPSILON) or _is_constant(right, 0):
        return left
    if _is_constant(right, EPSILON) or _is_constant(left, 0):
        return right
    if left.kind is right.kind is Kind.CONSTANT:
        return Node(Kind.CONSTANT, data=left.data + right.data)
    return Node(Kind.SUM, (left, right))


def multiple(node: Node, factor: Number) -> Node:
    if factor == 0:
        return Node(Kind.CONSTANT, data=0)
    if node.kind is Kind.CONSTANT:
        return Node(Kind.CONSTANT, data=node.data * factor)
    return node if factor == 1 else Node(Kind.MULTIPLE, (node,), factor)


def _is_constant(node: Node, value: Number) -> bool:
    return node.kind is Kind.CONSTANT and node.data == value


def ordered(root: Node) -> list[Node]:
    """The nodes under `root`, each once, operands first."""
    seen, pending = {root}, [root]
    while pending:
        for operand in pending.pop().operands:
            if operand not in seen:
                seen.add(operand)
                pending.append(operand)
    return sorted(seen, key=lambda node: node.serial)


def symbols(nodes: Sequence[Node]) -> list[Symbol]:
    """One symbol for each name, in order of creation; nonnegative if every use says so."""
    found: dict[str, Symbol] = {}
    for node in nodes:
        if node.kind is Kind.SYMBOL and not (node.data.name in found and node.data.nonnegative):
            found[node.data.name] = node.data
    return list(found.values())


def fold(nodes: Sequence[Node], combine: Callable[[Node, list[Value]], Value]) -> Value:
    """The value of the last of some `ordered` nodes. A value is freed after its last use."""
    uses = Counter(operand for node in nodes for operand in node.operands)
    values: dict[Node, Value] = {}
    for node in nodes:
        values[node] = combine(node, [values[operand] for operand in node.operands])
        for operand in node.operands:
            uses[operand] -= 1
            if not uses[operand]:
                del values[operand]
    return values[nodes[-1]]


Record = tuple[Kind, tuple[int, ...], Any]


def flattened(root: Node) -> list[Record]:
    """The DAG as a list, with positions for operands."""
    position = {node: index for index, node in enumerate(ordered(root))}
    return [
        (node.kind, tuple(position[operand] for operand in node.operands), node.data)
        for node in position
    ]


def restored(records: Sequence[Record]) -> Node:
    nodes: list[Node] = []
    for kind, operands, data in records:
        nodes.append(Node(kind, tuple(nodes[index] for index in operands), data))
    return nodes[-1]


def evaluated(order: list[Node], given: Mapping[str, Any]) -> Any:
    """The value of some ordered nodes, from checked numbers or float arrays by name."""
    arrays = any(isinstance(value, np.ndarray) for value in given.values())

    def combine(node: Node, operands: list[Any]) -> Any:
        if node.kind is Kind.MAX:
            return np.maximum(*operands) if arrays else max(operands)
        if node.kind is Kind.SUM:
            return operands[0] + operands[1]
        value = given[node.data.name] if node.kind is Kind.SYMBOL else node.data
        if arrays and not isinstance(value, np.ndarray):
            value = float(value)
        if node.kind is not Kind.MULTIPLE:
            return value
        if value < 0 and np.any(operands[0] == EPSILON):
            raise MaxPlusError("ε has no negative power")
        return value * operands[0]

    result = fold(order, combine)
    return np.array(result) if arrays else result
