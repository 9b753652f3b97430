"""The grammar of a law's text: a name with numbers, quoted text, lists and tables as arguments."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple, TypeVar

from maxplus import LimitError, ModelError
from maxplus._support import narrow

from .exact import DECIMAL, as_fraction, brief

MAX_LAW_CHARACTERS = 2_000_000

Item = TypeVar("Item")
Entry = Fraction | str
Pair = tuple[Entry, Entry | tuple[Entry, ...]]
Row = tuple[Fraction, ...]
Argument = Fraction | str | list[Pair] | tuple[Fraction | Row, ...]

# Backslashes are plain characters, as in Windows paths; a quote inside quotes is doubled.
_TEXT = r"""(?P<text>"(?:[^"]|"")*+"|'(?:[^']|'')*+'|[“„][^“”]*[“”]|‘[^’]*’)"""
_TOKEN = re.compile(
    rf"\s*+(?:{_TEXT}|(?P<number>{DECIMAL}(?:\s*+/\s*+{DECIMAL})?)"
    r"|(?P<name>[^\W\d][\w.]*)|(?P<mark>\S))"
)
_QUOTED = re.compile(_TEXT)
_ADDED = r"[-−\d\s.,/]++(?:[eE][-+]?\d++\s*+)?+"


class Call(NamedTuple):
    name: str
    positional: list[Argument]
    named: dict[str, Argument]


def read_call(text: str) -> Call:
    """Split `name(argument, key=argument)`. Nothing is evaluated."""
    if len(text) > MAX_LAW_CHARACTERS:
        raise LimitError(
            f"a law of {len(text):,} characters is past the limit of {MAX_LAW_CHARACTERS:,}; "
            "put measured times in a CSV file and use samples(...)"
        )
    return _Reader(_plain_punctuation(text.strip())).call()


def split_sum(text: str) -> tuple[str | None, str]:
    """The number and the law of `2 + law(...)` or `law(...) + 2`; None if this is no sum."""
    if found := re.match(rf"({_ADDED})[+＋]\s*+(?=[^\W\d])", text):
        return found[1], text[found.end() :]
    call, plus, number = text.rpartition(")")
    if found := re.fullmatch(rf"\s*+[+＋]({_ADDED})", number):
        return found[1], call + plus
    return None, text


def _plain_punctuation(text: str) -> str:
    """Where semicolons part the arguments, a comma between digits is a decimal comma."""
    parts = _QUOTED.split(text)
    semicolons = any(";" in narrow(part) for part in parts[::2])
    for index in range(0, len(parts), 2):
        part = narrow(parts[index])
        if semicolons:
            part = re.sub(r"(?<![0-9])[0-9]++,[0-9]+", _decimal_point, part).replace(";", ",")
        parts[index] = part
    return "".join(parts)


def _decimal_point(match: re.Match[str]) -> str:
    as_fraction(match[0])  # Refuses 1,234, which may be thousands.
    return match[0].replace(",", ".")


class _Reader:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = _TOKEN.finditer(text)
        self.kind, self.word = "", ""
        self.advance()

    def advance(self) -> str:
        word, token = self.word, next(self.tokens, None)
        self.kind = (token and token.lastgroup) or "end"
        self.word = token[self.kind] if token else ""
        return word

    def accept(self, mark: str) -> bool:
        found = self.kind == "mark" and self.word == mark
        if found:
            self.advance()
        return found

    def expect(self, found: bool, wanted: str) -> None:
        if not found:
            seen = "the end" if self.kind == "end" else brief(self.word)
            raise ModelError(f"cannot read {brief(self.text)}: expected {wanted}, found {seen}")

    def call(self) -> Call:
        self.expect(self.kind == "name", "a number or a law such as uniform(2, 4)")
        call = Call(self.advance(), [], {})
        if self.kind == "end":
            return call
        self.expect(self.accept("("), '"("')
        self.items(lambda: self.entry(call), ")")
        self.expect(self.kind == "end", 'nothing after ")"')
        return call

    def entry(self, call: Call) -> None:
        if self.kind != "name":
            self.expect(not call.named, "a named argument after a named one")
            call.positional.append(self.argument())
            return
        key = self.advance()
        if not self.accept("="):
            raise ModelError(
                f"cannot read {brief(self.text)}: {brief(key)} is neither a finite number, "
                "nor quoted text, nor followed by ="
            )
        if key.casefold() in call.named:
            raise ModelError(f"{brief(self.text)} gives {key} twice")
        call.named[key.casefold()] = self.argument()

    def argument(self) -> Argument:
        if self.kind == "text":
            return self.text_or_number()
        if self.accept("["):
            return self.items(
                lambda: self.items(self.number) if self.accept("[") else self.number()
            )
        return list(self.items(self.pair, "}")) if self.accept("{") else self.number()

    def pair(self) -> Pair:
        key = self.text_or_number()
        self.expect(self.accept(":"), '":"')
        return key, self.items(self.text_or_number) if self.accept("[") else self.text_or_number()

    def items(self, item: Callable[[], Item], closing: str = "]") -> tuple[Item, ...]:
        """Whatever `item` reads, parted by commas, up to and including the `closing` mark."""
        found = []
        while not self.accept(closing):
            found.append(item())
            self.expect(self.accept(",") or self.word == closing, f'"," or "{closing}"')
        return tuple(found)

    def text_or_number(self) -> Entry:
        if self.kind != "text":
            self.expect(self.kind != "name", "a finite number or text in quotes")
            return self.number()
        quoted = self.advance()
        return quoted[1:-1].replace(quoted[-1] * 2, quoted[-1])

    def number(self) -> Fraction:
        self.expect(self.kind in ("number", "text"), "a finite number")
        return as_fraction(self.advance().strip("\"'"))
