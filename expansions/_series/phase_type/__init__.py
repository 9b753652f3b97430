"""Exact series coefficients by the token chain, for phase-type services.

`draining` orders the states so that the generator is triangular, and `terms` is the recursion. It
runs on `residues` modulo many primes, for the `reconstruction` of the fractions, or on the
`rational_functions` of the stations' rates. `plan` says how many fractions a budget pays for.
"""

from .plan import phase_terms, phase_terms_if_cheap, phase_terms_within
from .rational_functions import phase_formulas

__all__ = ["phase_formulas", "phase_terms", "phase_terms_if_cheap", "phase_terms_within"]
