"""The function G in E[G(W)], from the keywords that name it."""

import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from maxplus import MaxPlusError
from maxplus._support import escape, formula, real_number, whole_number
from networks._engine import MAX_WAIT_MOMENT, MEAN, Excess, Measure, Quantile, Transform

MOST_MOMENT = 100


def is_sympy(value: object) -> bool:
    """Whether `value` is a sympy object, without importing sympy."""
    return "sympy" in sys.modules and isinstance(value, sys.modules["sympy"].Basic)


@dataclass(frozen=True)
class Custom:
    """E[G(W)] for a user's G: a callable, or a sympy expression in one symbol."""

    function: Any

    def __call__(self, wait: ArrayLike) -> NDArray[np.float64]:
        wait = np.asarray(wait, dtype=float)
        flat = wait.ravel()
        with np.errstate(all="ignore"):
            try:
                values = self._checked(self._callable(flat.copy()), flat)
            except Exception:  # written for one number at a time, as math.sqrt is
                values = self._checked([self._at(x) for x in flat.tolist()], flat)
        if not np.isfinite(values).all():
            bad = int(np.argmin(np.isfinite(values)))
            raise MaxPlusError(f"function must be finite, but G({flat[bad]:g}) is {values[bad]}")
        return values.reshape(wait.shape)

    def __str__(self) -> str:
        return f"E[{self._of_wait}]" if self.is_expression else f"E[{self._name}(W)]"

    @property
    def formula(self) -> str:
        if not self.is_expression:
            return formula(str(self), rf"\mathrm{{E}}[\textrm{{{escape(self._name)}}}(W)]")
        return formula(str(self), rf"\mathrm{{E}}[{sys.modules['sympy'].latex(self._of_wait)}]")

    @property
    def _of_wait(self) -> Any:
        wait = sys.modules["sympy"].Symbol("W")
        return self.function.subs(dict.fromkeys(self.function.free_symbols, wait))

    @property
    def _name(self) -> str:
        name = str(getattr(self.function, "__name__", ""))
        return name if name.isidentifier() else "G"

    def __reduce__(self) -> tuple[Any, ...]:
        from numba import cloudpickle  # plain pickle cannot send a lambda to another process

        try:
            return _restored, (cloudpickle.dumps(self.function),)
        except (TypeError, pickle.PicklingError) as error:
            raise MaxPlusError(f"function cannot be sent to another process: {error}") from None

    @property
    def is_expression(self) -> bool:
        return is_sympy(self.function)

    @cached_property
    def _callable(self) -> Callable[[Any], Any]:
        if not self.is_expression:
            return self.function
        import sympy

        (variable,) = self.function.free_symbols or {sympy.Dummy()}
        return sympy.lambdify(variable, self.function, modules=["scipy", "numpy"])

    def _at(self, wait: float) -> Any:
        try:
            return self._callable(wait)
        except Exception as error:
            raise MaxPlusError(f"function failed at {wait:g}: {error!r}") from error

    def _checked(self, result: Any, wait: NDArray[np.float64]) -> NDArray[np.float64]:
        if self.is_expression and not self.function.free_symbols:
            result = np.full(wait.shape, self._callable(0.0))
        try:
            values = np.asarray(result)
            if values.shape == wait.shape and values.dtype.kind in "biufO":
                return values.astype(float)
        except (TypeError, ValueError):
            pass
        raise MaxPlusError("function must return one real number for each waiting time")


def _restored(data: bytes) -> Custom:
    return Custom(pickle.loads(data))


Quantity = Excess | Transform | Custom


def quantity(
    *,
    moment: object = None,
    tail: object = None,
    lateness: object = None,
    laplace: object = None,
    function: object = None,
) -> Quantity:
    """E[W^moment], P(W > tail), E[(W − lateness)⁺], E[exp(−laplace·W)] or E[function(W)].

    The default is the mean, and `moment=1` gives way to any other keyword.
    """
    others = {"tail": tail, "lateness": lateness, "laplace": laplace, "function": function}
    given = [name for name, value in others.items() if value is not None]
    power = 1 if moment is None else whole_number("moment", moment, least=1, most=MOST_MOMENT)
    if power != 1:
        given.insert(0, "moment")
    if len(given) > 1:
        raise MaxPlusError(f"ask for one quantity at a time, not {' and '.join(given)}")
    if tail is not None:
        return Excess(0, real_number("tail", tail, least=0))
    if lateness is not None:
        return Excess(1, real_number("lateness", lateness, least=0))
    if laplace is not None:
        return Transform(real_number("laplace", laplace, least=0))
    if function is not None:
        return _custom(function)
    return MEAN if power == 1 else Excess(power)


def is_moment(asked: object) -> bool:
    return isinstance(asked, Excess) and asked.power > 0 and not asked.threshold


def _custom(function: Any) -> Custom:
    if not is_sympy(function):
        if not callable(function):
            raise MaxPlusError(
                f"function must be a callable or a sympy expression, not {function!r}"
            )
        return Custom(function)
    import sympy

    if isinstance(function, sympy.Lambda):
        function = function.expr
    if not isinstance(function, sympy.Expr):  # a condition stands for its indicator
        try:
            function = sympy.Piecewise((1, function), (0, True))
        except TypeError:
            raise MaxPlusError(f"function must be a scalar expression, not {function}") from None
    if len(function.free_symbols) > 1:
        names = ", ".join(sorted(map(str, function.free_symbols)))
        raise MaxPlusError(f"function must have one symbol, the waiting time, but it has {names}")
    return Custom(function)


def increasing_measure(moment: object, lateness: object, tail: object, quantile: object) -> Measure:
    """A moment, lateness, tail or quantile: the measures that grow with the wait."""
    if quantile is None:
        whole_number("moment", moment, least=1, most=MAX_WAIT_MOMENT)
        asked = quantity(moment=moment, lateness=lateness, tail=tail)
        assert isinstance(asked, Excess)
        return asked
    if moment != 1 or lateness is not None or tail is not None:
        raise MaxPlusError("ask for one quantity at a time: moment, lateness, tail or quantile")
    return Quantile(real_number("quantile", quantile, above=0, below=1))
