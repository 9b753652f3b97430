"""A network as HTML tables, for notebooks."""

import math
from collections.abc import Iterable

from maxplus._support import html_text
from networks._model.layout import Layout
from networks._model.listing import Listing, listings

_ROWS_SHOWN = 40


def network_html(layout: Layout) -> str:
    return "".join(map(_table, listings(layout)))


def _table(listing: Listing) -> str:
    def row(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html_text(_text(c))}</{tag}>" for c in cells) + "</tr>"

    rows = listing.rows
    if len(rows) > _ROWS_SHOWN:
        rows = [*rows[:_ROWS_SHOWN], [f"… {len(rows) - _ROWS_SHOWN:,} more"]]
    body = "".join(row("td", cells) for cells in rows)
    return f"<table>{row('th', listing.columns)}{body}</table>"


def _text(cell: object) -> object:
    if isinstance(cell, float):
        return "∞" if cell == math.inf else f"{cell:.6g}"
    return "" if cell is None else cell
