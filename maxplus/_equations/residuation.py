"""Residuation: the greatest x with A ⊗ x ≤ b."""

from typing import Any

import numpy as np

from maxplus._entries.arrays import EXACT_IN_FLOAT, convert, is_whole, largest_magnitude, negated
from maxplus._entries.sparse import to_dense, values_of
from maxplus._products.arithmetic import equal, product, transposed
from maxplus._support import MaxPlusError
from maxplus._types.matrix import Matrix, MatrixLike
from maxplus._types.operands import Operands


def greatest_subsolution(a: MatrixLike, b: MatrixLike) -> Matrix | np.ndarray:
    """The greatest x with A ⊗ x ≤ b: x[j] = min over i of b[i] − A[i, j].

    Floats are rounded so that the inequality holds as computed. For x ⊗ A ≤ b, transpose.

    Parameters
    ----------
    a : array_like, sparse matrix or Matrix
        A matrix of any shape, with ε as −inf.
    b : array_like, sparse matrix or Matrix
        A vector or a matrix with as many rows as `a`.

    Returns
    -------
    ndarray or Matrix
        x, which is +inf where nothing bounds it. It is a `Matrix` if an argument is.

    Raises
    ------
    MaxPlusError
        If the shapes do not fit, or an entry is NaN or symbolic.

    Examples
    --------
    >>> import numpy as np
    >>> from maxplus import greatest_subsolution
    >>> greatest_subsolution([[1.0, 2.0], [3.0, -np.inf]], [5, 6])
    array([3., 3.])
    """
    operands, matrix, bound = _read(a, b)
    solution = residual(matrix, bound)
    if solution.dtype.kind == "f":
        bound = convert(bound, solution.dtype)
        exceeded = product(matrix, solution) > bound
        if exceeded.any():  # b − a was rounded up; the float below it is safe
            culprits = solution == residual(matrix, np.where(exceeded, bound, np.inf))
            culprits &= np.isfinite(solution)
            solution[culprits] = np.nextafter(solution[culprits], -np.inf)
    return operands.result(solution)


def is_solvable(a: MatrixLike, b: MatrixLike) -> bool:
    """Whether A ⊗ x = b has a solution; the `greatest_subsolution` is then one.

    Parameters
    ----------
    a : array_like, sparse matrix or Matrix
        A matrix of any shape, with ε as −inf.
    b : array_like, sparse matrix or Matrix
        A vector or a matrix with as many rows as `a`.

    Returns
    -------
    bool
        Floats that are not whole numbers may miss `b` by their rounding error.

    Raises
    ------
    MaxPlusError
        If the shapes do not fit, or an entry is NaN or symbolic.

    Examples
    --------
    >>> from maxplus import is_solvable
    >>> is_solvable([[0, 1], [0, 2]], [3, 4]), is_solvable([[0, 1], [0, 2]], [3, 5])
    (True, False)
    """
    _, matrix, bound = _read(a, b)
    solution = residual(matrix, bound)
    rounded = [array for array in (values_of(matrix), bound) if array.dtype.kind == "f"]
    if solution.dtype.kind != "f" or (
        all(map(is_whole, rounded)) and largest_magnitude(solution) < EXACT_IN_FLOAT
    ):
        return equal(*(x.reshape(len(x), x[:1].size) for x in (product(matrix, solution), bound)))
    share = 2 * max(float(np.finfo(array.dtype).eps) for array in rounded)
    bound = convert(bound, np.float64)
    generous = _widened(residual(matrix, _widened(bound, share)), share)
    return bool((product(matrix, generous) >= _widened(bound, -share)).all())


def residual(matrix: Any, bound: np.ndarray) -> np.ndarray:
    """−(Aᵀ ⊗ −b). Since ε absorbs +inf, this is right for infinite entries too."""
    return negated(product(transposed(matrix), negated(bound)))


def _widened(array: np.ndarray, share: float) -> np.ndarray:
    return array * (1 + share * np.sign(array))


def _read(a: Any, b: Any) -> tuple[Operands, Any, np.ndarray]:
    operands = Operands(a=a, b=b)
    operands.require_numbers("residuation", allow_top=True)
    matrix, bound = operands.data
    if matrix.ndim != 2 or bound.ndim not in (1, 2) or matrix.shape[0] != bound.shape[0]:
        raise MaxPlusError(
            "a must be a matrix and b a vector or a matrix with as many rows, "
            f"not of shapes {matrix.shape} and {bound.shape}"
        )
    return operands, matrix, to_dense(bound)
