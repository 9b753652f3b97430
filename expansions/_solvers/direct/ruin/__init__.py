"""ψ_i(s): the chance that, from state s, the arrivals ever make up a lead of i jobs.

With ψ_i = 1 for i ≤ 0, and i called the level,

    ψ_i(s) = Σ_moves w · Σ_m Pois(m; λΔ) · ψ_(i+1−m)(s′).

`decay` finds how fast ψ falls with the level, and `projection` solves the equations in a small
basis of functions of the level. `stationary` trusts neither: it puts the result back into the
equations as `levels` writes them, and bounds the error by the residual.
"""

from .decay import UnstableChainError, solved
from .levels import MAX_CELLS, NEGLIGIBLE, transient_ruin
from .stationary import FULL_ACCURACY, StationaryRuin

__all__ = [
    "FULL_ACCURACY",
    "MAX_CELLS",
    "NEGLIGIBLE",
    "StationaryRuin",
    "UnstableChainError",
    "solved",
    "transient_ruin",
]
