"""The innermost step of a product, written on LLVM vectors so that a tile stays in registers.

numba caches the kernels of `blocked` with this code inside: after an edit, delete `__pycache__`.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

_TRIPLE, _CPU, _FEATURES = cpu_target.target_context.codegen().magic_tuple()
_X86 = _TRIPLE.startswith("x86_64")


def _vector_bytes() -> int:
    features = _FEATURES.split(",")
    if "+avx512f" in features:
        return 64
    named_only = _X86 and not _FEATURES and _CPU not in ("generic", "x86-64")
    return 32 if "+avx" in features or named_only else 16


VECTOR_BYTES = _vector_bytes()
VECTORS = 2  # side by side in a tile
ROWS = 4 if _X86 and VECTOR_BYTES < 64 else 8  # half of the 16 or 32 registers hold the tile
ROW_BYTES = VECTORS * VECTOR_BYTES
STRIP_STRIDE = 256 + 16  # between the rows of a strip; not a power of two, to spread over the cache
# b · 1 + a rounds as a + b does, and runs on the multipliers while the adders take the maxima.
# The first three Zen generations take maxima on the multipliers, so there it would lose.
_FUSED = "+fma" in _FEATURES.split(",") and _CPU not in ("znver1", "znver2", "znver3")


@intrinsic
def update_tile(
    typing_context: Any,
    strip: Any,
    panel: Any,
    depth: Any,
    tile: Any,
    stride: Any,
    one: Any,
) -> Any:
    """tile[i, j] ⊕= ⊕_k strip[i, k] ⊗ panel[k, j], for k below `depth`.

    The three blocks are given by address, and `one` is the number 1 in their type. Rows lie
    `STRIP_STRIDE` entries apart in the strip, end to end in the panel, `stride` apart in the tile.
    """
    address, count = types.uintp, types.intp

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emitter = _Emitter(builder, context.get_value_type(one), one.bitwidth)
        emitter.update_tile(*arguments)

    return types.void(address, address, count, address, count, one), generate


class _Emitter:
    def __init__(self, builder: Any, scalar: Any, bits: int) -> None:
        self.builder, self.scalar, self.bits = builder, scalar, bits
        self.lanes = 8 * VECTOR_BYTES // bits
        self.vector = ir.VectorType(scalar, self.lanes)

    def update_tile(
        self, strip: Any, panel: Any, depth: Any, tile: Any, stride: Any, one: Any
    ) -> None:
        builder, index = self.builder, depth.type
        strip, panel, tile = (
            builder.inttoptr(address, self.scalar.as_pointer()) for address in (strip, panel, tile)
        )
        cells = [(row, column) for row in range(ROWS) for column in range(VECTORS)]
        epsilon = self.vector([float("-inf")] * self.lanes)
        best = {cell: cgutils.alloca_once_value(builder, epsilon) for cell in cells}
        targets = {
            (row, column): self.vector_at(
                builder.gep(tile, [builder.mul(stride, index(row))]), index(column * self.lanes)
            )
            for row, column in cells
        }
        for target in targets.values():
            self.prefetch(target)
        ones = self.broadcast(one)
        with cgutils.for_range(builder, depth) as loop:
            line = builder.gep(panel, [builder.mul(loop.index, index(VECTORS * self.lanes))])
            right = [self.load(self.vector_at(line, index(c * self.lanes))) for c in range(VECTORS)]
            for row in range(ROWS):
                offset = builder.add(loop.index, index(row * STRIP_STRIDE))
                left = self.broadcast(builder.load(builder.gep(strip, [offset])))
                for column in range(VECTORS):
                    if _FUSED:
                        total = self.call("fma", right[column], ones, left)
                    else:
                        total = builder.fadd(left, right[column])
                    slot = best[row, column]
                    builder.store(self.maximum(total, builder.load(slot)), slot)
        for cell, target in targets.items():
            merged = self.maximum(builder.load(best[cell]), self.load(target))
            builder.store(merged, target, align=self.bits // 8)

    def maximum(self, candidate: Any, best: Any) -> Any:
        """One instruction that keeps `best` against a NaN, which is how ε ⊗ +inf stays ε."""
        if _X86:
            larger = self.builder.fcmp_ordered(">", candidate, best)
            return self.builder.select(larger, candidate, best)
        return self.call("maxnum", candidate, best)

    def call(self, name: str, *vectors: Any) -> Any:
        kind = ir.FunctionType(self.vector, [self.vector] * len(vectors))
        full_name = f"llvm.{name}.v{self.lanes}f{self.bits}"
        function = cgutils.get_or_insert_function(self.builder.module, kind, full_name)
        return self.builder.call(function, vectors)

    def prefetch(self, pointer: Any) -> None:
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(self.builder.module, kind, "llvm.prefetch.p0")
        address = self.builder.bitcast(pointer, cgutils.voidptr_t)
        self.builder.call(function, [address, word(0), word(2), word(1)])

    def broadcast(self, value: Any) -> Any:
        word, undefined = ir.IntType(32), self.vector(ir.Undefined)
        first = self.builder.insert_element(undefined, value, word(0))
        return self.builder.shuffle_vector(first, undefined, ir.VectorType(word, self.lanes)(None))

    def vector_at(self, pointer: Any, offset: Any) -> Any:
        return self.builder.bitcast(self.builder.gep(pointer, [offset]), self.vector.as_pointer())

    def load(self, pointer: Any) -> Any:
        return self.builder.load(pointer, align=self.bits // 8)
