"""A laid-out table as plain text, HTML and LaTeX."""

import html
import re
import textwrap
from collections.abc import Iterator

from rich.cells import cell_len

from maxplus._latex import escape

from .layout import WIDTH, Column, Entry, Layout, aligned

# The symbols of our own headings and notes, which pdfLaTeX cannot take as text.
_SYMBOLS = str.maketrans(
    {
        "λ": r"$\lambda$",
        "γ": r"$\gamma$",
        "ρ": r"$\rho$",
        "μ": r"$\mu$",
        "θ": r"$\theta$",
        "σ": r"$\sigma$",
        "ξ": r"$\xi$",
        "±": r"$\pm$",
        "≤": r"$\le$",
        "≥": r"$\ge$",
        "→": r"$\to$",
        "∞": r"$\infty$",
        "−": "$-$",
        "⁺": "$^+$",
    }
)


def as_text(layout: Layout) -> str:
    columns = [aligned(column) for column in layout.columns]
    lines = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    rules = ["-" * cell_len(column[0]) for column in columns]
    lines.insert(1, "  ".join([*rules[:-1], rules[-1][: WIDTH // 2]]))
    title = textwrap.fill(layout.title, WIDTH)
    notes = (textwrap.fill(note, WIDTH, subsequent_indent="    ") for note in layout.notes)
    return "\n\n".join(filter(None, (title, "\n".join(lines), "\n".join(notes))))


def as_html(layout: Layout) -> str:
    def cell(tag: str, column: Column, content: str) -> str:
        return (
            f'<{tag} style="text-align:{"right" if column.numeric else "left"}">{content}</{tag}>'
        )

    def content(entry: Entry) -> str:
        error = entry.error and f" ± {entry.error}"
        return _html(entry.text + error) + (entry.marks and f"<sup>[{entry.marks}]</sup>")

    head = "".join(cell("th", column, _html(column.heading)) for column in layout.columns)
    body = "".join(
        "<tr>" + "".join(cell("td", column, content(entry)) for column, entry in row) + "</tr>"
        for row in _rows(layout)
    )
    caption = layout.title and f"<caption>{_html(layout.title)}</caption>"
    notes = "".join(f"<div><small>{_html(note)}</small></div>" for note in layout.notes)
    return f"<table>{caption}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{notes}"


def as_latex(layout: Layout) -> str:
    """A `table` environment that needs no package."""
    alignment = "".join("r" if column.numeric else "l" for column in layout.columns)
    lines = [
        r"\begin{table}",
        r"\centering",
        *([rf"\caption{{{_latex(layout.title)}}}"] if layout.title else []),
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\hline",
        " & ".join(_latex(column.heading) for column in layout.columns) + r" \\",
        r"\hline",
        *(" & ".join(_latex_entry(entry) for _, entry in row) + r" \\" for row in _rows(layout)),
        r"\hline",
        r"\end{tabular}",
        *(rf"\par{{\footnotesize {_latex(note)}\par}}" for note in layout.notes),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _rows(layout: Layout) -> Iterator[list[tuple[Column, Entry]]]:
    for entries in zip(*(column.entries for column in layout.columns), strict=True):
        yield list(zip(layout.columns, entries, strict=True))


def _html(text: str) -> str:
    # A notebook would read text between dollar signs as mathematics.
    return html.escape(text).replace("$", "<span>$</span>")


def _latex(text: str) -> str:
    return escape(text).translate(_SYMBOLS)


def _latex_entry(entry: Entry) -> str:
    marks = entry.marks and rf"\textsuperscript{{{escape(f'[{entry.marks}]')}}}"
    if not entry.number:
        return _latex(entry.text) + marks
    figure = entry.text + (entry.error and rf" \pm {entry.error}")
    figure = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", figure)
    for word, symbol in {"inf": r"\infty", "nan": r"\mathrm{nan}", "%": r"\%"}.items():
        figure = figure.replace(word, symbol)
    return f"${figure}$" + marks
