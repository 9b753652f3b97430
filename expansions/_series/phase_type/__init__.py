"""Exact series coefficients by the token chain, for phase-type services.

`draining` orders the states so that the generator is triangular, and `terms` is the recursion. It
runs on `residues` modulo many primes, from which `rationals` rebuilds the fractions, or on the
`rational_functions` of the stations' rates.
"""

from .rational_functions import phase_formulas
from .rationals import phase_terms, phase_terms_within

__all__ = ["phase_formulas", "phase_terms", "phase_terms_within"]
