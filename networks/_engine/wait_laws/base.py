"""The interface that every computed waiting-time law shares."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import TYPE_CHECKING

from maxplus._support import real_number, whole_number
from networks._engine.estimate import Estimate, exactly, noted
from networks._engine.measures import MEAN, Excess, Measure, Quantile, Transform
from networks._engine.moments import moment_order, require_defined
from networks._engine.recursion import OperatingPoint, Recursion
from networks._laws.base import MAX_WAIT_MOMENT
from networks._laws.data_caveat import sample_line

from .tail_curve import TailCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CERTAIN = exactly(1)


class WaitingTime(ABC):
    """The law of a wait W, from `expansions.waiting_time` or `networks.simulate`.

    Each of its methods answers one question with an `Estimate`.

    Attributes
    ----------
    rate : float
        The arrival rate at which the values hold.
    load : float
        The rate times the cycle time.
    arrivals : str
        The arrival process, in words.
    cycle_time : Estimate
        The time between departures when jobs never run out.
    job : int or None
        The job whose wait this is, counted from 0 after an empty start; None in the long run.
    seed : int
        The seed of whatever was or will be simulated.

    Examples
    --------
    >>> import expansions, networks
    >>> expansions.waiting_time(networks.tandem([2]), load=0.5)
    <waiting time, stationary, at rate 0.25 (load 0.5), Poisson arrivals>
    """

    rate: float
    load: float
    arrivals: str
    cycle_time: Estimate
    job: int | None
    seed: int

    def __init__(
        self, recursion: Recursion, point: OperatingPoint, job: int | None, seed: int
    ) -> None:
        self.rate, self.load, self.cycle_time = point.rate, point.load, point.cycle_time
        self.arrivals = recursion.arrival_process(point.rate)
        self.job, self.seed, self._recursion, self._point = job, seed, recursion, point
        self._known: dict[Measure, Estimate] = {}

    def mean(self) -> Estimate:
        """The mean wait, E[W].

        Returns
        -------
        Estimate

        Raises
        ------
        MaxPlusError
            If a service has too heavy a tail for this value to be finite.

        Examples
        --------
        >>> import expansions, networks
        >>> wait = expansions.waiting_time(networks.tandem([2]), at="s1", load=0.5)
        >>> round(wait.mean().value, 9)
        1.0
        """
        return self._answer(MEAN)

    def moment(self, order: int) -> Estimate:
        """A moment of the wait, E[W^order].

        Parameters
        ----------
        order : int
            From 1 to 20.

        Returns
        -------
        Estimate

        Raises
        ------
        MaxPlusError
            If a service has too heavy a tail for this value to be finite.

        Examples
        --------
        >>> import expansions, networks
        >>> wait = expansions.waiting_time(networks.tandem([2]), at="s1", load=0.5)
        >>> round(wait.moment(2).value, 6)
        3.333333
        """
        return self._answer(Excess(whole_number("order", order, least=1, most=MAX_WAIT_MOMENT)))

    def sf(self, x: float) -> Estimate:
        """The probability of waiting longer than x, P(W > x).

        Parameters
        ----------
        x : float
            A time.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> import expansions, networks
        >>> wait = expansions.waiting_time(networks.tandem([2]), at="s1", load=0.5)
        >>> round(wait.sf(0).value, 9)
        0.5
        """
        x = real_number("x", x)
        return _CERTAIN if x < 0 else self._answer(Excess(0, x))

    def cdf(self, x: float) -> Estimate:
        """The probability of waiting at most x, P(W ≤ x).

        Parameters
        ----------
        x : float
            A time.

        Returns
        -------
        Estimate
            One minus `sf`, with the same error. A relative tolerance applies to `sf`.

        Examples
        --------
        >>> import expansions, networks
        >>> wait = expansions.waiting_time(networks.tandem([2]), at="s1", load=0.5)
        >>> round(wait.cdf(2).value, 6)
        0.824361
        """
        tail = self.sf(x)
        value = 1 - tail.value
        rounding = math.ulp(value) if 1 - value != tail.value else 0.0
        return replace(tail, value=value, error=tail.error + rounding)

    def lateness(self, x: float) -> Estimate:
        """The expected time by which a due time x is missed, E[(W − x)⁺].

        Parameters
        ----------
        x : float
            The due time, at least 0.

        Returns
        -------
        Estimate

        Raises
        ------
        MaxPlusError
            If a service has too heavy a tail for this value to be finite.

        Examples
        --------
        >>> import expansions, networks
        >>> wait = expansions.waiting_time(networks.tandem([2]), at="s1", load=0.5)
        >>> round(wait.lateness(2).value, 6)
        0.297443
        """
        return self._answer(Excess(1, real_number("x", x, least=0)))

    def ppf(self, probability: float) -> Estimate:
        """A quantile: the least x with P(W ≤ x) ≥ probability.

        Parameters
        ----------
        probability : float
            Strictly between 0 and 1.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> import expansions, networks
        >>> wait = expansions.waiting_time(networks.tandem([2]), at="s1", load=0.5)
        >>> round(wait.ppf(0.75).value, 6)
        1.62186
        """
        return self._answer(Quantile(real_number("probability", probability, above=0, below=1)))

    def laplace(self, theta: float) -> Estimate:
        """The Laplace transform of the wait, E[exp(−theta·W)].

        Parameters
        ----------
        theta : float
            At least 0.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> import expansions, networks
        >>> wait = expansions.waiting_time(networks.tandem([2]), at="s1", load=0.5)
        >>> round(wait.laplace(1).value, 6)
        0.63789
        """
        theta = real_number("theta", theta, least=0)
        return self._answer(Transform(theta)) if theta else _CERTAIN

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw P(W > x) against x, on a logarithmic scale and with its errors.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, in a new plot.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import expansions, networks
        >>> wait = expansions.waiting_time(networks.tandem([2]), at="s1", load=0.5)
        >>> wait.plot().get_ylabel()
        'P(W > x)'
        """
        from .tail_plot import draw_tail

        require_defined(self._recursion, Excess(0, 0.0), self.job)
        point = f"rate {self.rate:.4g}, load {self.load:.3g}"
        which = "in the stationary state" if self.job is None else f"for job {self.job}"
        title = f"Tail of W {which}, {self.arrivals}{sample_line(self._recursion.places)}"
        return draw_tail(self._tail_curve(), point, title, ax)

    @abstractmethod
    def _tail_curve(self) -> TailCurve:
        """The tail as a plot shows it, in a second or two."""

    def _answer(self, measure: Measure) -> Estimate:
        found = self._estimate(measure)
        return self._recursion.with_caveats(noted(found, self._load_doubt(measure, found)))

    def _load_doubt(self, measure: Measure, found: Estimate) -> str:
        """A note where a simulated cycle time leaves the rate less certain than the value.

        A wait's r-th moment changes up to r/(1 − load) times as fast as the rate.
        """
        gamma = self.cycle_time
        if not self._point.from_load or gamma.basis != "sampled":
            return ""
        gain = max(moment_order(measure), 1) / (1 - self.load if self.job is None else 1)
        if found.error >= gain * gamma.error / gamma.value * found.value:
            return ""
        return "the error holds at this rate, whose load is only as exact as a simulated cycle time"

    def _estimate(self, measure: Measure) -> Estimate:
        if measure not in self._known:
            self._known[measure] = self._computed(measure)
        return self._known[measure]

    @abstractmethod
    def _computed(self, measure: Measure) -> Estimate:
        """The value of a measure whose arguments have been checked."""

    def __repr__(self) -> str:
        which = "stationary" if self.job is None else f"of job {self.job}"
        level = f"at rate {self.rate:.6g} (load {self.load:.4g})"
        return f"<waiting time, {which}, {level}, {self.arrivals}>"
