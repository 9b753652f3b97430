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


def write_pages(app):
    shutil.rmtree(app.srcdir / "reference", ignore_errors=True)
    for package, names in sections().items():
        folder = app.srcdir / "reference" / package
        folder.mkdir(parents=True)
        rows = contents = ""
        for name in sorted(names, key=str.lower):
            module = names[name].rpartition(".")[0]
            thing = getattr(importlib.import_module(module), name)
            # `bounds` and `Bounds` must not share a file where file names ignore case.
            page = f"class-{name}" if inspect.isclass(thing) else name
            title = name if package == RETURNED else names[name]
            write(folder / page, title, f".. currentmodule:: {module}\n\n{directive(name, thing)}")
            summary = " ".join(inspect.getdoc(thing).partition("\n\n")[0].split())
            rows += f"   * - :doc:`{name} <{page}>`\n     - {as_prose(summary)}\n"
            contents += f"   {name} <{page}>\n"
        write(
            folder / "index",
            "Returned objects" if package == RETURNED else package,
            f".. list-table::\n\n{rows}\n.. toctree::\n   :hidden:\n\n{contents}",
        )


def write(page, title, text):
    page.with_suffix(".rst").write_text(f"{title}\n{'=' * len(title)}\n\n{text}", encoding="utf-8")


def directive(name, thing):
    if not inspect.isclass(thing):
        return f".. autofunction:: {name}\n"
    for field in getattr(thing, "_fields", ()):  # else "Alias for field number 0" hides its entry
        getattr(thing, field).__doc__ = None
    is_built_by_users = re.search(r"^\s*Parameters\n", thing.__doc__, re.M)
    return (
        f".. autoclass:: {name}{'' if is_built_by_users else '()'}\n"
        f"   :members:\n   :inherited-members: {FOREIGN_BASES}\n"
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
            node.replace_self(link(name, node.deepcopy()))


def link_types(app, tree):
    """Link our classes where numpydoc lists parameters, attributes, results and errors."""
    for term in tree.findall(lambda node: isinstance(node, nodes.term | nodes.classifier)):
        for text in list(term.findall(nodes.Text)):
            words = re.split(r"(\w+)", text)
            parts = [
                link(word, nodes.Text(word))
                if word in paths() and not word.islower()
                else nodes.Text(word)
                for word in words
            ]
            text.parent.replace(text, parts)


def link(name, shown):
    return addnodes.pending_xref("", shown, refdomain="py", reftype="obj", reftarget=paths()[name])


def is_under_heading(node, headings):
    while not isinstance(node, nodes.section):
        node = node.parent
    return node[0].astext() in headings


def setup(app):
    app.connect("builder-inited", write_pages)
    app.connect("source-read", add_contents, priority=600)  # after the pages of the manual
    app.connect("autodoc-process-docstring", escape_docstring, priority=400)  # before numpydoc
    app.connect("doctree-read", link_names)
    app.connect("doctree-read", link_types)
