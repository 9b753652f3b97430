"""TOML model files."""

import re
import tomllib
from decimal import Decimal
from itertools import islice, pairwise
from typing import Any

import tomli_w

from maxplus import LimitError, ModelError
from maxplus._support import folded, located, warn
from networks._laws.exact import brief
from networks._model.keys import AT_THE_TOP, known_keys
from networks._model.reading import MAX_LINKS, links_between

from .tables import ModelTables, check_format

_STRING = r"""["](?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?"""
_SECTIONS = ("stations", "links", "line", "limits", "arrivals", "format")
_LINE_KEYS = ("stations", "buffers", "blocking", "delays")
_MAX_TABLES = 300_000


def read_toml(text: str) -> ModelTables:
    document = _merged_sections(_parse(text))
    if "format" in document:
        check_format(document["format"])
    sections = known_keys(document, _SECTIONS)
    stations = sections.get("stations")
    if not stations:
        raise ModelError("no stations; start each with a line such as [stations.cut]")
    if not isinstance(stations, dict):
        raise ModelError("write each station as [stations.NAME], in single brackets")
    for name, table in stations.items():
        _check_dotted_name(name, table)
    for key in ("arrivals", "line"):
        if not isinstance(stations.get(key, {}), dict) and not _is_linked(key, sections):
            warn(f'"{key}" is read as the name of a station; if it is the key, {AT_THE_TOP}')
    links, limits = _entries(sections, "links"), _entries(sections, "limits")
    with located("line"):
        lines = _lines(sections.get("line", []))
        in_lines = (link for line in lines for link in _line_links(line, stations))
        links = [*islice(in_lines, MAX_LINKS + 1), *links]
    return ModelTables(
        stations, links, limits, sections.get("arrivals"), lists_links="links" in sections
    )


def write_toml(tables: ModelTables) -> str:
    top = {"format": tables.format, "arrivals": tables.arrivals}
    if len(tables.stations) > 1 and not tables.links:
        top["links"] = []
    blocks = [tomli_w.dumps({key: value for key, value in top.items() if value is not None})]
    blocks += [tomli_w.dumps({"stations": dict([entry])}) for entry in tables.stations.items()]
    blocks += ["[[links]]\n" + tomli_w.dumps(table) for table in tables.links]
    blocks += ["[[limits]]\n" + tomli_w.dumps(table) for table in tables.limits]
    return "\n".join(blocks)


def _parse(text: str) -> dict[str, Any]:
    _check_structure(text)
    if "\xa0" in text or "\u3000" in text:
        text = re.sub(rf"({_STRING})|[\xa0\u3000]", lambda found: found[1] or " ", text)
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise ModelError(f"not valid TOML: {str(error)[:200]}{_advice(text, str(error))}") from None
    except (RecursionError, ValueError, ArithmeticError):
        raise ModelError("not a model: a value is nested too deeply or is out of range") from None


def _check_structure(text: str) -> None:
    """The parser takes a kilobyte for each table, and the square of its depth for a key."""
    bare = re.sub(rf"{_STRING}|#.*", "", text).replace("[[", "[")
    if re.search(r"(?:\.[^.=,\n]*+){20}", bare):
        raise ModelError("not a model: its keys are nested too deeply")
    if sum(map(bare.count, "[{.")) > _MAX_TABLES:
        raise LimitError(f"the number of tables is past the limit of {_MAX_TABLES:,}")


def _advice(text: str, message: str) -> str:
    """The line that the parser stopped at, and its likely fault."""
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()[:500]
    if not line:
        return ""
    causes = {
        r"[“”„‘’]": "use straight quotes",
        r"=\s*[0-9]+,[0-9]": "write a decimal point, not a comma",
        r"=\s*\.[0-9]": "write a 0 before the point",
        r"=\s*([^\W\d]|[0-9]+\s*/)": "put text, laws and fractions in quotes",
        r'=\s*"[^"]*\(\s*"': "put single quotes around a law that holds double ones",
        r'"[^"]*\\': "write / in a path, or put it in single quotes",
        r"^\[[^\"']*(\w \w|[^\x00-\x7f])": 'put such a name in quotes, as in [stations."my name"]',
    }
    cause = next((f"; {hint}" for pattern, hint in causes.items() if re.search(pattern, line)), "")
    return f": {brief(line)}{cause}"


def _merged_sections(document: dict[str, Any]) -> dict[str, Any]:
    """[Stations.a] and [stations.b] are one section, and so are [[Links]] and [[links]]."""
    merged: dict[str, Any] = {}
    for written, value in document.items():
        key = folded(written)
        if key not in merged:
            merged[key] = value
        elif isinstance(value, list) and isinstance(merged[key], list):
            merged[key] += value
        elif isinstance(value, dict) and isinstance(merged[key], dict):
            for name in value.keys() & merged[key].keys():
                raise ModelError(f'"{name}" is given twice under "{key}"')
            merged[key] |= value
        else:
            raise ModelError(f'the key "{key}" is given twice')
    return merged


def _check_dotted_name(name: str, table: object) -> None:
    for key, value in table.items() if isinstance(table, dict) else ():
        if isinstance(value, dict) and "service" in map(folded, value):
            raise ModelError(f'a name with a dot needs quotes: [stations."{name}.{key}"]')


def _entries(sections: dict[str, Any], key: str) -> list[Any]:
    entries = sections.get(key, [])
    if not isinstance(entries, list):
        raise ModelError(f"write each of the {key} as [[{key}]], in double brackets")
    return entries


def _is_linked(name: str, sections: dict[str, Any]) -> bool:
    links = (link for link in _entries(sections, "links") if isinstance(link, dict))
    return any(folded(str(end)) == name for link in links for end in link.values())


def _lines(given: object) -> list[Any]:
    """The tables of `[line]`, of each `[[line]]`, or of `line = ["first", "second"]`."""
    if not isinstance(given, list):
        return [given]
    return given if all(isinstance(entry, dict) for entry in given) else [{"stations": given}]


def _line_links(line: object, stations: dict[str, Any]) -> list[Any]:
    if isinstance(line, dict):  # A link's own keys, in the singular, mean the same.
        line = {f"{k}s" if f"{k}s" in set(_LINE_KEYS) - set(line) else k: line[k] for k in line}
    table = known_keys(line, _LINE_KEYS)
    names = table["stations"] if "stations" in table else list(stations)
    if not isinstance(names, list) or len(names) < 2:
        raise ModelError('it needs a list of at least two stations, such as ["cut", "mill"]')
    return links_between(list(pairwise(names)), *map(table.get, _LINE_KEYS[1:]))
