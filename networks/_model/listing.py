"""The elements of a network as rows, for the command and for notebooks."""

import math
from typing import Any, NamedTuple

from .elements import Station
from .keys import LIMIT_KEYS, LINK_KEYS
from .layout import Layout


class Listing(NamedTuple):
    columns: list[str]
    rows: list[list[Any]]
    title: str


def listings(layout: Layout) -> list[Listing]:
    """Stations, links, limits and arrivals, without the tables and columns that are empty."""
    stations = [{"station": name} | _cells(station) for name, station in layout.stations.items()]
    columns = [key for key in stations[0] if any(row[key] is not None for row in stations)]
    links = [
        [x.source, x.target, math.inf, None, float(x.delay)]
        if x.buffer is None
        else [x.source, x.target, x.buffer, x.blocking, float(x.delay)]
        for x in layout.links
    ]
    gaps = layout.arrivals
    tables = [
        Listing(columns, [[row[key] for key in columns] for row in stations], "Stations"),
        Listing([*LINK_KEYS], links, "Links"),
        Listing(
            [*LIMIT_KEYS], [[x.source, x.target, x.cards] for x in layout.limits], "Card limits"
        ),
        Listing(["arrivals", "rate"], [[gaps._label(), 1 / gaps.mean]] if gaps else [], "Arrivals"),
    ]
    return [table for table in tables if table.rows]


def _cells(station: Station) -> dict[str, Any]:
    service = station.service
    return {
        "service": service._label(),
        "servers": station.servers,
        "least": float(service.low),
        "mean": service.mean,
        "most": float(service.high),
        "overtaking": "yes" if station.overtaking else None,
        "mtbf": station.mtbf and float(station.mtbf),
        "repair": station.repair and station.repair._label(),
        "stage_cards": station.stage_cards,
    }
