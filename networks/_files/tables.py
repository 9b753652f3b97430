"""A network as plain tables under the keys of a model file, which every format shares."""

from collections.abc import Callable
from contextlib import nullcontext
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from maxplus import ModelError
from maxplus._support import located
from networks._laws import Discrete, Law, Samples
from networks._laws.exact import as_fraction, brief, decimal_of, number_text
from networks._laws.reading.parser import parse_law
from networks._measured import Folder
from networks._model.elements import is_exponential
from networks._model.keys import LAW_KEYS, STATION_KEYS, element_table, station_table
from networks._model.layout import Layout
from networks._model.reading import MAX_STATIONS, check_arrivals_text, station_name

FORMAT = 2  # the latest


class ModelTables(NamedTuple):
    stations: dict[Any, Any]
    links: list[Any]
    limits: list[Any]
    arrivals: Any = None
    format: int = 1  # the earliest that can hold these tables, so that older versions open them
    lists_links: bool = False  # so that a file without any is known to mean it


def check_format(given: object) -> None:
    with located("format"):
        number = as_fraction(given)
    if number > FORMAT:
        raise ModelError(
            f"format {number_text(number)} is later than format {FORMAT}, which this version "
            "reads; upgrade maxplus"
        )
    if number not in range(1, FORMAT + 1):
        raise ModelError(f"format must be 1 or {FORMAT}, not {brief(given)}")


def with_laws_read(tables: ModelTables, folder: Folder) -> tuple[Any, ...]:
    """The arguments of a network. Files of measured times are looked for from `folder`."""
    if len(tables.stations) > MAX_STATIONS:
        return (tables.stations,)  # These are refused before any law is read.
    parsed = cache(lambda text: parse_law(text, folder))

    def read_law(key: str, entry: object) -> object:
        with nullcontext() if key == "service" else located(key):
            if isinstance(entry, list):
                what = "service" if key == "service" else "law"
                raise ModelError(
                    f'a list is not a {what}; write discrete({{...}}) or samples("...")'
                )
            return parsed(entry) if isinstance(entry, str) else entry

    check_arrivals_text(tables.arrivals)
    stations = {}
    for label, given in tables.stations.items():
        with located(f'station "{station_name(label)}"'):
            table = station_table(given)
            stations[label] = table | {k: read_law(k, table[k]) for k in LAW_KEYS if k in table}
    return stations, tables.links, tables.limits, read_law("arrivals", tables.arrivals)


def to_tables(network: Layout, write_law: Callable[[Law], Any]) -> ModelTables:
    """Defaults are left out. `write_law` gives the entry of any law but a plain constant."""
    entries: dict[int, Any] = {}

    def entry(value: object) -> Any:
        if not isinstance(value, Law):
            return _number(value) if isinstance(value, Fraction) else value
        if id(value) not in entries:
            plain = isinstance(value, Discrete) and not isinstance(value, Samples)
            constant = plain and value.low == value.high
            entries[id(value)] = _number(value.low) if constant else write_law(value)
        return entries[id(value)]

    stations: dict[str, Any] = {}
    for name, station in network.stations.items():
        with located(f'station "{name}"'):
            table = element_table(station)
            if station.repair is not None and is_exponential(station.repair):
                table["mttr"] = table.pop("repair").rational_mean
            stations[name] = {key: entry(table[key]) for key in STATION_KEYS if key in table}
    links, limits = (
        [{key: entry(value) for key, value in element_table(pair).items()} for pair in pairs]
        for pairs in (network.links, network.limits)
    )
    with located("arrivals"):
        arrivals = entry(network.arrivals)
    keys = {key for table in stations.values() for key in table}
    formats = [station.service._format() for station in network.stations.values()]
    is_first = arrivals is None and keys <= {"service", "servers"}
    return ModelTables(stations, links, limits, arrivals, max(formats) if is_first else FORMAT)


def _number(value: Fraction) -> int | float | str:
    """A plain number where that loses nothing, and text otherwise."""
    if value.denominator == 1 and value < 2**53:
        return int(value)
    return float(value) if decimal_of(float(value)) == value else number_text(value)
