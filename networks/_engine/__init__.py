"""How a model runs: the recursion, its Markov chains, simulation and the cycle time."""

import lazy_loader as _lazy

# __init__.pyi lists what other packages may import; each name loads on first use.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
