"""Keeping numpy and scipy from applying ordinary arithmetic to a `Matrix` without a word."""

from collections.abc import Callable
from types import FrameType
from typing import Any

import numpy as np

from maxplus._support import MaxPlusError

_PRODUCTS = (np.dot, np.vdot, np.inner, np.outer, np.tensordot, np.kron, np.einsum, np.trace)


def refuse_sparse_caller(caller: FrameType) -> None:
    """Stop `sparse @ matrix` and `sparse * matrix`, which would give an ordinary product.

    scipy.sparse ignores `__array_ufunc__` and `__array_priority__`. It leaves an operation to the
    other operand only if `numpy.asanyarray` fails on it, and `numpy.asarray(matrix)` must work.
    The two calls reach `__array__` with the same arguments, so only the caller tells them apart.
    """
    if caller.f_globals.get("__name__", "").startswith("scipy.sparse._"):
        raise MaxPlusError(
            "scipy.sparse would use ordinary arithmetic here; wrap the sparse operand in a "
            "Matrix, or convert with Matrix.to_sparse()"
        )


def numpy_function(function: Callable[..., Any], arguments: Any, options: Any) -> Any:
    """Run a numpy function as usual, unless it is linear algebra."""
    if function in _PRODUCTS or function.__module__.startswith("numpy.linalg"):
        raise MaxPlusError(
            f"numpy's {function.__name__} would use ordinary arithmetic on a Matrix; "
            "use its operators and methods, or convert with Matrix.to_numpy()"
        )
    return np.empty(0).__array_function__(function, (np.ndarray,), arguments, options)
