"""Everything public: the exported names, their members, and the classes that those return.

The docstring check and the manual's reference both start from here.
"""

import importlib
import inspect
import re
import sys
from functools import cache, cached_property

PACKAGES = ("maxplus", "networks", "networks.queues", "expansions")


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
