"""Everything public has a numpy-style docstring that lists exactly its parameters.

That covers the public names, their members, and the classes that those are declared to return.
`python -m tests.test_docstrings` prints what is missing.
"""

import ast
import builtins
import dataclasses
import doctest
import importlib
import inspect
import re

import pytest
from numpydoc.docscrape import NumpyDocString

from tests.public_names import classes_named, exported, public


def listed(section):
    entries = (entry.name or entry.type for entry in section)
    return [name.strip(" *\\") for entry in entries for name in entry.split(",")]


def is_built_by_users(kind):
    """A result is not: it is abstract, or is made from private parts."""
    parts = (
        part
        for parameter in inspect.signature(kind).parameters.values()
        for part in classes_named(parameter.annotation, kind)
    )
    return not inspect.isabstract(kind) and all(part in exported() for part in parts)


def undefined_names(text):
    """What the examples take from their module, so that a reader could not paste them."""
    code = "".join(example.source for example in doctest.DocTestParser().get_examples(text))
    used, known = set(), set(vars(builtins))
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Name):
            (used if isinstance(node.ctx, ast.Load) else known).add(node.id)
        elif isinstance(node, ast.alias):
            known.add(node.asname or node.name.partition(".")[0])
        elif isinstance(node, ast.arg):
            known.add(node.arg)
    return sorted(used - known)


def faults(thing, is_property=False):
    text = inspect.getdoc(thing) if inspect.isfunction(thing) else thing.__doc__
    is_class = inspect.isclass(thing)
    if not text or (is_class and text.startswith(f"{thing.__name__}(")):  # made by a dataclass
        return ["no docstring"]
    if is_property or (is_class and (issubclass(thing, BaseException) or thing not in exported())):
        return []
    parsed, signature = NumpyDocString(text), inspect.signature(thing)
    wanted = [name for name in signature.parameters if not re.match(r"_|(self|cls)$", name)]
    documented = listed(parsed["Parameters"] + parsed["Other Parameters"])
    if is_class and not documented:
        if dataclasses.is_dataclass(thing) or issubclass(thing, tuple):
            documented = [name for name in listed(parsed["Attributes"]) if name in wanted]
        elif not is_built_by_users(thing):
            wanted = []
    found = [f"{name} is not documented" for name in wanted if name not in documented]
    found += [f"{name} is no parameter" for name in documented if name not in wanted]
    found += [f"{entry.name} is not described" for entry in parsed["Parameters"] if not entry.desc]
    returns = not is_class and signature.return_annotation not in (None, "None")
    if returns and not parsed["Returns"] + parsed["Yields"]:
        found.append("no Returns")
    if not any(line.startswith(">>> ") for line in parsed["Examples"]):
        found.append("no Examples")
    return found + [f"{name} is not imported" for name in undefined_names(text)]


def incomplete():
    return {name: found for name, entry in public().items() if (found := faults(*entry))}


def test_public_docstrings_are_complete():
    assert not incomplete()


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("b : ", "c : ", "b is not documented"),
        ("b : ", "b, c : ", "c is no parameter"),
        ("Returns\n-------", "Warns\n-----", "no Returns"),
        (">>> ", "", "no Examples"),
        (">>> ", ">>> scipy; ", "scipy is not imported"),
    ],
)
def test_the_check_finds_faults(old, new, fault):
    def matmul(a, b): ...

    matmul.__doc__ = inspect.getdoc(importlib.import_module("maxplus").matmul)
    assert not faults(matmul)
    matmul.__doc__ = matmul.__doc__.replace(old, new)
    assert fault in faults(matmul)


if __name__ == "__main__":
    for name, found in sorted(incomplete().items()):
        print(name, "; ".join(found), sep=": ")
