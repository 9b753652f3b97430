"""Matrices whose operators are ⊕ and ⊗."""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import DTypeLike
from scipy.sparse import sparray, spmatrix

from maxplus._entries import arrays as entries
from maxplus._entries import sparse
from maxplus._entries.numbers import is_expression
from maxplus._products import arithmetic
from maxplus._support import EPSILON, MaxPlusError, Number, whole_number
from maxplus._symbolic.expression import Expression

from .display import matrix_latex, matrix_text, shown_indices
from .numpy_guard import numpy_function, refuse_sparse_caller
from .scalar import MinPlusScalar, Scalar


class Matrix:
    """A (max,+) matrix: `+` is ⊕, `*` and `@` are ⊗, and `**` is the power.

    Parameters
    ----------
    entries : array_like, sparse matrix or Matrix
        Numbers, Fractions or expressions, with ε as −inf. In a scipy.sparse matrix the absent
        entries are ε, and a stored 0 is the number 0. A flat list is a column. The entries are
        copied.
    dtype : type, optional
        Convert them to `float`, `numpy.float32`, `int` or `Fraction`.

    Raises
    ------
    MaxPlusError
        If the entries do not form a matrix, hold NaN, or do not fit `dtype`.

    Examples
    --------
    >>> from maxplus import Matrix
    >>> a = Matrix([[1, float("-inf")], [2, 3]])
    >>> print(a**2 + a)
    [2  ε]
    [5  6]
    """

    __slots__ = ("_data",)
    _data: Any  # in (max,+) form: a (min,+) matrix keeps its negative
    _scalar: ClassVar[type[Scalar]] = Scalar
    __array_ufunc__ = None  # numpy arrays then leave the operation to this class

    def __init__(self, entries: "MatrixLike", *, dtype: DTypeLike | None = None) -> None:
        data = _two_axes(self._read("the matrix", entries))
        if dtype is not None:
            data = _with_type(data, dtype)
        self._data = data.copy() if sparse.is_dense(data) else sparse.to_sparse(data)

    @classmethod
    def identity(cls, size: int, *, dtype: DTypeLike = float) -> Self:
        """The identity matrix of ⊗.

        Parameters
        ----------
        size : int
            The number of rows and of columns.
        dtype : type, default float
            `float`, `numpy.float32`, `int` or `Fraction`.

        Returns
        -------
        Matrix
            0 on the diagonal and ε elsewhere.

        Examples
        --------
        >>> from maxplus import Matrix
        >>> print(Matrix.identity(2))
        [0  ε]
        [ε  0]
        """
        return cls._of(_with_type(entries.identity(whole_number("size", size), float), dtype))

    @classmethod
    def epsilon(cls, rows: int, columns: int | None = None, *, dtype: DTypeLike = float) -> Self:
        """The zero matrix of the algebra.

        Parameters
        ----------
        rows : int
            The number of rows.
        columns : int, optional
            The number of columns; by default the matrix is square.
        dtype : type, default float
            `float`, `numpy.float32`, `int` or `Fraction`.

        Returns
        -------
        Matrix
            Every entry is ε.

        Examples
        --------
        >>> from maxplus import Matrix
        >>> print(Matrix.epsilon(1, 3))
        [ε  ε  ε]
        """
        rows = whole_number("rows", rows)
        shape = (rows, rows if columns is None else whole_number("columns", columns))
        return cls._of(_with_type(entries.epsilons(shape, float), dtype))

    @classmethod
    def block(cls, blocks: Sequence[Sequence["MatrixLike | None"]]) -> Self:
        """One matrix from rows of blocks.

        Parameters
        ----------
        blocks : list of lists
            Each block is anything that `Matrix` takes, or None for a block of ε.

        Returns
        -------
        Matrix
            It is sparse if all the blocks are.

        Raises
        ------
        MaxPlusError
            If the blocks do not line up.

        Examples
        --------
        >>> from maxplus import Matrix
        >>> print(Matrix.block([[[[1]], None], [[[2]], [[3]]]]))
        [1  ε]
        [2  3]
        """
        if not isinstance(blocks, Sequence) or not all(isinstance(row, Sequence) for row in blocks):
            raise MaxPlusError("blocks must be given as a list of rows, each a list of blocks")
        grid = [
            [None if x is None else _two_axes(cls._read("a block", x)) for x in row]
            for row in blocks
        ]
        return cls._of(arithmetic.assemble(grid))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return self._data.shape

    @property
    def dtype(self) -> np.dtype:
        """float64, float32, int64, or object for Fractions, long integers and expressions."""
        return self._data.dtype

    @property
    def is_sparse(self) -> bool:
        """Whether only the entries that are not ε are stored."""
        return not sparse.is_dense(self._data)

    @property
    def T(self) -> Self:
        """The transpose."""
        return self._of(arithmetic.transposed(self._data))

    def trace(self) -> Scalar | Expression:
        """The ⊕ of the diagonal.

        Returns
        -------
        Scalar or Expression
            The largest diagonal entry; in (min,+), the least.

        Raises
        ------
        MaxPlusError
            If the matrix is not square.

        Examples
        --------
        >>> from maxplus import Matrix
        >>> Matrix([[1, 9], [9, 3]]).trace()
        Scalar(3)
        """
        arithmetic.square_size("the matrix of a trace", self._data)
        rows, columns, values = sparse.triples(self._data)
        diagonal = values[rows == columns]
        return self._entry(arithmetic.product(diagonal, np.zeros_like(diagonal)))

    def to_numpy(self) -> np.ndarray:
        """A dense copy, on which operators have their ordinary meaning.

        Returns
        -------
        ndarray
            ε is an infinity, so integers beside an ε become floats or Python objects.

        Examples
        --------
        >>> from maxplus import Matrix
        >>> Matrix.epsilon(1, 2).to_numpy()
        array([[-inf, -inf]])
        """
        return self._plain(sparse.to_dense(self._data)).copy()

    def to_sparse(self) -> scipy.sparse.csr_array:
        """A sparse copy.

        Returns
        -------
        scipy.sparse.csr_array
            It stores every entry but ε, zeros included.

        Raises
        ------
        MaxPlusError
            If the entries are neither floats nor 64-bit integers.

        Examples
        --------
        >>> from maxplus import Matrix
        >>> Matrix.identity(3).to_sparse().nnz
        3
        """
        data = sparse.to_sparse(self._data)
        return sparse.with_values(data, self._plain(data.data))

    def tolist(self) -> list[list[Number | Expression]]:
        """The entries as plain Python values.

        Returns
        -------
        list of lists
            A list for each row, with ε as an infinity.

        Examples
        --------
        >>> from maxplus import Matrix
        >>> Matrix.identity(2).tolist()
        [[0.0, -inf], [-inf, 0.0]]
        """
        return self.to_numpy().tolist()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        refuse_sparse_caller(sys._getframe(1))
        if copy is False:
            raise MaxPlusError("a Matrix cannot be made an array without a copy")
        return np.asarray(self.to_numpy(), dtype)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return numpy_function(function, arguments, options)

    def __float__(self) -> float:
        if self.shape != (1, 1):
            raise TypeError(f"only a 1×1 matrix is a number, not one of shape {self.shape}")
        return float(self[0, 0])

    def __getitem__(self, key: Any) -> Any:
        """Two integers give an entry. Slices and lists pick rows and columns, giving a matrix."""
        rows, columns = self._indices(key)
        picked = sparse.select(self._data, rows.ravel(), columns.ravel())
        return self._of(picked) if rows.ndim or columns.ndim else self._entry(picked)

    def __setitem__(self, key: Any, value: Any) -> None:
        if self.is_sparse:
            raise MaxPlusError("a sparse Matrix cannot be changed in place; use ⊕ or Matrix.block")
        rows, columns = self._indices(key)
        given = sparse.to_dense(self._operand(value))
        if given.ndim == 1 and not columns.ndim:
            given = given[:, None]
        shape = (rows.size, columns.size)
        if given.ndim and np.atleast_2d(given).shape != shape:
            raise MaxPlusError(f"a value of shape {given.shape} does not fit a block of {shape}")
        dtype = entries.common_type(self._data, given)
        self._data = entries.convert(self._data, dtype)
        self._data[np.ix_(rows.ravel(), columns.ravel())] = entries.convert(given, dtype)

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Self]:
        return (self[row] for row in range(len(self)))

    def __add__(self, other: Any) -> Self:
        return self._of(arithmetic.add(self._data, self._operand(other)))

    __radd__ = __add__

    def __mul__(self, other: Any) -> Any:
        return self._times(other, arithmetic.product)

    def __rmul__(self, other: Any) -> Any:
        return self._times(other, lambda right, left: arithmetic.product(left, right))

    __matmul__, __rmatmul__ = __mul__, __rmul__

    def __pow__(self, exponent: int) -> Self:
        return self._of(arithmetic.power(self._data, whole_number("the exponent", exponent)))

    def __eq__(self, other: object) -> bool:
        """Whether all entries are equal. A flat list stands for a column or a row."""
        try:
            data = self._read("the other matrix", other)
        except MaxPlusError:
            return NotImplemented
        if data.ndim < 2 and min(self.shape) <= 1 and data.size == math.prod(self.shape):
            data = data.reshape(self.shape)
        return arithmetic.equal(self._data, data)

    def __le__(self, other: Any) -> bool:
        """Whether every entry is at most the other's, as plain numbers."""
        return self._bounded_by(other, above=self._scalar._sign > 0)

    def __ge__(self, other: Any) -> bool:
        return self._bounded_by(other, above=self._scalar._sign < 0)

    def __str__(self) -> str:
        return self._shown(matrix_text) if math.prod(self.shape) else "[]"

    def __repr__(self) -> str:
        rows, columns = self.shape
        kind = f"{'sparse ' * self.is_sparse}{self.dtype.name}"
        return f"{type(self).__name__} {rows}×{columns}, {kind}\n{self}"

    def _repr_latex_(self) -> str:
        return f"${self._shown(matrix_latex)}$"

    def __copy__(self) -> Self:
        return self._of(self._data.copy())

    @classmethod
    def _of(cls, data: Any) -> Self:
        matrix = cls.__new__(cls)
        matrix._data = data
        return matrix

    @classmethod
    def _read(cls, name: str, given: Any) -> Any:
        """Any operand as checked data in (max,+) form, perhaps sharing its memory."""
        sign = cls._scalar._sign
        if isinstance(given, Matrix | Scalar):
            if (given._scalar if isinstance(given, Matrix) else given)._sign != sign:
                raise MaxPlusError("(max,+) and (min,+) operands cannot be combined")
            if isinstance(given, Matrix):
                return given._data
            given = given.value
        if scipy.sparse.issparse(given):
            return sparse.as_sparse(name, given, sign)
        array = entries.as_entries(name, given)
        return array if sign > 0 else entries.negated(array)

    @classmethod
    def _plain(cls, array: np.ndarray) -> np.ndarray:
        """The inverse of `_read` for dense data."""
        array = entries.with_infinities(array)
        return array if cls._scalar._sign > 0 else entries.negated(array)

    @classmethod
    def _entry(cls, data: Any) -> Any:
        value = cls._plain(sparse.to_dense(data)).item()
        return value if is_expression(value) else cls._scalar(value)

    def _operand(self, other: Any) -> Any:
        """A lone number takes this matrix's type where it can, as in numpy."""
        data = self._read("the other operand", other)
        if not data.ndim and data.dtype != object:
            absent = data.item() == EPSILON
            if absent or (self.dtype == np.float32 and not isinstance(other, np.generic)):
                return entries.convert(data, self.dtype)
        return data

    def _times(self, other: Any, product: Callable[[Any, Any], Any]) -> Any:
        data = self._operand(other)
        result = product(self._data, data) if data.ndim else arithmetic.scale(self._data, data)
        return self._of(result) if result.ndim == 2 else self._plain(result)

    def _bounded_by(self, other: Any, *, above: bool) -> bool:
        data = self._operand(other)
        if any(entries.is_symbolic(sparse.values_of(x)) for x in (self._data, data)):
            raise MaxPlusError("symbolic matrices have no order")
        larger = arithmetic.add(self._data, data)
        if above and not data.ndim:
            data = np.broadcast_to(data, self.shape)
        return arithmetic.equal(larger, data if above else self._data)

    def _indices(self, key: Any) -> tuple[np.ndarray, np.ndarray]:
        keys = key if isinstance(key, tuple) else (key, slice(None))
        if len(keys) != 2:
            raise IndexError(f"a matrix takes two indices, not {len(keys)}")
        try:
            rows, columns = (
                np.asarray(range(size)[x] if isinstance(x, int) else np.arange(size)[x])
                for size, x in zip(self.shape, keys, strict=True)
            )
        except IndexError:
            raise IndexError(f"{key!r} is no index [rows, columns] of shape {self.shape}") from None
        return rows, columns

    def _shown(self, layout: Callable[[list[list[Any]], tuple[int, int], float], str]) -> str:
        rows, columns = (np.array(shown_indices(size), int) for size in self.shape)
        array = self._plain(sparse.to_dense(sparse.select(self._data, rows, columns)))
        if array.dtype == np.float32:  # show 0.1, not its float32 neighbour in full
            array = array.astype(str).astype(np.float64)
        return layout(array.tolist(), self.shape, self._scalar._sign * EPSILON)


class MinPlusMatrix(Matrix):
    """A (min,+) matrix: as `Matrix`, but `+` is the minimum and ε is +inf.

    Every function of the algebra answers in (min,+) when it is given one.

    Parameters
    ----------
    entries : array_like, sparse matrix or MinPlusMatrix
        As for `Matrix`, but with ε as +inf.
    dtype : type, optional
        Convert them to `float`, `numpy.float32`, `int` or `Fraction`.

    Examples
    --------
    >>> from maxplus import MinPlusMatrix
    >>> print(MinPlusMatrix([[1, float("inf")], [2, 3]]) ** 2)
    [2  ε]
    [3  6]
    """

    __slots__ = ()
    _scalar = MinPlusScalar


# What the functions of the algebra take, and the forms in which they answer.
MatrixLike: TypeAlias = Matrix | entries.Numbers | sparray | spmatrix
AnyMatrix: TypeAlias = Matrix | np.ndarray | scipy.sparse.csr_array


def _two_axes(data: Any) -> Any:
    if data.ndim > 2:
        raise MaxPlusError(f"a matrix has two axes, not {data.ndim}; matmul multiplies stacks")
    return data if data.ndim == 2 else data.reshape(data.size, min(data.size, 1))


def _with_type(data: Any, dtype: Any) -> Any:
    if dtype is Fraction:
        return entries.as_fractions(sparse.to_dense(data))
    if dtype not in (float, int, object, *map(np.dtype, ("float64", "float32", "int64", "O"))):
        raise MaxPlusError(f"dtype must be float, numpy.float32, int or Fraction, not {dtype!r}")
    return sparse.with_values(data, entries.convert(sparse.values_of(data), dtype))
