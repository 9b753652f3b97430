"""The manual as a site: `make docs`.

The pages are plain Markdown, to read well on a code host. What only a site can have (navigation,
the reference, the examples' plots) is added by the extensions in `_site/`.
"""

import sys
from importlib import metadata
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parents[1]), str(Path(__file__).parent)]

project = "maxplus"
release = metadata.version(project)
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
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
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
