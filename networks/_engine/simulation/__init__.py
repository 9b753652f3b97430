"""Simulation of a recursion: waits with confidence intervals, and growth rates.

sampling, draws     laws as flat tables, and single draws from them
vector/, blocks     the jitted recursion, and the choice between it and the token game
warm_up, runs       how long replications run, and running them
regular_arrivals    certain waits and exact ties, which Poisson arrivals never give
statistics/, estimates, precision
                    from the replications' sums to an estimate, and runs to a tolerance
tail                the whole tail from one run, for a plot
saturation          the growth rate when jobs never run out
"""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
