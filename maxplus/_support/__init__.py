"""What all three packages share: errors, checks, compilation, threads, numerics and files."""

import time as _time

import lazy_loader as _lazy

_IMPORTED_AT = _time.time()

# __init__.pyi lists what other packages may import; each name loads on first use.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
