"""Sparse matrices: CSR arrays in which an absent entry is ε and a stored 0 is the number 0.

scipy's own arithmetic and some of its conversions assume the opposite, so none is used on values.
A function that reads a `matrix` takes a dense one as well.
"""

from typing import Any

import numpy as np
import scipy.sparse

from maxplus._support import MaxPlusError, warn

from .arrays import as_entries, convert, epsilons, negated, present


def as_sparse(name: str, given: Any, sign: int = 1) -> Any:
    """`given` times `sign`, with no stored ε. It may share memory and repeat an entry."""
    if given.ndim != 2:
        raise MaxPlusError(f"{name} is sparse, so it must have two axes, not {given.ndim}")
    padded = given.format == "dia" or (given.format == "bsr" and given.blocksize != (1, 1))
    if given.format == "dia":  # scipy would drop the stored zeros
        numbers = np.arange(1, given.data.size + 1).reshape(given.data.shape)
        places = scipy.sparse.dia_array((numbers, given.offsets), shape=given.shape).tocoo()
        values = given.data.ravel()[places.data - 1]
        given = scipy.sparse.coo_array((values, places.coords), shape=given.shape)
    if given.format not in ("csr", "coo"):
        given = given.tocoo() if given.format == "bsr" else given.tocsr()
    if padded and not given.data.all():
        warn(
            f"{name} stores zeros, which count as the number 0 and not as ε; scipy fills the gaps "
            "of diagonals and blocks with them, so build a coo or csr matrix from the entries"
        )
    values = as_entries(f"{name}.data", given.data)
    values = values if sign > 0 else negated(values)
    if given.format == "csr" and present(values).all():
        unchanged = values is given.data and isinstance(given, scipy.sparse.csr_array)
        return given if unchanged else with_values(given, values)
    places = given.tocoo(copy=False)
    return from_triples(places.row, places.col, values, given.shape)


def is_dense(matrix: Any) -> bool:
    return isinstance(matrix, np.ndarray)


def values_of(matrix: Any) -> np.ndarray:
    return matrix if is_dense(matrix) else matrix.data


def with_values(matrix: Any, values: np.ndarray) -> Any:
    if is_dense(matrix):
        return values
    return scipy.sparse.csr_array((_storable(values), matrix.indices, matrix.indptr), matrix.shape)


def triples(matrix: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Row, column and value of each entry that is not ε."""
    if is_dense(matrix):
        rows, columns = np.nonzero(present(matrix))
        return rows, columns, matrix[rows, columns]
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return rows, matrix.indices.astype(np.int64), matrix.data


def from_triples(rows: Any, columns: Any, values: np.ndarray, shape: tuple[int, ...]) -> Any:
    """A new matrix with sorted rows; entries at one place are joined by ⊕."""
    kept = present(_storable(values))
    places = rows[kept].astype(np.int64) * shape[1] + columns[kept]
    order = np.argsort(places, kind="stable")
    places, values = places[order], values[kept][order]
    firsts = np.flatnonzero(np.diff(places, prepend=-1))
    rows, columns = np.divmod(places[firsts], max(shape[1], 1))
    index = np.int32 if max(*shape, len(firsts)) < 2**31 else np.int64
    starts = np.searchsorted(rows, np.arange(shape[0] + 1)).astype(index)
    joined = np.maximum.reduceat(values, firsts)
    return scipy.sparse.csr_array((joined, columns.astype(index), starts), shape)


def to_sparse(matrix: Any) -> Any:
    """A new sparse matrix with no repeated entry."""
    return from_triples(*triples(matrix), matrix.shape)


def to_dense(matrix: Any) -> np.ndarray:
    return matrix if is_dense(matrix) else dense_of(*triples(matrix), matrix.shape)


def dense_of(rows: Any, columns: Any, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """As `from_triples`, but dense."""
    array = epsilons(shape, values.dtype)
    np.maximum.at(array, (rows, columns), values)
    return array


def select(matrix: Any, rows: np.ndarray, columns: np.ndarray) -> Any:
    """The given rows and columns. Sparse ones are picked through nonzero stand-ins."""
    if is_dense(matrix):
        return matrix[np.ix_(rows, columns)]
    picked = with_values(matrix, np.arange(1, len(matrix.data) + 1))[rows][:, columns]
    return with_values(picked, matrix.data[picked.data - 1])


def _storable(values: np.ndarray) -> np.ndarray:
    if values.dtype != object:
        return values
    try:
        return convert(values, np.int64)
    except MaxPlusError:
        raise MaxPlusError(
            "a sparse matrix holds floats or 64-bit integers; use a dense one for these entries"
        ) from None
