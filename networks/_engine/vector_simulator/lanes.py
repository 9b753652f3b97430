"""Vectors of `LANES` numbers for jitted code: independent replications, run side by side.

A kernel that walks the arcs of a graph pays for the walk once per vector instead of once per
job. LLVM splits the vectors to fit the processor and no operation is fused or reordered, so the
results do not depend on the width of its registers. The functions here exist only inside kernels.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

LANES = 16
_CACHE_LINE = 64


class _Vector(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"lanes({element})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, LANES))


_REALS, _WORDS = _Vector(types.float64), _Vector(types.uint64)


def zero_rows(count: int) -> NDArray[np.float64]:
    """`count` rows of `LANES` zeros, placed so that no load straddles two cache lines."""
    spare = np.zeros(count * LANES + _CACHE_LINE // 8)
    skip = -spare.ctypes.data % _CACHE_LINE // 8
    return spare[skip : skip + count * LANES].reshape(count, LANES)


def _spread(context: Any, builder: Any, value: Any, given: Any, wanted: _Vector) -> Any:
    """A vector as it is, or a scalar copied to every lane."""
    if isinstance(given, _Vector):
        return value
    empty = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    scalar = context.cast(builder, value, given, wanted.element)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), LANES)(None))


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    return [
        _spread(context, builder, value, given, signature.return_type)
        for value, given in zip(values, signature.args, strict=True)
    ]


def _define(operation: Callable[..., Any], instructions: dict[_Vector, str]) -> None:
    @type_callable(operation)
    def _(context: Any) -> Any:
        return lambda left, right: next((v for v in instructions if v in (left, right)), None)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        instruction = getattr(builder, instructions[signature.return_type])
        return instruction(*_operands(context, builder, signature, values))

    for pair in [(_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)]:
        lower_builtin(operation, *pair)(lower)


_define(operator.add, {_REALS: "fadd", _WORDS: "add"})
_define(operator.sub, {_REALS: "fsub", _WORDS: "sub"})
_define(operator.mul, {_REALS: "fmul"})
_define(operator.truediv, {_REALS: "fdiv"})
_define(operator.and_, {_WORDS: "and_"})
_define(operator.or_, {_WORDS: "or_"})
_define(operator.xor, {_WORDS: "xor"})
_define(operator.lshift, {_WORDS: "shl"})
_define(operator.rshift, {_WORDS: "lshr"})


def _address(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    """Where a row of a C-ordered array of `LANES` columns starts, and the type found there."""
    rows = signature.args[0]
    data = context.make_array(rows)(context, builder, values[0]).data
    vector = context.get_value_type(_Vector(rows.dtype))
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    start = builder.gep(data, [builder.mul(row, row.type(LANES))])
    return builder.bitcast(start, vector.as_pointer()), vector


@intrinsic
def load(typing: Any, rows: Any, row: Any) -> Any:
    """rows[row], unchecked."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, vector = _address(context, builder, signature, values)
        return builder.load(address, align=8, typ=vector)

    return _Vector(rows.dtype)(rows, row), lower


@intrinsic
def store(typing: Any, rows: Any, row: Any, vector: Any) -> Any:
    """rows[row] = vector, unchecked."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values)[0], align=8)
        return context.get_dummy_value()

    return types.none(rows, row, vector), lower


@intrinsic
def repeated(typing: Any, number: Any) -> Any:
    """A real number in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _operands(context, builder, signature, values)[0]

    return _REALS(number), lower


@intrinsic
def where_above(typing: Any, value: Any, bar: Any, above: Any, otherwise: Any) -> Any:
    """`above` in the lanes where value > bar, and `otherwise` in the rest."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right, first, second = _operands(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered(">", left, right), first, second)

    return _REALS(value, bar, above, otherwise), lower


@intrinsic
def reinterpreted(typing: Any, vector: Any) -> Any:
    """The bits of reals as words, or the reverse."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(signature.return_type))

    return (_WORDS if vector == _REALS else _REALS)(vector), lower
