"""The cycle time γ = lim D_n / n, the stations that set it, and stability.

parts          the strongly connected parts, and what their circuits tell without simulation
criticality    each station's share of the critical path
slowest        γ as that of the slowest part, and the rates that it allows
stock          whether a network that never runs out of jobs keeps a bounded stock
buffer_family  networks that differ only in their buffers, simulated on the same draws
"""
