"""Products of arrays, stacks and sparse matrices."""

from dataclasses import dataclass
from typing import TypeVar, overload

import numpy as np
from numpy import empty, ndarray

from maxplus._entries.arrays import check_size, contiguous
from maxplus._entries.integer_scale import IntegerScale
from maxplus._entries.sparse import to_dense
from maxplus._products.arithmetic import check_factors, product
from maxplus._products.dense.product import LEAST_COLUMNS, blocked, multiply_into, multiply_tracking
from maxplus._support import Number

from .matrix import AnyMatrix, Matrix, MatrixLike
from .operands import Operands

_SMALL_WORK = 64**3  # add-max pairs; the factors then fit in the cache without being copied
_DOUBLE, _SINGLE = np.dtype(np.float64), np.dtype(np.float32)

Form = TypeVar("Form", Matrix, np.ndarray)


@overload
def matmul(a: Form, b: Form) -> Form: ...
@overload
def matmul(a: MatrixLike, b: MatrixLike) -> AnyMatrix | Number: ...
def matmul(a: MatrixLike, b: MatrixLike) -> AnyMatrix | Number:
    """The (max,+) product: (a ⊗ b)[i, j] = max over k of a[i, k] + b[k, j].

    Parameters
    ----------
    a, b : array_like, sparse matrix or Matrix
        The factors, with ε as −inf. Vectors and stacks of matrices follow `numpy.matmul`.

    Returns
    -------
    ndarray, sparse matrix, Matrix or number
        A `Matrix` if a factor is one, a sparse matrix if both are, a number for two vectors, and an
        array otherwise.

    Raises
    ------
    MaxPlusError
        If the shapes do not fit, or an entry is NaN.
    LimitError
        If the result has too many entries.

    Examples
    --------
    >>> import numpy as np
    >>> from maxplus import matmul
    >>> matmul([[1, -np.inf], [2, 3]], [0, 10])
    array([ 1., 13.])
    """
    # Plain float matrices go straight to the kernel, which itself looks for NaN. At size 16 each
    # call saved here is a tenth of the time.
    if type(a) is ndarray and type(b) is ndarray and a.ndim == 2 == b.ndim:
        (rows, inner), (depth, columns), dtype = a.shape, b.shape, a.dtype
        work = rows * inner * columns
        fits = work and inner == depth and columns >= LEAST_COLUMNS
        if fits and dtype is b.dtype and (dtype is _DOUBLE or dtype is _SINGLE):
            if work <= _SMALL_WORK and a.flags.carray and b.flags.carray:
                out = empty((rows, columns), dtype)
                found_nan = blocked().multiply_small(a, b, out)
            else:
                check_size((rows, columns))
                out = empty((rows, columns), dtype)
                found_nan = multiply_into(contiguous(a), contiguous(b), out)
            if not found_nan:
                return out
    operands = Operands(a=a, b=b)
    return operands.result(product(*operands.data))


@dataclass(frozen=True, eq=False)
class ArgmaxProduct:
    """The result of `matmul_argmax`.

    Attributes
    ----------
    product : ndarray, Matrix or number
        a ⊗ b.
    argmax : ndarray of int
        For each entry, the least k that attains it, or −1 where it is ε.

    Examples
    --------
    >>> from maxplus import matmul_argmax
    >>> found = matmul_argmax([[1, 5]], [0, 0])
    >>> found.product, found.argmax
    (array([5]), array([1]))
    """

    product: Matrix | np.ndarray | Number
    argmax: np.ndarray


def matmul_argmax(a: MatrixLike, b: MatrixLike) -> ArgmaxProduct:
    """a ⊗ b as a dense result, with the k at which a[i, k] + b[k, j] is highest.

    Parameters
    ----------
    a, b : array_like, sparse matrix or Matrix
        The factors, as for `matmul`.

    Returns
    -------
    ArgmaxProduct
        The product and the indices.

    Raises
    ------
    MaxPlusError
        If the shapes do not fit, or an entry is NaN or symbolic.

    Examples
    --------
    >>> from maxplus import matmul_argmax
    >>> matmul_argmax([[1, 5], [2, 0]], [0, 0]).argmax
    array([1, 0])
    """
    operands = Operands(a=a, b=b)
    operands.require_numbers("an argmax", allow_top=True)
    check_factors(*operands.data)
    integers = IntegerScale(*map(to_dense, operands.data), terms=2)
    left, right = integers.arrays
    values, argmax = multiply_tracking(
        np.atleast_2d(left), right[:, None] if right.ndim == 1 else right
    )
    added = tuple(axis for axis, factor in ((-2, left), (-1, right)) if factor.ndim == 1)
    values = integers.restore(values).squeeze(added)
    return ArgmaxProduct(operands.result(values), argmax.squeeze(added))
