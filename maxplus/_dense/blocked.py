"""The product in cache-sized blocks, after Goto and van de Geijn.

A block of the right factor is copied into panels, one tile wide, that stay in the second-level
cache. Strips of the left factor, one tile high, pass over them from the first-level cache. Copying
pads the edges and looks for NaN on the way. Indices are unsigned so that the copies vectorise.
"""

import numpy as np
from numpy import uintp

from .._jit import kernel
from .tile import ROW_BYTES, ROWS, STRIP_STRIDE, update_tile

DEPTH = 256
BLOCK_BYTES = 2048  # the width of a block of the right factor
_CACHE_LINE = 64


@kernel
def multiply_block(
    left: np.ndarray,
    right: np.ndarray,
    out: np.ndarray,
    top: int,
    bottom: int,
    first: int,
    last: int,
    accumulate: bool,
) -> bool:
    """Set out[top:bottom, first:last] to its part of left ⊗ right, or ⊕ that into it.

    Returns whether a NaN was read.
    """
    inner, stride, size = left.shape[1], out.shape[1], out.itemsize
    width, block = ROW_BYTES // size, BLOCK_BYTES // size
    panel_entries = min(inner, DEPTH) * (min(last - first, block) + width)
    buffer = np.empty(_CACHE_LINE + ROWS * (STRIP_STRIDE + width) + panel_entries, out.dtype)
    base = np.intp(buffer.ctypes.data)
    strip = (-base) % _CACHE_LINE // size
    spare = strip + ROWS * STRIP_STRIDE
    panels = spare + ROWS * width
    for index in range(panels - ROWS * width, panels):
        buffer[uintp(index)] = 0
    one = out.dtype.type(min(inner, 1))  # not a constant, or the compiler would simplify the tile
    found = False
    if not accumulate:
        for i in range(top, bottom):
            for j in range(uintp(first), uintp(last)):
                out[uintp(i), j] = -np.inf
    for start in range(first, last, block):
        columns = min(block, last - start)
        full = columns // width
        for offset in range(0, inner, DEPTH):
            depth = min(DEPTH, inner - offset)
            for k in range(depth):
                source = uintp(offset + k)
                for panel in range(full):
                    to, at = (
                        uintp(panels + (panel * depth + k) * width),
                        uintp(start + panel * width),
                    )
                    for j in range(uintp(width)):
                        value = right[source, at + j]
                        buffer[to + j] = value
                        found |= value != value
                if full * width < columns:
                    to, at = uintp(panels + (full * depth + k) * width), uintp(start + full * width)
                    for j in range(uintp(width)):
                        buffer[to + j] = 0
                    for j in range(uintp(columns - full * width)):
                        value = right[source, at + j]
                        buffer[to + j] = value
                        found |= value != value
            for row in range(top, bottom, ROWS):
                rows = min(ROWS, bottom - row)
                for i in range(ROWS):  # past the edge, the last row is repeated and not kept
                    source, to = uintp(row + min(i, rows - 1)), uintp(strip + i * STRIP_STRIDE)
                    for k in range(uintp(depth)):
                        value = left[source, uintp(offset) + k]
                        buffer[to + k] = value
                        found |= value != value
                for column in range(0, columns, width):
                    kept = min(width, columns - column)
                    whole = rows == ROWS and kept == width
                    tile = np.intp(out.ctypes.data) + (row * stride + start + column) * size
                    if not whole:
                        tile = base + spare * size
                        for index in range(uintp(ROWS * width)):
                            buffer[uintp(spare) + index] = -np.inf
                    update_tile(
                        base + strip * size,
                        base + (panels + column * depth) * size,
                        depth,
                        tile,
                        stride if whole else width,
                        one,
                    )
                    if not whole:
                        for i in range(rows):
                            source, at = uintp(spare + i * width), uintp(start + column)
                            for j in range(uintp(kept)):
                                value, old = buffer[source + j], out[uintp(row + i), at + j]
                                out[uintp(row + i), at + j] = value if value > old else old
    return found


@kernel
def multiply_stack(
    left: np.ndarray, right: np.ndarray, out: np.ndarray, pairs: np.ndarray, first: int, last: int
) -> None:
    """out[n] = left[pairs[0, n]] ⊗ right[pairs[1, n]] for first ≤ n < last."""
    zero = first - first  # a literal would compile `multiply_block` a second time
    rows, columns = out.shape[1:]
    for n in range(first, last):
        multiply_block(
            left[pairs[0, n]], right[pairs[1, n]], out[n], zero, rows, zero, columns, zero > 0
        )
