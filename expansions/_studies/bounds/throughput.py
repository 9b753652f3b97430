"""Bounds on the capacity."""

from dataclasses import replace

from maxplus._support import checked_seed, checked_tolerance, progress, warn
from networks import Estimate
from networks._engine import Model, Side, bottleneck, noted, reciprocal, recursion_of

from .bounding import bounding
from .proofs import is_above, outwards, proven_cycle_time
from .results import ThroughputBounds
from .tightening import Band, checked_tightness, tightened

_USUAL_TOLERANCE = 1e-3


def throughput_bounds(
    model: Model,
    *,
    at: str | None = None,
    cells: int = 1,
    gap: float | None = None,
    proven: bool = False,
    tolerance: float | None = None,
    seed: int | None = None,
) -> ThroughputBounds:
    """The throughput that is guaranteed, and the most that can be hoped for.

    This is the capacity: the jobs per unit of time when material never runs out. The cycle time is
    increasing and convex in the services, so the two networks of `bounds` enclose it.

    Parameters
    ----------
    model : Network or EventGraph
        Its services and repairs may be full laws, `bounded` or `nbue`. Its arrivals play no part.
    at : str, optional
        Count only the stations that can delay the start of service at this one.
    cells : int, default 1
        Cut each full law into this many cells, which tightens both sides. A full law with no
        largest value is taken as it is for the guaranteed throughput.
    gap : float, optional
        Raise `cells` until (upper − lower) / lower is at most this, or warn that it cannot be.
    proven : bool, default False
        Simulate nothing. Each side then includes its numerical error and is rounded outwards.
        Where no solver reaches the usual bound, a looser one comes with a note.
    tolerance : float, optional
        The relative error wanted in the value of each side; 0.001 by default.
    seed : int, optional
        The same seed gives the same numbers.

    Returns
    -------
    ThroughputBounds
        With `lower` and `upper`.

    Raises
    ------
    MaxPlusError
        If an option is invalid, or jobs overtake on the way to the target.

    Examples
    --------
    >>> from expansions import throughput_bounds
    >>> import networks
    >>> line = networks.tandem(["nbue(mean=1)", "nbue(mean=1)"], buffers=0)
    >>> capacity = throughput_bounds(line, proven=True)
    >>> capacity.lower.value, capacity.upper.value
    (0.666666, 1.0)
    """
    cells, gap = checked_tightness(cells, gap)
    if tolerance is not None:
        tolerance = checked_tolerance(tolerance)
    wanted = tolerance or min(_USUAL_TOLERANCE, (gap or 1) / 10)
    seed = checked_seed(seed)
    recursion = recursion_of(model, at, saturated=True)
    saturated = replace(recursion, arrivals=None)

    def capacity(side: Side, cells: int, rough: float | None) -> Estimate:
        network = bounding(saturated, side, cells)
        if proven:
            found = reciprocal(proven_cycle_time(network, side, wanted))
            return outwards(found, not is_above(side), tolerance)
        return reciprocal(bottleneck(network, rough or wanted, seed + bool(rough)).cycle_time)

    def band_at(cells: int, rough: float | None) -> Band:
        return Band(capacity("upper", cells, rough), capacity("lower", cells, rough), cells)

    with progress("throughput bounds", None):
        band, obstacle = tightened(band_at, saturated, cells, gap, proven=proven)
    lower, upper = map(recursion.with_caveats, band[:2])
    if obstacle:
        warn(note := f"the gap {gap:g} was not reached: {obstacle}")
        lower = noted(lower, note)
    target = None if at is None else str(at)
    return ThroughputBounds(lower, upper, band.cells, target, bool(proven), seed)
