"""The reference: a page for each public name, from its docstring, and links to those pages."""

import importlib
import inspect
import re
import shutil
from functools import cache

from docutils import nodes
from sphinx import addnodes

from tests.public_names import PACKAGES, exported, public

RETURNED = "returned"
FOREIGN_BASES = "object, tuple, BaseException, Sequence"  # their members are left out


@cache
def sections():
    """{package: {name: the path to import it by}}; classes that are only returned come last."""
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(package)
        names = [name for name in module.__all__ if callable(getattr(module, name))]
        found[package] = {name: f"{package}.{name}" for name in names}
    found[RETURNED] = {
        name: f"{thing.__module__}.{name}"
        for name, (thing, _) in public().items()
        if inspect.isclass(thing) and thing not in exported()
    }
    return found


@cache
def paths():
    """Each name, bare or after its package, with the path under which it is described."""
    found = {}
    for package, names in sections().items():
        for name, path in names.items():
            for prefix in ("", f"{package}.", f"{package.rpartition('.')[2]}."):
                found[prefix + name] = path
    return found


def page_name(name, is_class):
    # `bounds` and `Bounds` must not share a file where names ignore case.
    return f"class-{name}" if is_class else name


def write_pages(app):
    folder = app.srcdir / "reference"
    shutil.rmtree(folder, ignore_errors=True)
    for package, names in sections().items():
        (folder / package).mkdir(parents=True)
        title = "Returned objects" if package == RETURNED else package
        entries = ""
        for name in sorted(names, key=str.lower):
            module = names[name].rpartition(".")[0]
            thing = getattr(importlib.import_module(module), name)
            page = page_name(name, inspect.isclass(thing))
            heading = name if package == RETURNED else f"{package}.{name}"
            text = f"{heading}\n{'=' * len(heading)}\n\n.. currentmodule:: {module}\n\n"
            if inspect.isclass(thing):
                # The constructor of a result is not for users.
                hidden = "()" * (not re.search(r"^\s*(Parameters)\n", thing.__doc__, re.M))
                text += f".. autoclass:: {name}{hidden}\n   :members:\n"
                text += f"   :inherited-members: {FOREIGN_BASES}\n"
            else:
                text += f".. autofunction:: {name}\n"
            (folder / package / f"{page}.rst").write_text(text, encoding="utf-8")
            summary = " ".join(inspect.getdoc(thing).partition("\n\n")[0].split())
            entries += f"   * - :doc:`{name} <{page}>`\n     - {as_prose(summary)}\n"
        tree = "".join(
            f"   {name} <{page_name(name, name[0].isupper())}>\n"
            for name in sorted(names, key=str.lower)
        )
        (folder / package / "index.rst").write_text(
            f"{title}\n{'=' * len(title)}\n\n.. list-table::\n\n{entries}\n"
            f".. toctree::\n   :hidden:\n\n{tree}",
            encoding="utf-8",
        )


def add_contents(app, page, source):
    if page == "index":
        entries = "\n".join(f"reference/{package}/index" for package in sections())
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: Reference\n\n{entries}\n```\n"


def as_prose(line):
    """Docstrings write A* and |x| plainly, for `help()`; reStructuredText would see markup."""
    parts = re.split(r"(`+[^`]+`+)", line)
    parts[::2] = [re.sub(r"[|*]|(?<=\w)_(?!\w)", r"\\\g<0>", part) for part in parts[::2]]
    return "".join(parts)


def escape_docstring(app, what, name, thing, options, lines):
    in_example = False
    for number, line in enumerate(lines):
        in_example = line.lstrip().startswith(">>>") or (in_example and bool(line.strip()))
        if not in_example and not re.match(r"\s*(\*+\w+|\* )", line):
            lines[number] = as_prose(line)


def link_names(app, tree):
    """Link code that can only be a public name: `Series`, `report()` or `networks.load`.

    A bare `load` may as well be an argument, but for the lists of interface.md.
    """
    for node in list(tree.findall(nodes.literal)):
        text = node.astext()
        name = text.removesuffix("()")
        is_listed = app.env.docname == "interface" and is_under_heading(node, PACKAGES)
        is_plain = not (text[:1].isupper() or "." in text or name != text or is_listed)
        is_link = isinstance(node.parent, nodes.reference | addnodes.pending_xref)
        if name in paths() and not is_plain and not is_link:
            link = addnodes.pending_xref(refdomain="py", reftype="obj", reftarget=paths()[name])
            node.replace_self(link)
            link += node
    for link in tree.findall(addnodes.pending_xref):  # the types of parameters
        if link.get("refdomain") == "py" and link["reftarget"][:1].isupper():
            link["reftarget"] = paths().get(link["reftarget"], link["reftarget"])


def is_under_heading(node, headings):
    while not isinstance(node, nodes.section):
        node = node.parent
    return node[0].astext() in headings


def setup(app):
    app.connect("builder-inited", write_pages)
    app.connect("source-read", add_contents, priority=600)  # after the pages of the manual
    app.connect("autodoc-process-docstring", escape_docstring, priority=400)  # before napoleon
    app.connect("doctree-read", link_names)
