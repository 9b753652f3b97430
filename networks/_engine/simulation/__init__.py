"""Runs of either simulator: waits with confidence intervals, and growth rates.

blocks              the choice between the vector simulator and the token game
warm_up, runs       how long replications run, and running them
regular_arrivals    certain waits and exact ties, which Poisson arrivals never give
estimates, quantiles, precision
                    from the replications' sums to an estimate, and runs to a tolerance
saturation          the growth rate when jobs never run out
"""
