"""A network as HTML tables, for notebooks."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from maxplus._support import html_text
from networks._laws.exact import number_text

from .elements import LIMIT_KEYS, LINK_KEYS, STATION_KEYS

if TYPE_CHECKING:
    from .network import Network

_ROWS_SHOWN = 40


def network_html(network: "Network") -> str:
    stations = [(name, s.service._label(), s.servers) for name, s in network.stations.items()]
    links = [
        (x.source, x.target, "∞", "", number_text(x.delay))
        if x.buffer is None
        else (x.source, x.target, x.buffer, x.blocking, number_text(x.delay))
        for x in network.links
    ]
    limits = [(x.source, x.target, x.cards) for x in network.limits]
    return (
        _table(("station", *STATION_KEYS[:2]), stations)
        + _table(LINK_KEYS, links)
        + _table(LIMIT_KEYS, limits)
    )


def _table(headings: Iterable[str], rows: list[Any]) -> str:
    def row(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html_text(cell)}</{tag}>" for cell in cells) + "</tr>"

    if len(rows) > _ROWS_SHOWN:
        rows = [*rows[:_ROWS_SHOWN], [f"… {len(rows) - _ROWS_SHOWN:,} more"]]
    body = "".join(row("td", cells) for cells in rows)
    return f"<table>{row('th', headings)}{body}</table>" if rows else ""
