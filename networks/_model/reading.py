"""Stations, links, limits and arrivals from what users write, checked."""

import math
import numbers
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from maxplus import LimitError, ModelError
from maxplus._support import folded, is_empty_cell, located, one_of, suggestion
from networks._laws import Discrete, Gamma, Law, law
from networks._laws.exact import as_fraction, brief, nonnegative, positive

from .elements import Limit, Link, Pair, Station
from .keys import LIMIT_KEYS, LINK_KEYS, element_table, has_words, known_keys, station_table

MAX_STATIONS = 10_000
MAX_LINKS = 100_000
MAX_PLACES = 1_000_000  # for each buffer, and each number of cards or servers
MAX_NAME_LENGTH = 1000

_UNLIMITED = ("inf", "infinity", "unlimited", "∞")


def station_name(label: object) -> str:
    """A label as a name: text, without the spaces around it."""
    name = str(label).strip()
    if label is None or not name:
        raise ModelError("a station needs a name that is not empty")
    if len(name) > MAX_NAME_LENGTH:
        raise LimitError(f"the name {brief(name)} is past the limit of {MAX_NAME_LENGTH:,} letters")
    if any(unicodedata.category(c) in ("Cc", "Cs") or c in "\ufffe\uffff" for c in name):
        raise ModelError(f"the name {brief(name)} holds a control character")
    return name


class StationNames:
    """Finds the station that a label means: by its exact name, or else by `folded`."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = dict.fromkeys(names)
        self.alike: dict[str, list[str]] = {}
        for name in self.names:
            self.alike.setdefault(folded(name), []).append(name)

    def find(self, label: object) -> str:
        name = station_name(label)
        matches = [name] if name in self.names else self.alike.get(folded(name), [])
        if len(matches) != 1:
            raise ModelError(f"no such station; {suggestion(name, self.names)}")
        return matches[0]


def read_stations(given: Mapping[Any, Any]) -> dict[str, Station]:
    if not isinstance(given, Mapping):
        raise ModelError(f"stations must map names to service laws, not be {brief(given)}")
    if not given:
        raise ModelError("a network needs at least one station")
    if len(given) > MAX_STATIONS:
        raise LimitError(f"{len(given):,} stations, past the limit of {MAX_STATIONS:,}")
    made: dict[int, tuple[object, Law]] = {}

    def shared_law(spec: object) -> Law:
        """One array or distribution given for many stations is converted once."""
        if id(spec) not in made:
            made[id(spec)] = spec, law(spec)
        return made[id(spec)][1]

    stations = {}
    for label, station in given.items():
        name = station_name(label)
        with located(f'station "{name}"'):
            if name in stations:
                raise ModelError("the name is given twice")
            table = station_table(station)
            cards = table.get("stage_cards")
            stations[name] = Station(
                shared_law(table["service"]),
                _count("servers", table.get("servers", 1), least=1),
                *_breakdowns(table, shared_law),
                _switch("overtaking", table.get("overtaking", False)),
                None if cards is None else _count("stage_cards", cards, least=1),
            )
    return stations


def _breakdowns(
    table: dict[str, Any], read_law: Callable[[object], Law]
) -> tuple[Fraction | None, Law | None]:
    given = [key for key in ("mttr", "repair") if key in table]
    if len(given) == 2:
        raise ModelError(
            "give either mttr (an exponential repair time) or repair (a law), not both"
        )
    if "mtbf" not in table:
        if given:
            raise ModelError(f"{given[0]} needs mtbf, the mean working time between failures")
        return None, None
    if _is_unlimited(table["mtbf"]):
        return None, None
    if not given:
        raise ModelError("mtbf needs mttr, the mean time to repair, or a law as repair")
    if _is_law(table["mtbf"]):
        raise ModelError("mtbf is a number: the working times between failures are exponential")
    mtbf = positive("mtbf", table["mtbf"])
    if "repair" in table:
        with located("repair"):
            return mtbf, read_law(table["repair"])
    if _is_law(mttr := table["mttr"]):
        raise ModelError("mttr is a number; give a law of repair times as repair")
    mean = nonnegative("mttr", mttr)
    return mtbf, Gamma(Fraction(1), 1 / positive("mttr", mean)) if mean else Discrete.constant(0)


def check_arrivals_text(given: object) -> None:
    is_poisson = isinstance(given, str) and folded(given).startswith("poisson")
    if is_poisson or (isinstance(given, Mapping) and has_words(given)):
        raise ModelError(
            'arrivals: give the law of the time between them; "exponential(rate=0.2)" is Poisson'
        )


def read_arrivals(given: object) -> Law | None:
    """The law of the time between arrivals, whose mean must give a rate."""
    if given is None:
        return None
    check_arrivals_text(given)
    with located("arrivals"):
        gaps = law(given)
        if not 0 < gaps.mean < math.inf:
            raise ModelError(
                f"the mean time between arrivals must be above 0 and finite, not {gaps.mean:g}; "
                "if material never runs out, leave arrivals out and ask for a report"
            )
    return gaps


def one_for_each(option: str, given: Any, size: int, element: str) -> list[Any]:
    """An option that is one value for all the elements, or a list with one for each."""
    if isinstance(given, Mapping | set):
        raise ModelError(f"{option}: give one value, or a list with one for each {element}")
    if isinstance(given, str) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
        if given is not None and is_empty_cell(given):  # only in a list does it mean the default
            raise ModelError(f"{option}: expected a finite value, not {brief(given)}")
        return [given] * size
    values = list(islice(given, size + 1))
    if len(values) != size:
        raise ModelError(f"{option}: give one value, or a list of {size}, one for each {element}")
    return values


def links_between(
    ends: list[tuple[Any, Any]], buffers: Any, blocking: Any, delays: Any
) -> list[tuple[Any, ...]]:
    options = {"buffers": buffers, "blocking": blocking, "delays": delays}
    columns = [one_for_each(option, given, len(ends), "link") for option, given in options.items()]
    return [(*pair, *values) for pair, *values in zip(ends, *columns, strict=True)]


def listed(what: str, given: object, most: int, refused: tuple[type, ...] = ()) -> list[Any]:
    """The entries of an iterable, which may be endless."""
    if isinstance(given, refused) or not isinstance(given, Iterable):
        raise ModelError(f"{what} must be a list, not {brief(given)}")
    entries = list(islice(given, most + 1))
    if len(entries) > most:
        raise LimitError(f"the number of {what} is past the limit of {most:,}")
    return entries


def read_pairs(
    kind: str, given: Iterable[Any], read: Callable[[Any, StationNames], Pair], names: StationNames
) -> tuple[Pair, ...]:
    """All the links, or all the limits."""
    if hasattr(given, "columns") and hasattr(given, "to_dict"):  # a data frame with a row for each
        given = given.to_dict("records")
    pairs: dict[tuple[str, str], Pair] = {}
    for entry in listed(f"{kind}s", given, MAX_LINKS, refused=(str, dict)):
        pair = read(entry, names)
        if pairs.setdefault((pair.source, pair.target), pair) is not pair:
            raise ModelError(f'duplicate {kind} from "{pair.source}" to "{pair.target}"')
    return tuple(pairs.values())


def read_link(given: object, names: StationNames) -> Link:
    """From a Link, a table of its keys, or their values in order."""
    source, target, table = _ends("link", given, LINK_KEYS, names)
    with located(f'link from "{source}" to "{target}"'):
        buffer, blocking = table.get("buffer"), table.get("blocking", "after")
        if _is_law(delay := table.get("delay", 0)):
            raise ModelError("a delay is a constant; make a random transport time a station")
        if isinstance(blocking, str):
            blocking = folded(blocking)
        return Link(
            source,
            target,
            None if _is_unlimited(buffer) else _count("buffer", buffer, least=0),
            one_of("blocking", blocking, ("after", "before")),
            nonnegative("delay", delay),
        )


def read_limit(given: object, names: StationNames) -> Limit:
    """From a Limit, a table of its keys, or their values in order."""
    source, target, table = _ends("limit", given, LIMIT_KEYS, names)
    with located(f'limit from "{source}" to "{target}"'):
        if "cards" not in table:
            raise ModelError("the number of cards is missing")
        cards = _count("cards", table["cards"], least=0)
        if not cards:
            raise ModelError("deadlock: with 0 cards no job can start")
        return Limit(source, target, cards)


def _ends(
    kind: str, given: object, keys: tuple[str, ...], names: StationNames
) -> tuple[str, str, dict[str, Any]]:
    given = element_table(given) if isinstance(given, Link | Limit) else _row_table(given, keys)
    written = {folded(str(k)): v for k, v in given.items()} if isinstance(given, Mapping) else {}
    ends = {end: f'{end} "{str(written[end])[:60]}"' for end in keys[:2] if end in written}
    with located(" ".join([kind, *ends.values()])):
        table = known_keys(given, keys)
        for end in ("from", "to"):
            if end not in table:
                raise ModelError(f'the key "{end}" is missing')
            if isinstance(table[end], list | Mapping):
                raise ModelError(f'"{end}" names one station; write one {kind} for each')
    found = []
    for end in ("from", "to"):
        with located(f"{kind} {ends[end]}"):
            found.append(names.find(table[end]))
    return found[0], found[1], table


def _row_table(given: object, keys: tuple[str, ...]) -> object:
    """A row of an edge table under its keys. An empty cell becomes None, which is the default."""
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, tuple | list) and len(given) == 3 and isinstance(given[2], Mapping):
        given = {**given[2], "from": given[0], "to": given[1]}  # an edge as networkx lists it
    if isinstance(given, tuple | list) and len(given) <= len(keys):
        given = dict(zip(keys, given, strict=False))
    if not isinstance(given, Mapping):
        return given
    return {key: None if is_empty_cell(value) else value for key, value in given.items()}


def _is_law(value: object) -> bool:
    return isinstance(value, Law) or (isinstance(value, str) and "(" in value)


def _is_unlimited(buffer: object) -> bool:
    if isinstance(buffer, str):
        return folded(buffer) in _UNLIMITED
    return buffer is None or (
        isinstance(buffer, numbers.Number) and str(buffer).lower() in _UNLIMITED
    )


def _switch(name: str, value: object) -> bool:
    """A boolean, or one of the ways in which graph editors write it."""
    text = folded(str(value)).removesuffix(".0")
    if text not in ("true", "false", "1", "0"):
        raise ModelError(f"{name} must be true or false, not {brief(value)}")
    return text in ("true", "1")


def _count(name: str, value: object, *, least: int) -> int:
    if isinstance(value, str) and re.fullmatch(r"\s*[1-9][0-9]{0,2}\.000\s*", value):
        raise ModelError(f'{name}: the point in "{value}" is ambiguous; write the digits alone')
    with located(name):
        number = as_fraction(value)
    if number.denominator != 1 or number < least:
        raise ModelError(f"{name} must be a whole number of at least {least}, not {brief(value)}")
    if number > MAX_PLACES:
        raise LimitError(f"{name} is {brief(value)}, past the limit of {MAX_PLACES:,}")
    return int(number)
