"""Released calls keep working. After adding a public name, run this file to record it."""

import importlib
import inspect
from pathlib import Path

import pytest

RECORD = Path(__file__).parent / "data" / "interface.txt"
PACKAGES = ("maxplus", "networks", "networks.queues", "expansions")
MARKS = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**", "KEYWORD_ONLY": ":"}


def parameters(thing):
    """Each parameter as a word: `:` before a keyword-only one, `=` after an optional one."""
    try:
        listed = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        MARKS.get(p.kind.name, "") + p.name + "=" * (p.default is not p.empty)
        for p in listed
        if not p.name.startswith("_") and p.name != "self"
    ]


def members(kind):
    for base in kind.__mro__:
        if base.__module__.partition(".")[0] in PACKAGES:
            for name in (*vars(base), *getattr(base, "__annotations__", ())):
                if not name.startswith("_"):
                    yield name, getattr(kind, name, None)


def interface():
    from typer.main import get_command

    from expansions.cli._app import app

    found = {}
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            thing = getattr(module, name)
            found[f"{package}.{name}"] = parameters(thing)
            for member, value in members(thing) if inspect.isclass(thing) else ():
                found[f"{package}.{name}.{member}"] = parameters(value)
    commands = [("command", get_command(app))]
    for path, command in commands:
        commands += [(f"{path}.{n}", c) for n, c in getattr(command, "commands", {}).items()]
        found[path] = [f":{flag}=" for p in command.params for flag in p.opts if flag[0] == "-"]
    return found


def accepts_the_same_calls(old, new):
    def by_position(words):
        return [word.rstrip("=") for word in words if not word.startswith(":")]

    optional = {word.strip(":="): word.endswith("=") or word[0] == "*" for word in new}
    required = {word.strip(":") for word in old if not word.endswith("=")}
    return (
        by_position(new)[: len(by_position(old))] == by_position(old)
        and all(word.strip(":=") in optional for word in old)
        and all(is_optional or name in required for name, is_optional in optional.items())
    )


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        ("a b= :c= :d=", True),
        ("a= b= c=", True),
        ("a b :c=", False),
        ("b= a :c=", False),
        ("a b=", False),
    ],
)
def test_the_comparison(new, accepted):
    assert accepts_the_same_calls(["a", "b=", ":c="], new.split()) == accepted


def test_released_calls_still_work_and_new_ones_are_recorded():
    released = {name: words for name, *words in map(str.split, RECORD.read_text().splitlines())}
    current = interface()
    assert not released.keys() - current.keys()
    assert not [
        name for name in released if not accepts_the_same_calls(released[name], current[name])
    ]
    assert current == released, "record the additions: python tests/test_interface.py"


def test_the_manual_lists_every_public_name():
    page = (Path(__file__).parents[1] / "docs" / "interface.md").read_text(encoding="utf-8")
    names = [name for package in PACKAGES for name in importlib.import_module(package).__all__]
    assert not [name for name in names if f"`{name}`" not in page]


if __name__ == "__main__":
    lines = (" ".join([name, *words]) for name, words in sorted(interface().items()))
    RECORD.write_text("\n".join(lines) + "\n")
