"""The event graph as a token game: an event-driven simulator, in which jobs can overtake.

Each arc starts with `lag` tokens. An event starts when all its incoming arcs hold a token, and when
its service ends it adds one to each outgoing arc. Numbering the ends in the order of their starts
gives the (max,+) recursion; numbering them in the order of time gives overtaking.

board         a recursion as flat tables
kernel, play  the jitted loop, and the state of one replication
long_run      replications that go on until their start is forgotten
saturated     the cycle time and the criticalities of a strongly connected part
stations      a network's marking, read as shares, levels and work in process
schedule      the first jobs of a network, with their critical path
waits         each job's wait, in the form that the simulator of waits reads
"""
