"""The increment chain: the Markov chain (s_n, D_(n+1) − D_n) of a network with discrete services.

Walk the task graph backwards from the target, one job at a time. All that earlier jobs need to know
is the longest-path values waiting on arcs with a lag. Less D_n, those values are the state s_n.
"""
