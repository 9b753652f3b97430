"""The product in cache-sized blocks, after Goto and van de Geijn.

A block of the right factor is copied into panels, one tile wide, that stay in the second-level
cache. Strips of the left factor, one tile high, pass over them from the first-level cache. Since
x ⊕ x = x, nothing is padded: a vector that would cross the edge moves back over its neighbour.
"""

import numpy as np

from maxplus._support import kernel

from .tile import ROWS, VECTOR_BYTES, VECTORS, copy_vector, update_tile

_DEPTH = 256  # the height of a block of the right factor
_BLOCK_BYTES = 2048  # the width of a block of the right factor
_PANEL_BYTES = VECTORS * VECTOR_BYTES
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

    The arrays are contiguous, `right` has a row, and the columns span a vector at least. Returns
    whether a NaN was read. Positions within a row are in bytes.
    """
    inner, size = left.shape[1], out.itemsize
    left_stride, stride = inner * size, out.shape[1] * size
    begin, end = first * size, last * size
    final = end - VECTOR_BYTES  # where the last vector of a row begins
    room = min(inner, _DEPTH) * (min(end - begin, _BLOCK_BYTES) + _PANEL_BYTES)
    buffer = np.empty((room + _CACHE_LINE) // size, out.dtype)
    panels = (np.intp(buffer.ctypes.data) + _CACHE_LINE - 1) & -_CACHE_LINE
    left_at, right_at = np.intp(left.ctypes.data), np.intp(right.ctypes.data)
    out_at = np.intp(out.ctypes.data)
    one = out.dtype.type(inner > 0)  # not a constant, or the compiler would simplify the tile
    found = False
    for start in range(begin, end, _BLOCK_BYTES):
        stop = min(start + _BLOCK_BYTES, end)
        for offset in range(0, inner, _DEPTH):
            depth = min(_DEPTH, inner - offset)
            for k in range(depth):
                source, target = right_at + (offset + k) * stride, panels + k * _PANEL_BYTES
                for at in range(start, stop, _PANEL_BYTES):
                    for step in range(0, _PANEL_BYTES, VECTOR_BYTES):
                        column = min(at + step, final)
                        found |= copy_vector(source + column, target + column - min(at, final), one)
                    target += depth * _PANEL_BYTES
            for row in range(top, bottom, ROWS):
                rows = min(ROWS, bottom - row)
                strip = (left_at + row * left_stride + offset * size, left_stride)
                for at in range(start, stop, _PANEL_BYTES):
                    column, last_vector = _span(at, final)
                    panel = (panels + (at - start) * depth, _PANEL_BYTES)
                    tile = (out_at + row * stride + column, stride)
                    merge = accumulate or offset > 0
                    # Each tile fetches one row of the next strip.
                    ahead = strip[0] + (ROWS + (at - start) // _PANEL_BYTES % ROWS) * left_stride
                    update_tile(strip, panel, tile, (rows, depth, last_vector), merge, ahead, one)
                if start == begin:
                    found |= _holds_nan(left, row, row + rows, offset, offset + depth)
    buffer[0] = 0  # numba frees an array after its last use, and an address does not count as one
    return found


@kernel(nogil=False, _nrt=False)  # releasing the GIL and counting references would double the time
def multiply_small(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> bool:
    """As `multiply_block` on the whole of `out`, for factors that fit in the cache uncopied."""
    (rows, inner), columns, size = left.shape, out.shape[1], out.itemsize
    stride, one = columns * size, out.dtype.type(inner > 0)
    for row in range(0, rows, ROWS):
        strip = (np.intp(left.ctypes.data) + row * inner * size, inner * size)
        for at in range(0, stride, _PANEL_BYTES):
            column, last_vector = _span(at, stride - VECTOR_BYTES)
            panel = (np.intp(right.ctypes.data) + column, stride)
            tile = (np.intp(out.ctypes.data) + row * stride + column, stride)
            shape = (min(ROWS, rows - row), inner, last_vector)
            update_tile(strip, panel, tile, shape, False, strip[0], one)
    found = False
    for value in left.flat:
        found |= value != value
    for value in right.flat:
        found |= value != value
    return found


@kernel(inline="always")
def _span(at: int, final: int) -> tuple[int, int]:
    """Where the tile at `at` begins once moved within the row, and its last vector's offset."""
    column = min(at, final)
    return column, min(at + _PANEL_BYTES - VECTOR_BYTES, final) - column


@kernel(inline="always")
def _holds_nan(array: np.ndarray, top: int, bottom: int, first: int, last: int) -> bool:
    found = False
    for i in range(np.uintp(top), np.uintp(bottom)):
        for j in range(np.uintp(first), np.uintp(last)):  # unsigned, so that it vectorises
            found |= array[i, j] != array[i, j]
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
