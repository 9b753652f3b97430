"""Ready-made networks."""

import math
import numbers
from collections.abc import Iterable, Mapping
from itertools import count, islice, pairwise
from typing import Any, cast

from maxplus import ModelError
from maxplus._support import is_empty_cell, located, suggestion
from networks._laws.exact import brief
from networks._model.keys import station_table
from networks._model.reading import MAX_STATIONS, links_between, one_for_each

from .network import Network

Services = Iterable[Any] | Mapping[Any, Any]
Ends = list[tuple[Any, Any]]

_STATION_OPTIONS = ("servers", "overtaking", "mtbf", "mttr", "repair", "stage_cards")


def tandem(
    services: Services,
    *,
    buffers: Any = None,
    blocking: Any = "after",
    delays: Any = 0,
    servers: Any = 1,
    overtaking: Any = False,
    mtbf: Any = None,
    mttr: Any = None,
    repair: Any = None,
    arrivals: Any = None,
) -> Network:
    """Stations in a line.

    Each option but `arrivals` is one value for all, or a list with one for each link or station.
    An option of stations may also map some of their names to values.

    Parameters
    ----------
    services : list or mapping
        For each station a service law, or a table with the keys of a model file. The stations are
        named s1, s2, … unless this is a mapping from names.
    buffers : int, None or list, optional
        The waiting places on each link; None is unlimited.
    blocking : {"after", "before"} or list, optional
        Whether a full buffer holds a job after its service, or keeps it from starting.
    delays : float or list, optional
        The constant transport time on each link.
    servers : int or list, optional
        The parallel machines at each station.
    overtaking : bool or list, optional
        Whether jobs may pass each other at parallel machines.
    mtbf : float, None or list, optional
        The mean working time between failures; None for a station that never fails.
    mttr : float or list, optional
        The mean of an exponential time to repair.
    repair : law or list, optional
        The law of the time to repair; give it instead of `mttr`.
    arrivals : law, optional
        The time between arrivals. Without it, arrivals are Poisson.

    Returns
    -------
    Network

    Raises
    ------
    ModelError
        If a law or an option is invalid, or a list has the wrong length.

    Examples
    --------
    >>> from networks import tandem
    >>> tandem(["uniform(2, 4)", 3, "exponential(mean=2)"], buffers=[1, None])
    <Network of 3 stations, 2 links>
    """
    stations = _named(services)
    options = servers, overtaking, mtbf, mttr, repair
    return _network(
        stations, list(pairwise(stations)), [], (buffers, blocking, delays), options, arrivals
    )


def kanban(
    services: Services,
    cards: Any,
    *,
    buffers: Any = None,
    blocking: Any = "after",
    delays: Any = 0,
    servers: Any = 1,
    overtaking: Any = False,
    mtbf: Any = None,
    mttr: Any = None,
    repair: Any = None,
    arrivals: Any = None,
    stages: bool = False,
) -> Network:
    """A `tandem` line whose work in process is limited by cards, station by station.

    Parameters
    ----------
    services : list or mapping
        As in `tandem`.
    cards : int or list
        One number for all, or a list with one for each link (for each station with `stages`).
    stages : bool, optional
        If true, each station is a stage in the sense of Mitra and Mitrani: a job holds one of its
        cards while it waits for the machine, is served, and waits to enter the next stage. If
        false, there is a loop of cards around each pair of neighbours: a job takes a card to start
        at a station, and gives it back on leaving the next one.
    buffers, blocking, delays, servers, overtaking, mtbf, mttr, repair, arrivals : optional
        As in `tandem`.

    Returns
    -------
    Network

    Raises
    ------
    ModelError
        If a law or an option is invalid, or a list has the wrong length.

    Examples
    --------
    >>> from networks import kanban
    >>> kanban([2, 3, 1], cards=[2, 3])
    <Network of 3 stations, 2 links, 2 limits>
    >>> kanban([2, 3, 1], cards=[2, 3, 1], stages=True).stations["s2"].stage_cards
    3
    """
    stations = _named(services)
    ends = list(pairwise(stations))
    limits = []
    options: tuple[Any, ...] = servers, overtaking, mtbf, mttr, repair
    if stages:
        counts = _for_each_station("cards", cards, stations)
        if None in counts:
            raise ModelError("cards: every stage needs a number of them")
        options = (*options, counts)
    elif not ends:
        raise ModelError("a kanban line needs at least two stations")
    else:
        counts = one_for_each("cards", cards, len(ends), "pair of neighbouring stations")
        limits = [(*pair, number) for pair, number in zip(ends, counts, strict=True)]
    return _network(stations, ends, limits, (buffers, blocking, delays), options, arrivals)


def conwip(
    services: Services,
    cards: int,
    *,
    buffers: Any = None,
    blocking: Any = "after",
    delays: Any = 0,
    servers: Any = 1,
    overtaking: Any = False,
    mtbf: Any = None,
    mttr: Any = None,
    repair: Any = None,
    arrivals: Any = None,
) -> Network:
    """A `tandem` line that holds at most `cards` jobs, from the first start to the last leaving.

    Parameters
    ----------
    services : list or mapping
        As in `tandem`.
    cards : int
        The most jobs in the line.
    buffers, blocking, delays, servers, overtaking, mtbf, mttr, repair, arrivals : optional
        As in `tandem`.

    Returns
    -------
    Network

    Raises
    ------
    ModelError
        If a law or an option is invalid, or a list has the wrong length.

    Examples
    --------
    >>> from networks import conwip
    >>> conwip([2, 3, 1], cards=2).limits
    (Limit(source='s1', target='s3', cards=2),)
    """
    stations = _named(services)
    names = list(stations)
    limits = [(names[0], names[-1], cards)]
    options = servers, overtaking, mtbf, mttr, repair
    return _network(
        stations, list(pairwise(names)), limits, (buffers, blocking, delays), options, arrivals
    )


def fork_join(
    services: Services,
    *,
    fork: Any = None,
    join: Any = None,
    buffers: Any = None,
    blocking: Any = "after",
    delays: Any = 0,
    servers: Any = 1,
    overtaking: Any = False,
    mtbf: Any = None,
    mttr: Any = None,
    repair: Any = None,
    arrivals: Any = None,
) -> Network:
    """Parallel branches that each get a part of every job; the sojourn ends with the last part.

    Parameters
    ----------
    services : list or mapping
        The branches. Each is a service law, or a list of them in series.
    fork, join : law, optional
        The services of stations of those names, before and after the branches.
    buffers, blocking, delays, servers, overtaking, mtbf, mttr, repair, arrivals : optional
        As in `tandem`. Lists of links go branch by branch.

    Returns
    -------
    Network

    Raises
    ------
    ModelError
        If a law or an option is invalid, or a list has the wrong length.

    Examples
    --------
    >>> from networks import fork_join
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
    options = servers, overtaking, mtbf, mttr, repair
    return _network(stations | last, ends, [], (buffers, blocking, delays), options, arrivals)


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


def _for_each_station(key: str, option: Any, stations: dict[Any, Any]) -> list[Any]:
    if not isinstance(option, Mapping):
        return one_for_each(key, option, len(stations), "station")
    if key == "repair" and not any(name in option for name in stations):  # a table of atoms
        return [option] * len(stations)
    for name in option.keys() - stations.keys():
        raise ModelError(f'{key}: no station "{name}"; {suggestion(name, map(str, stations))}')
    return [option.get(name) for name in stations]


def _network(
    stations: dict[Any, Any],
    ends: Ends,
    limits: list[Any],
    link_options: tuple[Any, Any, Any],
    station_options: tuple[Any, ...],
    arrivals: Any,
) -> Network:
    """The options come in the order of the keywords. A station's own table goes before them."""
    given = dict(zip(_STATION_OPTIONS, station_options, strict=False))
    columns = {key: _for_each_station(key, given[key], stations) for key in given}
    for key in ("mttr", "repair"):  # One value for all serves only the stations that have an mtbf.
        if given["mtbf"] is not None and given[key] is not None and columns[key][0] is given[key]:
            columns["mtbf"] = [math.inf if is_empty_cell(x) else x for x in columns["mtbf"]]
    tables = {}
    for index, (name, station) in enumerate(stations.items()):
        with located(f'station "{name}"'):
            tables[name] = {key: columns[key][index] for key in columns} | station_table(station)
    return Network(tables, links_between(ends, *link_options), limits, arrivals)
