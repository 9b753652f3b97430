"""The algebra by its definitions, on lists of Python numbers, and strategies for matrices."""

import math
from fractions import Fraction
from itertools import permutations

import numpy as np
import scipy.sparse
from hypothesis import settings
from hypothesis import strategies as st

E = -math.inf
quick = settings(derandomize=True, deadline=None, max_examples=60, database=None)

small = st.integers(-6, 6)
fractions = st.builds(Fraction, st.integers(-12, 12), st.integers(1, 4))
huge = st.builds(lambda high, low: Fraction(high * 10**25 + low, 3), st.integers(-1, 1), small)


def grids(rows, columns, numbers=small):
    entry = st.one_of(st.just(E), numbers)
    return st.lists(
        st.lists(entry, min_size=columns, max_size=columns), min_size=rows, max_size=rows
    )


def squares(numbers=small, count=1, most=5):
    """Tuples of `count` square matrices of one size."""
    return st.integers(1, most).flatmap(lambda n: st.tuples(*[grids(n, n, numbers)] * count))


def exact(grid):
    return np.array(grid, dtype=object)


def sparse(grid, form="csr"):
    array = np.array(grid, float)
    places = np.nonzero(array > E)
    return scipy.sparse.coo_array((array[places], places), array.shape).asformat(form)


def times(x, y):
    return E if E in (x, y) else x + y


def product(a, b):
    columns = list(zip(*b, strict=True))
    return [[max(map(times, row, column)) for column in columns] for row in a]


def identity(size):
    return [[0 if i == j else E for j in range(size)] for i in range(size)]


def powers(a, count):
    found = [identity(len(a))]
    while len(found) < count:
        found.append(product(a, found[-1]))
    return found


def broadcast_product(a, b):
    with np.errstate(invalid="ignore"):
        return np.fmax.reduce(a[..., None] + b[..., None, :, :], axis=-2, initial=E)


def cycle_means(a):
    """Every simple cycle, from its least node, with its mean; a[i][j] is an arc from j to i."""
    means = {}
    for length in range(1, len(a) + 1):
        for cycle in permutations(range(len(a)), length):
            weights = [a[cycle[(k + 1) % length]][cycle[k]] for k in range(length)]
            if cycle[0] == min(cycle) and E not in weights:
                means[cycle] = Fraction(sum(weights), length)
    return means


def karp(a):
    """Karp's formula: max over nodes of min over k of (x_n − x_k) / (n − k), from x_0 = 0."""
    size, walks = len(a), [np.zeros(len(a))]
    for _ in range(size):
        walks.append((a + walks[-1]).max(axis=1))
    alive = walks[size] > E
    slopes = [(walks[size][alive] - walks[k][alive]) / (size - k) for k in range(size)]
    return np.min(slopes, axis=0).max(initial=E)
