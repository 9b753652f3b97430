"""Hypothesis seeds its examples with the constants of the modules loaded so far.

Ours load lazily, so the examples would depend on which tests a worker ran before. Load them all.
"""

import importlib
import os
import pkgutil

import pytest

# Tests run side by side, and BLAS threads that wait for a core then slow small products badly.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

for package in map(importlib.import_module, ("maxplus", "networks", "expansions")):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)


@pytest.fixture
def headless():
    from matplotlib import pyplot, use

    use("agg")
    yield
    pyplot.close("all")
