"""The usual array types."""

from collections.abc import Sequence
from typing import SupportsFloat

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def read_only(values: Floats | Sequence[SupportsFloat]) -> Floats:
    """Floats that are safe to cache and to hand out. An array of floats is locked, not copied."""
    array = np.asarray(values, dtype=float)
    array.flags.writeable = False
    return array
