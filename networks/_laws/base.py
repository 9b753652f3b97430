"""What every service law offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from maxplus import LimitError, MaxPlusError, ModelError, UnstableError
from maxplus._support import Floats, panel_integrals, real_number, refuse_durations, shortened
from networks._measured import Folder

from .exact import brief, decimal_of
from .phases import Phases

# The first two bound a law in the convex order, and the others in the usual stochastic order.
Side = Literal["lower", "upper", "rounded down", "rounded up"]

MAX_MOMENT = 1000
MAX_WAIT_MOMENT = 20


class Law(ABC):
    """The law of a nonnegative time. Make one with `networks.law`.

    Laws are immutable and equal by value. `str` gives the text of a model file.

    Attributes
    ----------
    low : Fraction
        The least possible time.
    high : Fraction or float
        The greatest possible time, or `math.inf`.

    Examples
    --------
    >>> import networks
    >>> service = networks.law("uniform(2, 4)")
    >>> service.mean, service.sf(3.5), str(service)
    (3.0, 0.25, 'uniform(2, 4)')
    """

    _is_known: ClassVar[bool] = True
    """False where only a few facts are given, such as the ends and the mean."""

    _since_format: ClassVar[int] = 2
    """The format of the model file that brought this kind of law."""

    _accuracy: ClassVar[float] = 1e-11
    """The error allowed for in `_sf`, and in `_excess` as a share of the mean."""

    _inversion_error: ClassVar[float] = 0.0
    """The relative error of an average over `_ppf`, where that is read from a table."""

    _is_lattice: ClassVar[bool] = False
    """True for a law on low, low + 1, …, whose `_log_density` is the log probability of each."""

    if TYPE_CHECKING:
        # Fields in some laws and properties in others.
        @property
        def low(self) -> Fraction: ...
        @property
        def high(self) -> Fraction | float: ...

    @property
    def mean(self) -> float:
        """The mean, E[X].

        Returns
        -------
        float
            inf if the law has no finite mean.

        Examples
        --------
        >>> import networks
        >>> networks.law("2 + exponential(mean=1)").mean
        3.0
        """
        exact = self._exact_mean()
        return self.moment(1) if exact is None else float(exact)

    @property
    def rational_mean(self) -> Fraction:
        """The mean as a fraction.

        Returns
        -------
        Fraction
            Exact where the mean is rational in the parameters; otherwise the decimal of `mean`.

        Raises
        ------
        UnstableError
            If the law has no finite mean.

        Examples
        --------
        >>> import networks
        >>> networks.law("triangular(0, 0, 1)").rational_mean
        Fraction(1, 3)
        """
        exact = self._exact_mean()
        if exact is None and math.isinf(self.mean):
            raise UnstableError(f"{self._label()} has no finite mean, so no arrival rate is stable")
        return decimal_of(self.mean) if exact is None else exact

    def moment(self, r: float) -> float:
        """A moment about zero, E[X^r].

        Parameters
        ----------
        r : float
            The order, from 0 to 1000. It need not be whole.

        Returns
        -------
        float
            inf where the moment does not exist.

        Raises
        ------
        MaxPlusError
            If `r` is out of range, or if the law is only partly known.
        LimitError
            If the moment is too large for a float.

        Examples
        --------
        >>> import networks
        >>> networks.law("exponential(mean=3)").moment(2)
        18.0
        """
        order = real_number("the order of a moment", r, least=0, below=MAX_MOMENT + 1)
        try:
            with np.errstate(over="raise"):
                return float(self._moment(order)) if order else 1.0
        except (OverflowError, FloatingPointError):
            raise LimitError(f"moment {order:g} of {self!r} is too large for a float") from None

    def cdf(self, x: ArrayLike) -> Any:
        """The distribution function, P(X ≤ x).

        Parameters
        ----------
        x : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            In the shape of `x`.

        Raises
        ------
        MaxPlusError
            If `x` is not real, or if the law is only partly known.

        Examples
        --------
        >>> import networks
        >>> networks.law("uniform(2, 4)").cdf([1, 2.5])
        array([0.  , 0.25])
        """
        return _apply(self._cdf, "x", x, -math.inf, math.inf)

    def sf(self, x: ArrayLike) -> Any:
        """The tail probability, P(X > x). It keeps its digits where 1 − cdf would lose them.

        Parameters
        ----------
        x : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            In the shape of `x`.

        Raises
        ------
        MaxPlusError
            If `x` is not real, or if the law is only partly known.

        Examples
        --------
        >>> import networks
        >>> networks.law({1: 0.75, 9: 0.25}).sf(1)
        0.25
        """
        return _apply(self._sf, "x", x, -math.inf, math.inf)

    def ppf(self, u: ArrayLike) -> Any:
        """The quantile: the least x with P(X ≤ x) ≥ u.

        Parameters
        ----------
        u : float or array_like
            Probabilities, from 0 to 1.

        Returns
        -------
        float or ndarray
            In the shape of `u`.

        Raises
        ------
        MaxPlusError
            If `u` is out of range, or if the law is only partly known.

        Examples
        --------
        >>> import networks
        >>> networks.law("uniform(2, 4)").ppf(0.75)
        3.5
        """
        return _apply(self._ppf, "a probability", u, 0, 1)

    def laplace(self, theta: ArrayLike) -> Any:
        """The Laplace transform, E[exp(−θX)].

        Parameters
        ----------
        theta : float or array_like
            Values of θ, at least 0.

        Returns
        -------
        float or ndarray
            In the shape of `theta`.

        Raises
        ------
        MaxPlusError
            If `theta` is negative, or if the law is only partly known.

        Examples
        --------
        >>> import networks
        >>> networks.law("exponential(rate=1)").laplace(1)
        0.5
        """
        return _apply(self._laplace, "theta", theta, 0, 1e250)

    @abstractmethod
    def __str__(self) -> str:
        """The text that the parser reads back."""

    def __repr__(self) -> str:
        return f"<Law {self._label()}>"

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"cannot assign to {name!r}: a law is immutable")

    def _label(self) -> str:
        """Text for a table or a plot: `str`, cut short if it is long."""
        return shortened(str(self), 80)

    @property
    def _family(self) -> str:
        """A word for this kind of law, where there is no room for its parameters."""
        return type(self).__name__.lower()

    def _written(self, folder: Folder) -> str:
        """The text of this law in a model file that lies in `folder`."""
        return str(self)

    def _format(self) -> int:
        """The first format of the model file that can hold `_written`."""
        return self._since_format

    def _is_text(self) -> bool:
        """Whether `str` alone gives the law back, with no file to read."""
        return True

    def _identity(self) -> str:
        """Text that differs between unequal laws and stays the same from run to run."""
        return str(self)

    def _has_moment(self, order: float) -> bool:
        """Whether E[X^order] is finite, be it too large for a float."""
        try:
            return self.high < math.inf or math.isfinite(self.moment(order))
        except LimitError:
            return True

    def _parts(self) -> list["Law"]:
        """The plain laws that this one is made of. It grows with each, in every order of `Side`."""
        return [self]

    def _with_parts(self, change: Callable[["Law"], "Law"]) -> "Law":
        return change(self)

    def _extreme(self, side: Side, cells: int = 1) -> "Law":
        """A full law on that side of all that this one stands for; itself if there is none."""
        if self._is_known:
            return self
        return self._with_parts(lambda part: part._extreme(side, cells))

    @abstractmethod
    def _moment(self, r: float) -> float | Fraction: ...

    @abstractmethod
    def _cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _sf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _ppf(self, u: Floats) -> Floats: ...

    @abstractmethod
    def _excess(self, x: Floats) -> Floats:
        """The stop-loss transform E[(X − x)⁺] at finite x ≥ 0."""

    def _log_density(self, x: Floats) -> Floats:
        """log f(x) at x > 0. Unlike a cdf, it keeps its digits far into a tail."""
        raise ModelError(f"{self!r} has no density")

    def _laplace(self, theta: Floats) -> Floats:
        """∫ exp(−θ ppf(u)) du over (0, 1), whose nodes crowd at both ends."""
        from scipy.integrate import tanhsinh

        def integrand(u: Floats, rate: Floats) -> Floats:
            return np.exp(-rate * np.minimum(self._ppf(u), 1e300))

        return tanhsinh(integrand, 0.0, 1.0, args=(theta,), minlevel=5, rtol=1e-13).integral

    def _capped_moment(self, r: float, nodes: Floats) -> float:
        """E[min(X, nodes[-1])^r], for `nodes` that start at `low` and between which sf is smooth.

        By parts it is low^r + ∫ P(X^r > y) dy. In the variable y the integrand has no pole at 0.
        """

        def beyond(y: Floats) -> Floats:
            with np.errstate(divide="ignore", over="ignore"):
                return self._sf(y ** (1 / r))

        powers = nodes**r
        return powers[0] + panel_integrals(beyond, powers[:-1], powers[1:]).sum()

    def _long_times(self, chances: Floats) -> Floats:
        """About the times that are exceeded with these chances, found cheaply."""
        return np.asarray(self.ppf(1 - chances))

    def _tail(self) -> tuple[float, ...] | None:
        """A key that is larger for an unbounded tail that is heavier in the end; None if unknown.

        (0, −k, s, a) stands for x^a·exp(−(x/s)^k), (1, σ, μ) for a lognormal, (2, −α) for x^−α.
        """
        return None

    def _affine(self, shift: Fraction, factor: Fraction) -> "Law | None":
        """The law of shift + factor·X, where it is always of this kind again; factor > 0."""
        return None

    def _scaled(self, factor: Fraction) -> "Law":
        """The law of factor·X, for factor > 0."""
        if scaled := self._affine(Fraction(0), factor):
            return scaled
        raise ModelError(
            f"{self._label()} cannot be rescaled to another mean; give the new law in full"
        )

    # The exact forms below return None where a law has none.

    def _exact_mean(self) -> Fraction | None:
        return None

    def _phases(self) -> Phases | None:
        return None

    def _exact_sf(self, x: Fraction, *, inclusive: bool = False) -> Fraction | None:
        """P(X > x), or P(X ≥ x) if `inclusive`."""
        return None

    def _exact_ppf(self, u: Fraction) -> Fraction | None:
        return None

    def _exact_excess(self, x: Fraction) -> Fraction | None:
        return None


class HalfLine(Law):
    """A law whose times run from 0 upwards without end."""

    low = Fraction(0)
    high = math.inf


def _apply(
    function: Callable[[Floats], Floats], name: str, given: ArrayLike, least: float, most: float
) -> Any:
    """`function` of a checked argument, in the argument's shape."""
    refuse_durations(name, given)
    try:
        if np.iscomplexobj(given):
            raise TypeError
        points = np.asarray(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise MaxPlusError(f"{name} must be real, not {brief(given)}") from None
    if points.size and not (points.min() >= least and points.max() <= most):
        bad = points[~((points >= least) & (points <= most))].flat[0]
        raise MaxPlusError(f"{name} must lie between {least:g} and {most:g}, not {bad:g}")
    with np.errstate(divide="ignore", over="ignore", under="ignore"):
        result = function(points.reshape(-1)).reshape(points.shape)
    return result if points.ndim else float(result)
