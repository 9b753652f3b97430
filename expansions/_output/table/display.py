"""A laid-out table as plain text and HTML."""

import textwrap
from functools import partial

from rich.cells import cell_len

from maxplus._support import html_text

from .layout import WIDTH, Column, Entry, TableLayout, aligned


def as_text(layout: TableLayout) -> str:
    columns = [aligned(column) for column in layout.columns]
    lines = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    rules = ["-" * cell_len(column[0]) for column in columns]
    lines.insert(1, "  ".join([*rules[:-1], rules[-1][: WIDTH // 2]]))
    title = textwrap.fill(layout.title, WIDTH)
    notes = (textwrap.fill(note, WIDTH, subsequent_indent="    ") for note in layout.notes)
    return "\n\n".join(filter(None, (title, "\n".join(lines), "\n".join(notes))))


def as_html(layout: TableLayout) -> str:
    def cell(tag: str, column: Column, content: str) -> str:
        side = "right" if column.numeric else "left"
        return f'<{tag} style="text-align:{side}">{content}</{tag}>'

    def content(entry: Entry) -> str:
        error = entry.error and f" ± {entry.error}"
        return html_text(entry.text + error) + (entry.marks and f"<sup>[{entry.marks}]</sup>")

    head = "".join(cell("th", column, html_text(column.heading)) for column in layout.columns)
    body = "".join(
        "<tr>" + "".join(map(partial(cell, "td"), layout.columns, map(content, row))) + "</tr>"
        for row in layout.rows()
    )
    caption = layout.title and f"<caption>{html_text(layout.title)}</caption>"
    notes = "".join(f"<div><small>{html_text(note)}</small></div>" for note in layout.notes)
    return f"<table>{caption}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{notes}"
