"""Exact series coefficients by the increment chain.

Let M(s) be the part of the wait that is still to come from state s, so that W = D_0 + M(s_0) and
M(s) = (Δ + M(s′) − τ)⁺ with τ exponential of rate λ. For any G, with H(x) = ∫_0^x (G − G(0)),

    E[G(M(s))] = G(0) + λ · (E[H(Δ + M(s′))] − E[H(M(s))]).

So keep one function G_s for each state. The sum of the G_s(0) is the next coefficient; then H_s
moves on to s′, shifted by Δ, while −H_s stays at s. Each G_s is a polynomial (plus an exponential,
for the transform), whose degree grows by one with each term.

`orders` finds the states job by job or station by station, and `chains` lays them out. `plan`
chooses between the two within a budget. `modular` runs the recursion modulo one prime, and
`rationals` rebuilds the fractions.
"""

from .plan import MAX_TERMS, plan_series, plan_within
from .rationals import exact_terms

__all__ = ["MAX_TERMS", "exact_terms", "plan_series", "plan_within"]
