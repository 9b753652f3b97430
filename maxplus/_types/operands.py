"""The way in and out of the public functions: results take the form of the arguments."""

from typing import Any

import numpy as np

from maxplus._entries.arrays import finite, is_symbolic, present, with_infinities
from maxplus._entries.sparse import is_dense, values_of
from maxplus._products.arithmetic import square_size
from maxplus._support import MaxPlusError

from .matrix import Matrix


class Operands:
    """Arguments by name, as checked `data` in (max,+) form.

    If one is a `Matrix`, matrix results are too, and a `MinPlusMatrix` sets the algebra for all.
    """

    def __init__(self, **given: Any) -> None:
        self._names = list(given)
        classes = [type(value) for value in given.values() if isinstance(value, Matrix)]
        self._wrapped = bool(classes)
        self.matrix_class = classes[0] if classes else Matrix
        self.sign = self.matrix_class._scalar._sign
        self.data = [self.matrix_class._read(name, value) for name, value in given.items()]

    def square(self) -> Any:
        """The first operand, which must be square; `[]` is the empty matrix."""
        if self.data[0].shape == (0,):
            self.data[0] = self.data[0].reshape(0, 0)
        square_size(self._names[0], self.data[0])
        return self.data[0]

    def require_numbers(self, purpose: str, *, allow_top: bool = False) -> None:
        for name, data in zip(self._names, self.data, strict=True):
            values = values_of(data)
            if is_symbolic(values):
                raise MaxPlusError(f"{name} is symbolic, and {purpose} needs numbers")
            if not allow_top and (finite(values) != present(values)).any():
                top = "+inf" if self.sign > 0 else "-inf"
                raise MaxPlusError(f"{name} holds {top}, and {purpose} needs finite entries or ε")

    def result(self, data: Any) -> Any:
        if self._wrapped:
            return self.matrix_class._of(data) if data.ndim == 2 else self.matrix_class._plain(data)
        if not is_dense(data):
            return data
        # Only a caller who wrote ε as the least integer expects to read it so.
        if data.dtype == np.int64 and all(present(values_of(x)).all() for x in self.data):
            data = with_infinities(data)
        return data if data.ndim else data[()]

    def number(self, value: Any) -> Any:
        return value if self.sign > 0 else 0 - value
