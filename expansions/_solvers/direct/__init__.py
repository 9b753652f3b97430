"""Waiting-time laws at a given rate, solved without a series or a simulation."""

from maxplus import LimitError, MaxPlusError
from networks._engine import MAX_STATES, Recursion, finite_chain

from .chain_law import StationaryChainLaw, TransientChainLaw
from .law import DirectLaw
from .periodic import PeriodicLaw

__all__ = ["DirectLaw", "PeriodicLaw", "StationaryChainLaw", "direct_law"]


def direct_law(recursion: Recursion, rate: float, job: int | None, effort: float) -> DirectLaw:
    """The direct solution that applies, or an error that says why there is none.

    `effort` is a factor on the work allowed for the equations of a finite chain.
    """
    if job is not None:
        return TransientChainLaw(recursion, rate, job)
    if recursion.is_constant:
        return PeriodicLaw(recursion, rate)
    if not recursion.is_discrete:
        raise MaxPlusError("a direct solution needs constant or discrete services")
    chain = finite_chain(recursion)
    if chain is None:
        raise LimitError(
            f"the increment chain is infinite or has over {MAX_STATES:,} states "
            "(small buffers or cards keep it finite)"
        )
    return StationaryChainLaw(chain, rate, effort)
