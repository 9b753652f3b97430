"""The classic Markov queues, solved by formula or as quasi-birth-and-death processes."""

import lazy_loader as _lazy

# __init__.pyi lists the public names; each loads on first use, which keeps start-up short.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
