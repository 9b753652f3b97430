"""Everything public has a numpy-style docstring that lists exactly its parameters.

That covers the public names, their members, and the classes that those are declared to return.
`python tests/test_docstrings.py` prints what is missing.
"""

import dataclasses
import importlib
import inspect
import re
import sys
from functools import cache, cached_property
from pathlib import Path

import pytest
from numpydoc.docscrape import NumpyDocString

PACKAGES = ("maxplus", "networks", "networks.queues", "expansions")
PENDING = Path(__file__).parent / "data" / "pending_docstrings.txt"


def is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] in PACKAGES


@cache
def exported():
    modules = map(importlib.import_module, PACKAGES)
    things = [getattr(module, name) for module in modules for name in module.__all__]
    return [thing for thing in things if callable(thing) and is_ours(thing)]


def classes_named(annotation, function):
    """Our classes in an annotation, which may be text."""
    names = vars(sys.modules[function.__module__])
    found = (names.get(word) for word in re.findall(r"\w+", str(annotation)))
    return [kind for kind in found if inspect.isclass(kind) and is_ours(kind)]


def public():
    """{name: (class, function or getter, whether it is a property)}."""
    found, waiting = {}, [(thing, False) for thing in exported()]
    for thing, is_property in waiting:
        if thing.__qualname__ in found:
            continue
        found[thing.__qualname__] = thing, is_property
        if not inspect.isclass(thing):
            returned = classes_named(thing.__annotations__.get("return"), thing)
            waiting += [(kind, False) for kind in returned]
            continue
        for name, member in inspect.getmembers_static(thing):
            inner = (getattr(member, key, None) for key in ("fget", "func", "__func__"))
            function = next(filter(None, inner), member)
            if name.startswith("_") or not inspect.isfunction(function) or not is_ours(function):
                continue
            if function.__doc__ or not any(hasattr(base, name) for base in thing.__bases__):
                waiting.append((function, isinstance(member, property | cached_property)))
    return found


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
    return found


def incomplete():
    return {name: found for name, entry in public().items() if (found := faults(*entry))}


def test_public_docstrings_are_complete():
    found, pending = incomplete(), set(PENDING.read_text().split())
    assert not {name: found[name] for name in found.keys() - pending}
    assert not pending - found.keys(), f"these are done: take them out of {PENDING.name}"


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("b : ", "c : ", "b is not documented"),
        ("b : ", "b, c : ", "c is no parameter"),
        ("Returns\n-------", "Warns\n-----", "no Returns"),
        (">>> ", "", "no Examples"),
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
