"""The best use of buffer space.

trials   the cycle times of plans, solved or simulated on common random numbers
search   the few plans that may be the best for a number of places
verdict  those plans judged on fresh draws
study    `allocate`, and the fewest places that reach a target
results  what it returns
"""
