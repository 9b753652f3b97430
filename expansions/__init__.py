"""What is computed from a model, which the package `networks` builds.

Start with `report` for throughput and stock, `allocate` for buffers, `waiting_time` or `bounds` for
waits, `sweep` to compare designs, and `coefficients` for the series in the arrival rate.
"""

import lazy_loader as _lazy

# __init__.pyi lists the public names; each loads on first use, which keeps start-up short.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
