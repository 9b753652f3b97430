"""Loading and saving models."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from maxplus import LimitError, ModelError
from maxplus._support import StrPath, decode, keyword, located, read_bytes, replace_file, warn
from networks._laws.exact import brief
from networks._measured import Folder
from networks._model.layout import Layout

from .graphml import read_graphml, write_graphml
from .tables import to_tables, with_laws_read
from .toml import read_toml, write_toml

MAX_MODEL_BYTES = 4_000_000

Built = TypeVar("Built", bound=Layout)

_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|\ufffd")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]{1,40})["']""")


def read_model(path: StrPath, encoding: str | None, build: Callable[..., Built]) -> Built:
    """What `build` makes of the stations, links, limits and arrivals in a file."""
    _check_path(path)
    if not isinstance(encoding, str | None):
        raise ModelError(f"encoding must be a name such as 'cp1251', not {brief(encoding)}")
    with located(path):
        data = read_bytes(path, MAX_MODEL_BYTES)
        text, guessed = decode(data, encoding or _declared_code_page(data))
        is_graph = text.lstrip().startswith("<")
        tables = read_graphml(text) if is_graph else read_toml(text)
        network = build(*with_laws_read(tables, Folder(Path(path).parent)))
        doubtful = [name for name in network.stations if guessed and not name.isascii()]
        for name in filter(_NOT_WESTERN.search, doubtful):
            raise ModelError(
                f'not UTF-8, and the name "{name}" makes no sense in Windows-1252; '
                f"save it as UTF-8, or name its code page, as in {keyword('encoding', 'cp1251')}"
            )
    if not tables.lists_links:
        _check_linked(network, path, is_graph)
    if doubtful:
        warn(
            f"{path}: not UTF-8, so read as Windows-1252; "
            f'if the name "{doubtful[0]}" looks wrong, save the file as UTF-8'
        )
    return network


def _check_linked(network: Layout, path: StrPath, is_graph: bool) -> None:
    """A station that no link names works in parallel with the rest, which is seldom meant."""
    linked = {name for link in network.links for name in (link.source, link.target)}
    loose = [name for name in network.stations if name not in linked]
    if not loose or len(network.stations) == 1:
        return
    what, remedy = (
        (f'station "{loose[0]}" has no link, so it works in parallel', "add it to a line")
        if linked
        else (
            "the stations have no links, so they all work in parallel",
            "add [line] to put them in the order written",
        )
    )
    advice = f"{remedy}, or [[links]]; if parallel is what you mean, write links = [] at the top"
    warn(f"{path}: {what}; {'add edges to give the order' if is_graph else advice}")


def _declared_code_page(data: bytes) -> str | None:
    """What an XML declaration says, unless an editor has since saved the file another way."""
    declared = _DECLARED_ENCODING.match(data)
    if not declared or declared[1].lower().startswith(b"utf"):
        return None
    try:
        data.decode()
    except UnicodeError:
        return declared[1].decode()
    return None


def write_model(network: Layout, path: StrPath) -> None:
    _check_path(path)
    with located(path):
        write = {".toml": write_toml, ".graphml": write_graphml}.get(Path(path).suffix.lower())
        if write is None:
            raise ModelError("the name of a model file must end in .toml or .graphml")
        folder = Folder(Path(path).parent)
        data = write(to_tables(network, lambda law: law._written(folder))).encode()
        if len(data) > MAX_MODEL_BYTES:
            raise LimitError(f"{len(data):,} bytes would be past the limit of {MAX_MODEL_BYTES:,}")
    with replace_file(path) as scratch:
        scratch.write_bytes(data)


def _check_path(path: object) -> None:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise ModelError(f"expected the path of a model file, not {brief(path)}")
