"""A kernel that takes a constant from another file, in an install that changes under it."""

import os

import pytest

from tests.installs import copy_of_the_library, python_in

KERNEL = """
from maxplus._support import kernel
from .constant import VALUE

@kernel
def value():
    return VALUE
"""
RUN = """
from maxplus.probe import value
print(value(), "loaded" if value.stats.cache_hits else "compiled")
"""


@pytest.fixture
def install(tmp_path):
    package = copy_of_the_library(tmp_path) / "maxplus"
    (package / "probe.py").write_text(KERNEL)
    (package / "constant.py").write_text("VALUE = 1")
    return package


def run(package, before=""):
    return python_in(package.parent, before + RUN, PYTHONDONTWRITEBYTECODE="1").decode().strip()


def test_an_upgrade_of_another_file_is_noticed(install):
    assert [run(install), run(install)] == ["1 compiled", "1 loaded"]
    (code,) = install.glob("__pycache__/probe.*.nbc")
    old_code = code.read_bytes()
    (install / "constant.py").write_text("VALUE = 2")
    assert run(install) == "2 compiled"
    code.write_bytes(old_code)  # as when the disk had room for the new index only
    assert run(install) == "2 compiled"


def test_an_upgrade_under_a_running_program_leaves_no_stale_code(install):
    upgrade = (
        "import maxplus._support, maxplus.constant as c, pathlib, time; time.sleep(0.05)\n"
        "pathlib.Path(c.__file__).write_text('VALUE = 2')"
    )
    assert [run(install, upgrade), run(install)] == ["1 compiled", "2 compiled"]


def test_a_damaged_cache_costs_one_compilation(install):
    run(install)
    for suffix, damage in (("nbi", lambda b: b[:20]), ("nbc", lambda b: b.replace(b"ELF", b"ELK"))):
        (file,) = install.glob(f"__pycache__/probe.*.{suffix}")
        whole = file.read_bytes()
        file.write_bytes(damage(whole) if damage(whole) != whole else whole[::-1])
        assert run(install) == "1 compiled"
    assert run(install) == "1 loaded"


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_full_disk_costs_no_run(install):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert run(install, full) == "1 compiled"
    assert not list(install.glob("__pycache__/probe.*"))
