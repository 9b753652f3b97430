"""Simulation of a recursion: waits with confidence intervals, and growth rates.

sampling, program   a recursion as flat tables
lanes, kernels      the jitted loops; block holds their state
warm_up, runs       how long replications run, and running them
intervals, controls, services, quantiles, answers
                    from the replications' sums to an estimate
precision, waiting  runs to a tolerance, and the public `simulate`
saturation          the growth rate, which the stability check of the others needs
"""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
