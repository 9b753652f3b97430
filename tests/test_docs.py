"""Every example in the README, the manual and the docstrings runs, and prints what it shows."""

import doctest
import importlib
import re
import shlex
import shutil
import tomllib

import matplotlib
import pytest

from expansions.cli import main
from tests import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCES = [
    path.relative_to(ROOT)
    for package in ("maxplus", "networks", "expansions")
    for path in sorted((ROOT / package).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
matplotlib.use("agg")


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_on_a_page(page):
    names = {"__name__": "__main__"}
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    for language, code in blocks:
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
            result = doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False)
            assert result.attempted and not result.failed
            names = test.globs
        elif language == "toml":
            assert tomllib.loads(code)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                # A command for a cluster needs one; tests/output/test_dask.py starts its own.
                if line.startswith("maxplus ") and "--scheduler" not in line:
                    assert main(shlex.split(line, comments=True)[1:]) == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8"))
    for name, section in links:
        target = page.parent / (name or page.name)
        assert target.exists(), name
        if section:
            headings = re.findall(r"^#+ (.+)", target.read_text(encoding="utf-8"), re.M)
            anchors = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
            assert section in anchors, f"{name}#{section}"


@pytest.mark.parametrize("source", SOURCES, ids=str)
def test_examples_in_docstrings(source):
    module = importlib.import_module(
        ".".join(source.with_suffix("").parts).removesuffix(".__init__")
    )
    result = doctest.testmod(module, optionflags=FLAGS)
    assert result.attempted and not result.failed
