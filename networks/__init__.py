"""What is modelled: service laws, networks, event graphs, and their simulation.

Start with `load` for a model file, or with `tandem`, `fork_join`, `conwip` or `kanban`. The package
`expansions` answers questions about a model, and `queues` has the classic Markov queues.
"""

import lazy_loader as _lazy

# __init__.pyi lists the public names; each loads on first use, which keeps start-up short.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
