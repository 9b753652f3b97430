"""The token chain: with phase-type services, the marking and the phases form a Markov chain.

markov              whether a recursion has such a chain, and about how large it is
rules, firing       the recursion as flat tables, and the jitted search for the states
chain               the states and moves, with arrivals or saturated
multilevel          linear systems in a large generator
long_run            the stationary law from those
saturated           the capacity and the criticalities
backlog             Poisson arrivals to a finite inside, as a QBD; cut_backlog for a large inside
network_averages    a report from any of these
"""
