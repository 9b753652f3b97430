"""⊕, ⊗ and powers on checked data: the dense and sparse arrays of `_entries`."""

from typing import Any

import numpy as np

from maxplus._entries.arrays import common_type, convert, epsilons, identity
from maxplus._entries.integer_scale import IntegerScale
from maxplus._entries.sparse import from_triples, is_dense, to_dense, to_sparse, triples, values_of
from maxplus._support import MaxPlusError, oplus

from .dense.product import multiply
from .sparse import sparse_times_dense, sparse_times_sparse


def transposed(data: Any) -> Any:
    return data.T.copy() if is_dense(data) else data.T.tocsr()


def square_size(name: str, data: Any) -> int:
    if data.ndim != 2 or data.shape[0] != data.shape[1]:
        raise MaxPlusError(f"{name} must be a square matrix, not of shape {data.shape}")
    return int(data.shape[0])


def add(left: Any, right: Any) -> Any:
    """left ⊕ right. One of them may be a single number."""
    if left.shape != right.shape and left.ndim and right.ndim:
        raise MaxPlusError(f"⊕ needs equal shapes, not {left.shape} and {right.shape}")
    dtype = common_type(values_of(left), values_of(right))
    if not is_dense(left) and not is_dense(right):
        return from_triples(*_joined([(left, 0, 0), (right, 0, 0)], dtype), left.shape)
    left, right = convert(to_dense(left), dtype), convert(to_dense(right), dtype)
    return np.frompyfunc(oplus, 2, 1)(left, right) if dtype.kind == "O" else np.maximum(left, right)


def equal(left: Any, right: Any) -> bool:
    if left.shape != right.shape:
        return False
    sides = [triples(x if is_dense(x) else to_sparse(x)) for x in (left, right)]
    if left.dtype != right.dtype:  # Python compares integers, floats and Fractions exactly
        sides = [(rows, columns, values.astype(object)) for rows, columns, values in sides]
    return all(map(np.array_equal, *sides))


def scale(data: Any, number: np.ndarray) -> Any:
    """number ⊗ data."""
    if not is_dense(data) and number.dtype == object and type(number.item()) is not int:
        data = to_dense(data)
    values = values_of(data)
    scaled = product(values.reshape(values.size, 1), number.reshape(1, 1)).reshape(values.shape)
    return scaled if is_dense(data) else from_triples(*triples(data)[:2], scaled, data.shape)


def product(left: Any, right: Any) -> Any:
    """left ⊗ right, with numpy's rules for vectors and stacks."""
    check_factors(left, right)
    if left.ndim == 1:
        row = product(left[None], right)
        return row[0, ...] if right.ndim == 1 else row[..., 0, :]
    if right.ndim == 1:
        return product(left, right[:, None])[..., 0]
    if not is_dense(right):
        if not is_dense(left):
            return sparse_times_sparse(left, right)
        if left.ndim == 2 and left.dtype != object:
            return transposed(product(transposed(right), left.T))
    elif not is_dense(left) and right.ndim == 2:
        integers = IntegerScale(left.data, right, terms=2)
        if integers.arrays[0].dtype != object:
            return integers.restore(sparse_times_dense(left, *integers.arrays))
    integers = IntegerScale(to_dense(left), to_dense(right), terms=2)
    return integers.restore(multiply(*integers.arrays))


def check_factors(left: Any, right: Any) -> None:
    if not left.ndim or not right.ndim or left.shape[-1] != right.shape[-min(right.ndim, 2)]:
        raise MaxPlusError(
            "⊗ needs as many columns on the left as rows on the right, "
            f"not shapes {left.shape} and {right.shape}"
        )
    if left.ndim > 2 and right.ndim > 2:
        try:
            np.broadcast_shapes(left.shape[:-2], right.shape[:-2])
        except ValueError:
            raise MaxPlusError(
                f"stacks of shapes {left.shape} and {right.shape} do not broadcast"
            ) from None


def identity_like(data: Any) -> Any:
    if is_dense(data):
        return identity(len(data), data.dtype)
    nodes = np.arange(data.shape[0])
    return from_triples(nodes, nodes, np.zeros(len(nodes), data.dtype), data.shape)


def power(data: Any, exponent: int) -> Any:
    """By repeated squaring; the zeroth power has 0 on the diagonal and ε elsewhere."""
    square_size("the base of a power", data)
    if not exponent:
        return identity_like(data)
    result = data.copy()
    for bit in f"{exponent:b}"[1:]:
        result = product(result, result)
        if bit == "1":
            result = product(result, data)
    return result


def assemble(blocks: list[list[Any]]) -> Any:
    """One matrix from rows of blocks, None being a block of ε. Sparse if all blocks are."""
    if len({len(row) for row in blocks}) != 1 or not blocks[0]:
        raise MaxPlusError("blocks must be given as rows of equal length")
    tops = _offsets("row", blocks, 0)
    lefts = _offsets("column", list(zip(*blocks, strict=True)), 1)
    placed = [
        (block, tops[i], lefts[j])
        for i, row in enumerate(blocks)
        for j, block in enumerate(row)
        if block is not None
    ]
    shape = (tops[-1], lefts[-1])
    dtype = common_type(*(values_of(block) for block, _, _ in placed))
    if not any(is_dense(block) for block, _, _ in placed):
        return from_triples(*_joined(placed, dtype), shape)
    array = epsilons(shape, dtype)
    for block, top, left in placed:
        rows, columns = block.shape
        array[top : top + rows, left : left + columns] = convert(to_dense(block), dtype)
    return array


def _offsets(kind: str, lines: list[Any], axis: int) -> list[int]:
    offsets = [0]
    for index, line in enumerate(lines):
        sizes = sorted({block.shape[axis] for block in line if block is not None})
        if len(sizes) != 1:
            found = f"they have {sizes}" if sizes else "all are None"
            raise MaxPlusError(f"the blocks of {kind} {index} need one number of {kind}s; {found}")
        offsets.append(offsets[-1] + sizes[0])
    return offsets


def _joined(placed: list[tuple[Any, int, int]], dtype: Any) -> tuple[Any, Any, np.ndarray]:
    """The triples of several sparse matrices, each moved down and to the right."""
    parts = []
    for block, top, left in placed:
        rows, columns, values = triples(block)
        parts.append((rows + top, columns + left, convert(values, dtype)))
    rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
    return rows, columns, values
