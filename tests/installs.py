"""Another install of the library, to be changed and run in a process of its own."""

import os
import shutil
import subprocess
import sys

from tests import ROOT


def copy_of_the_library(folder):
    for package in ("maxplus", "networks", "expansions"):
        shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("__pyc*"))
    return folder


def python_in(folder, code, stdin=b"", **environment):
    """What `code` prints when `folder` comes first on the path."""
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env=inherited | {"PYTHONPATH": str(folder)} | environment,
        input=stdin,
        capture_output=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout
