"""Ready-made networks."""

import numbers
from collections.abc import Iterable, Mapping
from itertools import count, islice, pairwise
from typing import Any, cast

from maxplus import ModelError
from maxplus._support import is_empty_cell, located
from networks._laws.exact import brief
from networks._model.elements import MAX_STATIONS, station_table

from .network import Network

Services = Iterable[Any] | Mapping[Any, Any]
Ends = list[tuple[Any, Any]]


def tandem(
    services: Services,
    *,
    buffers: Any = None,
    blocking: Any = "after",
    delays: Any = 0,
    servers: Any = 1,
) -> Network:
    """Stations in a line, named s1, s2, … unless `services` is a mapping from names.

    `buffers`, `blocking` and `delays` are one value for all links or a list with one for each, and
    `servers` likewise for the stations. A buffer of None is unlimited.

    >>> tandem(["uniform(2, 4)", 3, "exponential(mean=2)"], buffers=[1, None])
    <Network of 3 stations, 2 links>
    """
    stations = _named(services)
    return _network(stations, list(pairwise(stations)), [], buffers, blocking, delays, servers)


def kanban(
    services: Services,
    cards: Any,
    *,
    buffers: Any = None,
    blocking: Any = "after",
    delays: Any = 0,
    servers: Any = 1,
) -> Network:
    """A `tandem` line with a loop of cards around each pair of neighbours.

    A job takes a card to start at a station, and gives it back on leaving the next one. `cards` is
    one number, or a list with one for each link.

    >>> kanban([2, 3, 1], cards=[2, 3])
    <Network of 3 stations, 2 links, 2 limits>
    """
    stations = _named(services)
    if len(stations) < 2:
        raise ModelError("a kanban line needs at least two stations")
    ends = list(pairwise(stations))
    counts = _each("cards", cards, len(ends), "pair of neighbouring stations")
    limits = [(*pair, number) for pair, number in zip(ends, counts, strict=True)]
    return _network(stations, ends, limits, buffers, blocking, delays, servers)


def conwip(
    services: Services,
    cards: int,
    *,
    buffers: Any = None,
    blocking: Any = "after",
    delays: Any = 0,
    servers: Any = 1,
) -> Network:
    """A `tandem` line that holds at most `cards` jobs, from the first start to the last leaving.

    >>> conwip([2, 3, 1], cards=2).limits
    (Limit(source='s1', target='s3', cards=2),)
    """
    stations = _named(services)
    names = list(stations)
    limits = [(names[0], names[-1], cards)]
    return _network(stations, list(pairwise(names)), limits, buffers, blocking, delays, servers)


def fork_join(
    services: Services,
    *,
    fork: Any = None,
    join: Any = None,
    buffers: Any = None,
    blocking: Any = "after",
    delays: Any = 0,
    servers: Any = 1,
) -> Network:
    """Parallel branches that each get a part of every job; the sojourn ends with the last part.

    A branch is a service law, or a list of them in series. `fork` and `join` are the services of
    stations of those names before and after the branches. Other options are as in `tandem`, with
    the links listed branch by branch.

    >>> list(fork_join(["uniform(2, 4)", "uniform(3, 5)"], join="uniform(1, 6)").stations)
    ['s1', 's2', 'join']
    """
    first, last = (
        {} if law is None else {name: law} for name, law in [("fork", fork), ("join", join)]
    )
    serial = (f"s{number}" for number in count(1))
    stations: dict[Any, Any] = dict(first)
    ends: Ends = []
    for label, branch in _named(services).items():
        laws = _in_series(branch)
        if not _has_names(services):
            names = list(islice(serial, len(laws)))
        else:
            names = [f"{label}{i + 1}" for i in range(len(laws))] if laws[1:] else [label]
        for name, law in zip(names, laws, strict=True):
            if name in stations or name in last:
                raise ModelError(f'station "{name}": the name is given twice')
            stations[name] = law
        ends += pairwise([*first, *names, *last])
    if not ends and buffers is not None:
        raise ModelError("buffers lie on links, and there are none without fork= or join=")
    return _network(stations | last, ends, [], buffers, blocking, delays, servers)


def _in_series(branch: Any) -> list[Any]:
    if not isinstance(branch, list | tuple):
        return [branch]
    if len(branch) != 1 and all(isinstance(entry, numbers.Number) for entry in branch):
        raise ModelError(
            f"the branch {brief(branch)} is ambiguous: write samples([...]) for measured times, "
            'or quote the numbers, as in ["2", "3"], for constant stations in series'
        )
    return list(branch)


def _has_names(services: Any) -> bool:
    """A mapping, a data frame with a column for each station, or a series labelled by text."""
    if isinstance(services, Mapping) or hasattr(services, "columns"):
        return hasattr(services, "keys")
    labels = services.keys() if hasattr(services, "keys") else [0]
    return all(isinstance(label, str) for label in labels)


def _named(services: Services) -> dict[Any, Any]:
    if isinstance(services, str | bytes | set) or not isinstance(services, Iterable):
        raise ModelError(f"expected a list with a service for each station, not {brief(services)}")
    if _has_names(services):
        stations = dict(services)
        if len(stations) < len(list(cast(Mapping, services).keys())):
            raise ModelError("two stations have the same name")
    else:
        stations = {f"s{i}": law for i, law in enumerate(islice(services, MAX_STATIONS + 1), 1)}
    if not stations:
        raise ModelError("a network needs at least one station")
    return stations


def _each(option: str, given: Any, size: int, element: str) -> list[Any]:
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


def _network(
    stations: dict[Any, Any],
    ends: Ends,
    limits: list[Any],
    buffers: Any,
    blocking: Any,
    delays: Any,
    servers: Any,
) -> Network:
    options = {"buffers": buffers, "blocking": blocking, "delays": delays}
    columns = [_each(option, given, len(ends), "link") for option, given in options.items()]
    links = [(*pair, *values) for pair, *values in zip(ends, *columns, strict=True)]
    counts = _each("servers", servers, len(stations), "station")
    tables = {}
    for (name, given), number in zip(stations.items(), counts, strict=True):
        with located(f'station "{name}"'):
            tables[name] = {"servers": number} | station_table(given)
    return Network(tables, links, limits)
