"""The innermost steps of a product, written on LLVM vectors so that a tile stays in registers.

Blocks are passed by address, strides are in bytes, and `one` is the number 1 in the blocks' type.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

_TRIPLE, _CPU, _FEATURE_TEXT = cpu_target.target_context.codegen().magic_tuple()
_FEATURES = _FEATURE_TEXT.split(",")
_X86 = _TRIPLE.startswith("x86_64")
_NAMED_ONLY = _X86 and not _FEATURE_TEXT and _CPU not in ("generic", "x86-64")

VECTOR_BYTES = 64 if "+avx512f" in _FEATURES else 32 if "+avx" in _FEATURES or _NAMED_ONLY else 16
# A tile's height in rows and width in vectors, for 16 registers or for 32.
ROWS, VECTORS = (4, 2) if _X86 and VECTOR_BYTES < 64 else (6, 4)
# b · 1 + a rounds as a + b does, and runs on the multipliers while the adders take the maxima.
# The first three Zen generations take maxima on the multipliers, so there it would lose.
_FUSED = "+fma" in _FEATURES and _CPU not in ("znver1", "znver2", "znver3")


@intrinsic
def copy_vector(typing_context: Any, source: Any, target: Any, one: Any) -> Any:
    """Copy one vector, and return whether it holds a NaN."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        emit = _Emitter(builder, arguments[2])
        vector = emit.load(arguments[0])
        emit.store(vector, arguments[1])
        unordered = builder.fcmp_unordered("uno", vector, vector)
        mask = builder.bitcast(unordered, ir.IntType(emit.lanes))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(types.intp, types.intp, one), generate


@intrinsic
def update_tile(
    typing_context: Any,
    strip: Any,
    panel: Any,
    tile: Any,
    shape: Any,
    merge: Any,
    ahead: Any,
    one: Any,
) -> Any:
    """tile = strip ⊗ panel, or with `merge`, tile ⊕= that.

    Each block is (address, stride). `shape` is (rows, depth, last), where the last vector of a row
    begins `last` bytes after the first. It may overlap the one before it, and a narrow tile has
    fewer than `VECTORS`. Meanwhile `depth` entries at the address `ahead` are fetched to the cache.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        strip, panel, tile, shape = (cgutils.unpack_tuple(builder, x) for x in arguments[:4])
        (rows, depth, last), emit = shape, _Emitter(builder, arguments[6])
        lefts, outs = emit.row_addresses(strip, rows), emit.row_addresses(tile, rows)
        index = last.type
        leading = builder.udiv(builder.add(last, index(VECTOR_BYTES - 1)), index(VECTOR_BYTES))
        for count in range(VECTORS):
            with builder.if_then(builder.icmp_signed("==", leading, index(count))):
                offsets = [*(index(n * VECTOR_BYTES) for n in range(count)), last]
                emit.tile(lefts, panel, outs, offsets, depth, *arguments[4:6])

    pair, triple = types.UniTuple(types.intp, 2), types.UniTuple(types.intp, 3)
    return types.void(pair, pair, pair, triple, types.boolean, types.intp, one), generate


class _Emitter:
    def __init__(self, builder: Any, one: Any) -> None:
        self.builder, self.one = builder, one
        self.size = 8 if isinstance(one.type, ir.DoubleType) else 4
        self.lanes = VECTOR_BYTES // self.size
        self.vector = ir.VectorType(one.type, self.lanes)

    def row_addresses(self, block: Any, rows: Any) -> list[Any]:
        """Past the edge, the last row is repeated; doing it again changes nothing."""
        builder, addresses, stride = self.builder, [block[0]], block[1]
        for row in range(1, ROWS):
            inside = builder.icmp_signed("<", rows.type(row), rows)
            step = builder.select(inside, stride, stride.type(0))
            addresses.append(builder.add(addresses[-1], step))
        return addresses

    def tile(
        self,
        lefts: list[Any],
        panel: Any,
        outs: list[Any],
        offsets: list[Any],
        depth: Any,
        merge: Any,
        ahead: Any,
    ) -> None:
        builder = self.builder
        targets = [[builder.add(out, offset) for offset in offsets] for out in outs]
        epsilon, ones = self.vector([float("-inf")] * self.lanes), self.broadcast(self.one)
        best = [[cgutils.alloca_once_value(builder, epsilon) for _ in row] for row in targets]
        cells = [
            pair for rows in zip(best, targets, strict=True) for pair in zip(*rows, strict=True)
        ]
        for _, target in cells:
            self.prefetch(target)
        starts = [builder.inttoptr(left, self.one.type.as_pointer()) for left in lefts]
        with cgutils.for_range(builder, depth) as loop:
            line = builder.add(panel[0], builder.mul(loop.index, panel[1]))
            self.prefetch(builder.add(ahead, builder.mul(loop.index, depth.type(self.size))))
            rights = [self.load(builder.add(line, offset)) for offset in offsets]
            for start, slots in zip(starts, best, strict=True):
                left = self.broadcast(builder.load(builder.gep(start, [loop.index])))
                for right, slot in zip(rights, slots, strict=True):
                    total = (
                        self.call("fma", right, ones, left) if _FUSED else builder.fadd(left, right)
                    )
                    builder.store(self.maximum(total, builder.load(slot)), slot)
        with builder.if_then(merge):
            for slot, target in cells:
                builder.store(self.maximum(self.load(target), builder.load(slot)), slot)
        for slot, target in cells:
            self.store(builder.load(slot), target)

    def maximum(self, candidate: Any, best: Any) -> Any:
        """One instruction that keeps `best` against a NaN, which is how ε ⊗ +inf stays ε."""
        if _X86:
            larger = self.builder.fcmp_ordered(">", candidate, best)
            return self.builder.select(larger, candidate, best)
        return self.call("maxnum", candidate, best)

    def call(self, name: str, *vectors: Any) -> Any:
        kind = ir.FunctionType(self.vector, [self.vector] * len(vectors))
        full_name = f"llvm.{name}.v{self.lanes}f{8 * self.size}"
        function = cgutils.get_or_insert_function(self.builder.module, kind, full_name)
        return self.builder.call(function, vectors)

    def prefetch(self, address: Any) -> None:
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(self.builder.module, kind, "llvm.prefetch.p0")
        pointer = self.builder.inttoptr(address, cgutils.voidptr_t)
        self.builder.call(function, [pointer, word(0), word(2), word(1)])

    def broadcast(self, value: Any) -> Any:
        word, undefined = ir.IntType(32), self.vector(ir.Undefined)
        first = self.builder.insert_element(undefined, value, word(0))
        return self.builder.shuffle_vector(first, undefined, ir.VectorType(word, self.lanes)(None))

    def load(self, address: Any) -> Any:
        pointer = self.builder.inttoptr(address, self.vector.as_pointer())
        return self.builder.load(pointer, align=self.size)

    def store(self, vector: Any, address: Any) -> None:
        pointer = self.builder.inttoptr(address, self.vector.as_pointer())
        self.builder.store(vector, pointer, align=self.size)
