"""A network as plain tables under the keys of a model file, which every format shares."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from maxplus import ModelError
from maxplus._support import located
from networks._laws import Discrete, Law, Samples, as_fraction
from networks._laws.exact import brief, decimal_of, number_text
from networks._laws.families.measured import Folder
from networks._laws.parser import parse_law
from networks._model.elements import MAX_STATIONS, station_name, station_table
from networks._model.network import Network

FORMAT = 1


class Tables(NamedTuple):
    stations: dict[Any, Any]
    links: list[Any]
    limits: list[Any]


def check_format(given: object) -> None:
    with located("format"):
        number = as_fraction(given)
    if number > FORMAT:
        raise ModelError(
            f"format {number_text(number)} is later than format {FORMAT}, which this version "
            "reads; upgrade maxplus"
        )
    if number != FORMAT:
        raise ModelError(f"format must be {FORMAT}, not {brief(given)}")


def to_network(tables: Tables, folder: Folder) -> Network:
    """The network of a file, whose measured times are looked for from `folder`."""
    if len(tables.stations) > MAX_STATIONS:
        return Network(*tables)  # Refuses before any law is read.
    laws: dict[str, Law] = {}
    stations = {}
    for label, given in tables.stations.items():
        with located(f'station "{station_name(label)}"'):
            table = station_table(given)
            text = table["service"]
            if isinstance(text, list):
                raise ModelError('a list is not a service; write discrete({...}) or samples("...")')
            if isinstance(text, str):
                table["service"] = laws[text] = laws.get(text) or parse_law(text, folder)
            stations[label] = table
    return Network(stations, tables.links, tables.limits)


def to_tables(network: Network, write_law: Callable[[Law], Any]) -> Tables:
    """Defaults are left out. `write_law` gives the entry of any service but a plain constant."""
    stations: dict[str, Any] = {}
    entries: dict[int, Any] = {}
    for name, station in network.stations.items():
        service = station.service
        if id(service) not in entries:
            plain = isinstance(service, Discrete) and not isinstance(service, Samples)
            with located(f'station "{name}"'):
                constant = plain and service.low == service.high
                entries[id(service)] = _number(service.low) if constant else write_law(service)
        stations[name] = {"service": entries[id(service)]}
        if station.servers != 1:
            stations[name]["servers"] = station.servers
    links = []
    for link in network.links:
        table: dict[str, Any] = {"from": link.source, "to": link.target}
        if link.buffer is not None:
            table["buffer"] = link.buffer
        if link.blocking != "after":
            table["blocking"] = link.blocking
        if link.delay:
            table["delay"] = _number(link.delay)
        links.append(table)
    limits = [{"from": x.source, "to": x.target, "cards": x.cards} for x in network.limits]
    return Tables(stations, links, limits)


def _number(value: Fraction) -> int | float | str:
    """A plain number where that loses nothing, and text otherwise."""
    if value.denominator == 1 and value < 2**53:
        return int(value)
    return float(value) if decimal_of(float(value)) == value else number_text(value)
