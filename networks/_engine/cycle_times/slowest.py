"""The cycle time as that of the slowest part, and the arrival rates that it allows."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache

from maxplus import LimitError, MaxPlusError, UnstableError
from maxplus._support import checked_seed, checked_tolerance, either, real_number
from networks._engine.averages import Shares
from networks._engine.estimate import Estimate, exactly, noted, reciprocal
from networks._engine.increments.finite import finite_chain
from networks._engine.recursion import OperatingPoint, Recursion, recursion_of
from networks._engine.sampling.samplers import service_samplers
from networks._engine.simulation.saturation import growth_rate
from networks._engine.token_chain.markov import why_not_markov
from networks._engine.token_chain.saturated import chain_cycle_time
from networks._engine.token_game.saturated import simulated_cycle_time
from networks._laws import Gamma, Hyperexponential
from networks._model.event_graph import Model

from .criticality import criticality
from .parts import Part, contenders, endless_station

ROUGH_TOLERANCE = 1e-3

_TOLERANCE, _OVERTAKING_TOLERANCE = 1e-4, 3e-4  # what a few seconds give in each simulator
# The largest token chains that are solved: each takes about as long as simulation would instead.
_ROUGH_STATES, _STATES, _ASKED_STATES = 10_000, 300_000, 2_500_000
_NO_TOKEN_CHAIN = 1  # as a size limit
_ROUGH_WORK = 5e7  # on an increment chain, in the units of `finite_chain`
_MOST_DOUBT = 0.05  # of the spare capacity 1 − load, when a rough cycle time is to do
_WORST_CASE = "a worst case, from the largest variation that the partly known laws allow"
_NAMED_STATIONS = 4
_LEAST_NAMED = 0.2  # of the largest criticality


@dataclass(frozen=True)
class Bottleneck:
    cycle_time: Estimate
    stations: tuple[str, ...]  # of the slowest part, longest mean service first
    exact: Fraction | None  # γ, unless it was simulated
    parts: tuple[Part, ...] = field(default=(), compare=False)  # and any that may be as slow

    @property
    def capacity(self) -> Estimate:
        return reciprocal(self.cycle_time)

    @property
    def criticality(self) -> Shares:
        """Good enough to rank the stations; empty where that would take long."""
        with suppress(LimitError):
            shares = criticality(self.parts)
            if all(math.isfinite(share.error) for share in shares.values()):
                return shares
        return {}

    @property
    def leaders(self) -> tuple[str, ...]:
        """The stations that matter, most critical first."""
        shares = {name: share.value for name, share in self.criticality.items() if name is not None}
        order = {name: index for index, name in enumerate(self.stations)}
        ranked = sorted(shares, key=lambda name: (-shares[name], order.get(name, len(order))))
        least = _LEAST_NAMED * max(shares.values(), default=0)
        return tuple(name for name in ranked if shares[name] >= least > 0) or self.stations

    def __str__(self) -> str:
        leaders, shares = self.leaders, self.criticality
        named, rest = leaders[:_NAMED_STATIONS], len(leaders) - _NAMED_STATIONS
        names = ", ".join(f'"{name}"' for name in named)
        if len(named) < 2:
            text = f"station {names}" if names else "no station"
        else:
            text = f"stations {names}{f' and {rest} more' if rest > 0 else ''} together"
        amounts = [f"{shares[name].value:.0%}" for name in named if name in shares]
        if not amounts or amounts == ["100%"]:
            return text
        return f"{text} ({', '.join(amounts)} of the critical path)"

    def point(
        self,
        rate: float | None,
        load: float | None,
        *,
        stationary: bool,
        caveats: tuple[str, ...] = (),
    ) -> OperatingPoint:
        gamma = self.cycle_time
        _require_one(rate, load)
        from_load = load is not None
        if load is None:
            rate = real_number("rate", rate, above=0)
            load = rate * gamma.value
        elif 0 < gamma.value < math.inf:
            load = real_number("load", load, above=0)
            rate = load / gamma.value
        else:
            raise MaxPlusError(
                f"the cycle time is {gamma.value:g}, so load has no meaning; give a rate"
            )
        # The allowance refuses a rate such as 1/49 at γ = 49, whose product rounds to below 1.
        if stationary and load + rate * gamma.error >= 1 - 4e-16:
            if load - rate * gamma.error > 1 + 1e-12:
                relation = "is above"
            else:
                relation = "is at" if self.exact is not None else "cannot be told from"
            raise UnstableError(
                f"unstable: rate {rate:.6g} {relation} the capacity {_capacity_text(gamma)}, "
                f"set by {'; '.join([str(self), *caveats])}"
            )
        return OperatingPoint(rate, load, gamma, self.stations, from_load)


def cycle_time(
    model: Model,
    at: str | None = None,
    *,
    tolerance: float | None = None,
    seed: int | None = None,
) -> Estimate:
    """The long-run time between departures when jobs never run out; the capacity is its inverse.

    It is exact wherever that is affordable, and simulated otherwise. With partly known laws it is
    the largest that they allow.

    Parameters
    ----------
    model : Network or EventGraph
        The system.
    at : str, optional
        A station; only those that can delay its start then count. By default, all do.
    tolerance : float, optional
        The error wanted of a simulated value, relative to it. The default is 1e-4, or 3e-4 where
        jobs overtake. If the work limit comes first, the note says so.
    seed : int, optional
        Fixes the random numbers. The default is 0, so a `load` always stands for the same rate.

    Returns
    -------
    Estimate
        The cycle time γ.

    Raises
    ------
    MaxPlusError
        If there is no such station, or an option is not valid.

    Examples
    --------
    >>> from networks import cycle_time
    >>> import networks
    >>> print(cycle_time(networks.conwip([3, 4, 2], cards=2)))
    4.5 (exact)
    """
    if tolerance is not None:
        tolerance = checked_tolerance(tolerance)
    recursion = recursion_of(model, at, overtaking=True, saturated=True)
    seed = 0 if seed is None else checked_seed(seed)
    states = _ASKED_STATES if tolerance is None or tolerance < _TOLERANCE else None
    return recursion.with_caveats(bottleneck(recursion, tolerance, seed, states).cycle_time)


def bottleneck(
    recursion: Recursion, tolerance: float | None = None, seed: int = 0, states: int | None = None
) -> Bottleneck:
    """The slowest of the strongly connected parts; `states` limits the size of a token chain."""
    if not recursion.is_known:
        longest = recursion.with_laws(lambda law: law._extreme("upper"))
        worst = bottleneck(longest, tolerance, seed, states)
        return replace(worst, cycle_time=noted(worst.cycle_time, _WORST_CASE))
    usual = _ROUGH_STATES if tolerance and tolerance >= ROUGH_TOLERANCE else _STATES
    return _slowest(recursion, tolerance, seed, usual if states is None else states)


def cycle_time_range(recursion: Recursion) -> tuple[float, float, str]:
    """Ends that hold the cycle time of full laws, and their method. Nothing is simulated."""
    if endless_station(recursion) is not None:
        return math.inf, math.inf, "exact"
    low, high, method = 0.0, 0.0, "exact"
    for part in contenders(recursion):
        least, most, how = float(part.least), float(part.most), "exact"
        if not part.is_exact and most > low:
            how = "from the circuits"
            if gamma := _solved(part.recursion.nameless(), _STATES):
                least, most = gamma.value - gamma.error, gamma.value + gamma.error
                how = gamma.method
        low, high, method = max(low, least), max(high, most), how if most > high else method
    return low, high, method


def operating_point(
    recursion: Recursion,
    *,
    rate: float | None = None,
    load: float | None = None,
    stationary: bool = True,
    seeded_simulation: bool = False,
) -> OperatingPoint:
    """The rate and the load, given one of them; a stationary question needs them stable.

    A rate needs few digits of a simulated cycle time: enough to be sure of the spare capacity.
    At a load all its digits reach the rate, and so the numbers of a `seeded_simulation`.
    """
    if rate is None and load is None:
        rate = recursion.default_rate
    _require_one(rate, load)
    if rate is not None:
        rate = real_number("rate", rate, above=0)
        for tolerance in (ROUGH_TOLERANCE, ROUGH_TOLERANCE / 3):
            rough = bottleneck(recursion, tolerance)
            if _is_enough(rough, rate, stationary):
                return rough.point(rate, None, stationary=stationary, caveats=recursion.caveats)
    keep = seeded_simulation and rate is None and _was_simulated(recursion)
    slowest = bottleneck(recursion, states=_NO_TOKEN_CHAIN if keep else None)
    return slowest.point(rate, load, stationary=stationary, caveats=recursion.caveats)


def _was_simulated(recursion: Recursion) -> bool:
    """Version 0.1 simulated the cycle time of these Markov models, and seeds keep their numbers."""
    return not (recursion.arrivals or recursion.overtaking) and all(
        isinstance(law, Gamma | Hyperexponential) or not law.high
        for law in recursion.services.values()
    )


def _require_one(rate: float | None, load: float | None) -> None:
    if (rate is None) == (load is None):
        raise MaxPlusError(either(rate="jobs per unit of time", load="rate × cycle time"))


def _is_enough(rough: Bottleneck, rate: float, stationary: bool) -> bool:
    gamma = rough.cycle_time
    certain = rough.exact is not None or not stationary
    return certain or rate * gamma.error <= _MOST_DOUBT * abs(1 - rate * gamma.value)


def _capacity_text(gamma: Estimate) -> str:
    """With no more digits than the error bears out, and six at most."""
    known = gamma.error and math.isfinite(gamma.error)
    digits = min(max(math.ceil(math.log10(gamma.value / gamma.error)), 2), 6) if known else 6
    return f"{1 / gamma.value:.{digits}g}"


@lru_cache(maxsize=64)
def _slowest(recursion: Recursion, tolerance: float | None, seed: int, states: int) -> Bottleneck:
    if (station := endless_station(recursion)) is not None:
        return Bottleneck(exactly(math.inf), (station,), None)
    found: list[Bottleneck] = []
    for part in contenders(recursion):
        if part.is_exact:
            found.append(Bottleneck(exactly(part.least), part.stations, part.least, (part,)))
        elif all(part.most > other.cycle_time.value - other.cycle_time.error for other in found):
            solved = _solved(part.recursion.nameless(), states)
            gamma = solved or _simulated(part.recursion, tolerance, seed)
            exact = None if gamma.basis in ("sampled", "unchecked") else Fraction(gamma.value)
            found.append(Bottleneck(gamma, part.stations, exact, (part,)))
    if not found:
        return Bottleneck(exactly(0), (), Fraction(0))
    slowest = max(found, key=lambda other: other.cycle_time.value)
    value = slowest.cycle_time.value
    least = value - slowest.cycle_time.error
    close = [other for other in found if other.cycle_time.value + other.cycle_time.error >= least]
    slowest = replace(slowest, parts=tuple(other.parts[0] for other in close))
    rival = max(close, key=lambda other: other.cycle_time.value + other.cycle_time.error)
    error = rival.cycle_time.value - value + rival.cycle_time.error
    if rival.cycle_time is slowest.cycle_time or error <= slowest.cycle_time.error:
        return slowest
    gamma = replace(rival.cycle_time, value=value, error=error)
    return replace(slowest, cycle_time=gamma, exact=None if rival.exact is None else slowest.exact)


@lru_cache(maxsize=64)
def _solved(part: Recursion, states: int) -> Estimate | None:
    """The cycle time of a random part from a finite chain, where there is one within reach."""
    gamma, work = None, _ROUGH_WORK if states == _ROUGH_STATES else math.inf
    with suppress(LimitError):
        if not states:
            return None
        if not why_not_markov(part):
            gamma = chain_cycle_time(part, states)
        elif not part.overtaking and (chain := finite_chain(part, work)) is not None:
            gamma = chain.cycle_time
    return gamma if gamma is not None and gamma.error <= 1e-9 * gamma.value else None


def _simulated(part: Recursion, tolerance: float | None, seed: int) -> Estimate:
    if part.overtaking:
        return _by_token_game(part, tolerance=tolerance or _OVERTAKING_TOLERANCE, seed=seed)
    service_samplers(part)  # a law that cannot be drawn is refused while its station has a name
    return _by_recursion(part.nameless(), tolerance=tolerance or _TOLERANCE, seed=seed)


_by_token_game = lru_cache(maxsize=64)(simulated_cycle_time)
_by_recursion = lru_cache(maxsize=64)(growth_rate)
