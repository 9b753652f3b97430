"""Running a kernel's own source on Python integers and Fractions, which numba cannot hold."""

from collections.abc import Callable
from typing import Any

import numpy as np


def kernel_for(function: Any, numbers: np.ndarray) -> Callable[..., Any]:
    """The kernel, or its uncompiled source where `numbers` are Python objects."""
    return function.py_func if numbers.dtype == object else function


def slowdown(dtype: Any) -> int:
    """About how many times longer a kernel takes on this type than on machine numbers."""
    return 200 if np.dtype(dtype).kind == "O" else 1
