"""The keys of a model file: those that each element has, and why some others are refused."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from maxplus import ModelError
from maxplus._support import folded, suggestion
from networks._laws.exact import brief

from .elements import Limit, Link, Station

STATION_KEYS = ("service", "servers", "mtbf", "mttr", "repair", "overtaking", "stage_cards")
LAW_KEYS = ("service", "repair")
LINK_KEYS = ("from", "to", "buffer", "blocking", "delay")
LIMIT_KEYS = ("from", "to", "cards")
_ENDS = {"source": "from", "target": "to"}

NO_LOOPS = "a job that comes back for rework is not (max,+)-linear: each visits a station once"
_NO_ROUTING = "random routing is not (max,+)-linear: every job takes every link"
_NO_PRIORITIES = "priorities are not (max,+)-linear: every station serves jobs in arrival order"
_NO_RATES = 'a service or the arrivals take a law of times, such as "exponential(rate=0.2)"'
AT_THE_TOP = "it belongs at the top of the file, before the first [section]"
_REFUSED = {
    **dict.fromkeys(("probability", "probabilities", "prob", "p", "routing", "split"), _NO_ROUTING),
    **dict.fromkeys(("priority", "priorities", "discipline", "classes"), _NO_PRIORITIES),
    **dict.fromkeys(("rework", "loop", "feedback"), NO_LOOPS),
    "cards": "cards belong to a limit; a station that is a kanban stage has stage_cards",
    **dict.fromkeys(("arrivals", "line"), AT_THE_TOP),
    **dict.fromkeys(
        ("setup", "setups", "setup_time", "changeover"),
        "add the setup to the service; for one in every 20 jobs, use discrete({...}) with "
        "probability 1/20 on the longer time, which takes the setups to fall at random",
    ),
    **dict.fromkeys(
        ("scrap", "scrap_rate", "yield"),
        "every job visits every station; multiply the throughput by the yield if scrap is removed "
        "at the end, or let the service include the time to make a bad part again",
    ),
    **dict.fromkeys(
        ("batch", "batches", "batch_size", "lot", "lot_size"),
        "let one job stand for one batch, and give service times, buffers and arrivals per batch",
    ),
    **dict.fromkeys(
        ("mttf", "availability", "uptime", "failure_rate"),
        "give mtbf, the mean working time between failures, and mttr, the mean time to repair",
    ),
    **dict.fromkeys(("rate", "arrival_rate", "demand"), _NO_RATES),
    "buffer": "a buffer belongs to the link that leads to a station",
}


def known_keys(given: object, keys: tuple[str, ...]) -> dict[str, Any]:
    """A table under its proper keys, whatever their case; None counts as absent."""
    if not isinstance(given, Mapping):
        raise ModelError(f"expected a table with the keys {', '.join(keys)}, not {brief(given)}")
    table = {}
    for written, value in given.items():
        key = folded(str(written))
        if key in _REFUSED and key not in keys:
            raise ModelError(f'"{written}" is refused: {_REFUSED[key]}')
        if key not in keys:
            raise ModelError(f'unknown key "{str(written)[:60]}"; {suggestion(key, keys)}')
        if key in table:
            raise ModelError(f'the key "{key}" is given twice')
        table[key] = value
    return {key: value for key, value in table.items() if value is not None}


def element_table(element: Station | Link | Limit) -> dict[str, Any]:
    """An element under its keys, without the values that are defaults."""
    values = ((field, getattr(element, field.name)) for field in fields(element))
    return {
        _ENDS.get(field.name, field.name): value
        for field, value in values
        if type(value) is not type(field.default) or value != field.default
    }


def station_table(given: object) -> dict[str, Any]:
    """The keys of a station, from a Station, a table of them, or just a service law."""
    if isinstance(given, Station):
        return element_table(given)
    if not isinstance(given, Mapping) or (given and not has_words(given)):
        return {"service": given}
    table = known_keys(given, STATION_KEYS)
    if "service" not in table:
        raise ModelError('no service is given; add one, such as service = "uniform(2, 4)"')
    return table


def has_words(table: Mapping[Any, Any]) -> bool:
    """The keys of a table of atoms, such as {3: 1}, are numbers."""
    return any(isinstance(key, str) and key.strip()[:1].isalpha() for key in table)
