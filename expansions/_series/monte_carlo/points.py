"""Independently scrambled copies of one Sobol sequence, any part of which can be made alone."""

import numpy as np
from numpy.typing import NDArray

from maxplus._support import kernel
from networks._engine import hashed

Words = NDArray[np.uint64]

SOBOL_DIMENSIONS = 256  # further ones get random directions, which are as good as independence

_ONE = np.uint64(1)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def directions(dimensions: int, levels: int, generator: np.random.Generator) -> Words:
    """For each dimension, the words whose XORs are the 2^levels points; first digit lowest."""
    words = generator.integers(2**64, size=(dimensions, levels), dtype=np.uint64)
    tabled = min(dimensions, SOBOL_DIMENSIONS)
    if tabled and levels:
        from scipy.stats import qmc

        sequence = qmc.Sobol(tabled, scramble=False)
        sequence.random(1)
        for level in range(levels):  # in Gray order, point 2^(level+1) − 1 is one direction
            if level:
                sequence.fast_forward(2**level - 1)
            for dimension, point in enumerate(sequence.random(1)[0]):
                words[dimension, level] = int(f"{int(point * 2**32):032b}"[::-1], 2)
    return words


@kernel
def fill_points(
    words: Words,
    dimensions: NDArray[np.int64],
    key: np.uint64,
    first: int,
    points: NDArray[np.float64],
) -> None:
    """Some dimensions of the points from number `first` on, strictly between 0 and 1.

    Copy c holds the points from c · 2^levels on. A run must be a power of two long and aligned,
    or else made of whole copies.
    """
    levels = words.shape[1]
    run = min(points.shape[1], 1 << levels)
    digits = np.empty(run, np.uint64)
    for row, dimension in enumerate(dimensions):
        for start in range(0, points.shape[1], run):
            number = first + start
            digits[0] = 0
            for level in range(levels):
                if number >> level & 1:
                    digits[0] ^= words[dimension, level]
            size, level = 1, 0
            while size < run:
                for index in range(size):
                    digits[size + index] = digits[index] ^ words[dimension, level]
                size, level = 2 * size, level + 1
            a = hashed(hashed(key + np.uint64(number >> levels)) + np.uint64(dimension))
            b = hashed(a)
            c = hashed(b)
            d = hashed(c)
            e = hashed(d)
            into = points[row, start : start + run]
            for index in range(run):
                # Owen's scrambling by hashing: in each step a digit depends on earlier ones only.
                x = (digits[index] + a) * (b | _ONE)
                x ^= x * (c << _ONE)
                x = (x + d) * (e | _ONE)
                x ^= x * (_GOLDEN << _ONE)
                into[index] = (np.int64(_reversed(x) >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def _reversed(x: np.uint64) -> np.uint64:
    x = _swapped(x, np.uint64(1), np.uint64(0x5555555555555555))
    x = _swapped(x, np.uint64(2), np.uint64(0x3333333333333333))
    x = _swapped(x, np.uint64(4), np.uint64(0x0F0F0F0F0F0F0F0F))
    x = _swapped(x, np.uint64(8), np.uint64(0x00FF00FF00FF00FF))
    x = _swapped(x, np.uint64(16), np.uint64(0x0000FFFF0000FFFF))
    return _swapped(x, np.uint64(32), np.uint64(0x00000000FFFFFFFF))


@kernel
def _swapped(x: np.uint64, width: np.uint64, mask: np.uint64) -> np.uint64:
    return ((x >> width) & mask) | ((x & mask) << width)
