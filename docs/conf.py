"""The manual as a site: `make docs`.

The pages are plain Markdown, to read well on a code host. What only a site can have (navigation,
the reference, the examples' plots) is added by the extensions in `_site/`.
"""

import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
sys.path[:0] = [str(ROOT), str(ROOT / "docs")]

project = "maxplus"
release = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "numpydoc",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
    "_site.navigation",
    "_site.reference",
    "_site.gallery",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

default_role = "literal"
highlight_language = "none"
add_module_names = False
toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"  # the docstrings give the types, in words
numpydoc_show_class_members = False  # each has its own entry below the class
autosummary_generate = False

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
