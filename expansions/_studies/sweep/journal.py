"""The file in which a sweep keeps its finished rows, so that it can resume.

It is JSON Lines. The first line holds the format and what defines the study, and each other line
one row under the key of its point. A later line replaces an earlier one with the same key.
"""

import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from expansions._output.rows import SweepRow
from maxplus import MaxPlusError
from maxplus._support import StrPath, located, read_bytes, replace_file
from networks import Estimate
from networks._engine import noted

FORMAT = 1
MAX_JOURNAL_BYTES = 200_000_000

_KIND = "maxplus sweep"
_ESTIMATES = ("value", "lower", "upper")
_START_AGAIN = "name another journal, or delete this one to start again"


class Journal:
    """Reads what `path` holds, and changes nothing until `begin`."""

    def __init__(self, path: StrPath) -> None:
        if not isinstance(path, str | os.PathLike):
            raise MaxPlusError(f"journal must be the path of a file, not {path!r}")
        self._path = Path(path)
        self._study: dict[str, Any] | None = None
        self._whole_bytes = 0
        self.rows: dict[str, SweepRow] = {}  # without their settings
        if os.path.exists(path):
            with located(path):
                self._read(read_bytes(path, MAX_JOURNAL_BYTES))

    @property
    def seed(self) -> Any:
        return None if self._study is None else self._study.get("seed")

    def begin(self, study: Mapping[str, Any]) -> None:
        """Start the file, or make sure that it belongs to `study` and drop a torn last line."""
        if self._study is None:
            with replace_file(self._path) as scratch:
                scratch.write_bytes(_line({"kind": _KIND, "format": FORMAT, "study": study}))
            return
        if differing := [name for name in study if self._study.get(name) != study[name]]:
            raise MaxPlusError(
                f"{self._path}: this journal is of a study with a different "
                f"{' and '.join(differing)}; {_START_AGAIN}"
            )
        with self._writing():
            os.truncate(self._path, self._whole_bytes)

    def add(self, key: str, row: SweepRow) -> None:
        with self._writing(), self._path.open("ab") as file:
            file.write(_line({"key": key, **asdict(row)}))

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise MaxPlusError(f"{self._path}: cannot be written: {error.strerror}") from None

    def _read(self, data: bytes) -> None:
        self._whole_bytes = data.rfind(b"\n") + 1
        lines = data[: self._whole_bytes].splitlines()
        opening = _line({"kind": _KIND})[:-2]
        if not lines and opening.startswith(data[: len(opening)]):
            return  # empty, or torn within the first line
        self._study = _read_header(lines[0] if lines else b"")
        for number, line in enumerate(lines[1:], start=2):
            try:
                entry = json.loads(line)
                self.rows[entry["key"]] = _read_row(entry)
            except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
                raise MaxPlusError(
                    f"line {number} is damaged; delete that line, and its point is computed again"
                ) from None


def _read_header(line: bytes) -> dict[str, Any]:
    try:
        header = json.loads(line)
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict) or header.get("kind") != _KIND:
        raise MaxPlusError("this is not the journal of a sweep, and is left as it is")
    if header.get("format") != FORMAT or not isinstance(header.get("study"), dict):
        raise MaxPlusError(
            f"the journal has format {header.get('format')!r}, and this version reads format "
            f"{FORMAT}; {_START_AGAIN}"
        )
    return header["study"]


def _read_row(entry: dict[str, Any]) -> SweepRow:
    estimates = {
        name: None if entry[name] is None else _estimate(entry[name]) for name in _ESTIMATES
    }
    rate, load = (None if entry[name] is None else float(entry[name]) for name in ("rate", "load"))
    return SweepRow({}, rate, load, str(entry["status"]), str(entry["message"]), **estimates)


def _estimate(saved: dict[str, Any]) -> Estimate:
    """Early journals have no basis, which only the wording of their methods can tell."""
    estimate = Estimate(**saved)
    if "basis" in saved:
        return estimate
    if "Padé" in estimate.method:
        doubt = "an earlier version took this error from the series alone, so it may be too small"
        return noted(replace(estimate, basis="unchecked"), doubt)
    if "simulation" in estimate.method:
        return replace(estimate, basis="sampled")
    return estimate if estimate.error else replace(estimate, basis="exact")


def _line(content: Mapping[str, Any]) -> bytes:
    return json.dumps(_strict(content)).encode() + b"\n"


def _strict(value: Any) -> Any:
    """JSON has no infinity, so it becomes the text that `float` reads back."""
    if isinstance(value, Mapping):
        return {key: _strict(entry) for key, entry in value.items()}
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
