"""A laid-out table as LaTeX that needs no package and keeps to the page."""

import re

from rich.cells import cell_len

from maxplus._support import escape

from .layout import Entry, Layout

# The symbols of our own headings and notes, which pdfLaTeX cannot take as text.
_GREEK = {
    "λ": "lambda",
    "γ": "gamma",
    "ρ": "rho",
    "μ": "mu",
    "θ": "theta",
    "σ": "sigma",
    "ξ": "xi",
}
_SIGNS = str.maketrans(
    {
        "±": r"$\pm$",
        "≤": r"$\le$",
        "≥": r"$\ge$",
        "→": r"$\to$",
        "∞": r"$\infty$",
        "−": "$-$",
        "⁺": "$^+$",
    }
)
_LONE_GREEK = re.compile(rf"(?<![^\W\d])[{''.join(_GREEK)}](?![^\W\d])")  # not one of a word
_POWER = re.compile(r"(E\{\[\}W|Coefficients of rate)\\textasciicircum\{\}(\d+|k)")

_ROWS_ON_A_PAGE = 36
_LINE_POINTS = 345  # of the article class
_GAP_POINTS = 8
_DIGIT_POINTS = {r"\normalsize": 5.0, r"\small": 4.6, r"\footnotesize": 4.25}
_SMALLEST = r"\scriptsize"


def as_latex(layout: Layout) -> str:
    """A `table` environment, or one for each page: LaTeX would let a long one run off the foot."""
    rows = [" & ".join(map(_entry, row)) + r" \\" for row in layout.rows()]
    alignment = "".join("r" if column.numeric else "l" for column in layout.columns)
    size = _size(layout)
    pages = []
    for first in range(0, len(rows) or 1, _ROWS_ON_A_PAGE):
        title = f"{layout.title} (continued)" if first and layout.title else layout.title
        notes = layout.notes if first + _ROWS_ON_A_PAGE >= len(rows) else []
        lines = [
            r"\begin{table}",
            r"\centering",
            *([rf"\caption{{{_text(title)}}}\smallskip"] if title else []),
            rf"{size}\setlength{{\tabcolsep}}{{{_GAP_POINTS // 2}pt}}",
            r"\makebox[\linewidth]{%",  # what is still too wide takes from both margins
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\hline",
            " & ".join(_text(column.heading) for column in layout.columns) + r" \\",
            r"\hline",
            *rows[first : first + _ROWS_ON_A_PAGE],
            r"\hline",
            r"\end{tabular}}",
            *(rf"\par{{\footnotesize {_text(note)}\par}}" for note in notes),
            r"\end{table}",
        ]
        pages.append("\n".join(lines) + "\n")
    return "\\clearpage\n".join(pages)


def _size(layout: Layout) -> str:
    """The largest type in which the table should fit a line."""

    def width(entry: Entry) -> int:
        error = entry.error and len(entry.error) + (5 if "e" in entry.error else 2)
        return cell_len(entry.text) + (error or 0) + len(entry.marks)

    digits = sum(max([cell_len(c.heading), *map(width, c.entries)]) for c in layout.columns)
    room = _LINE_POINTS - _GAP_POINTS * len(layout.columns)
    return next((size for size, each in _DIGIT_POINTS.items() if digits * each <= room), _SMALLEST)


def _text(text: str) -> str:
    text = _LONE_GREEK.sub(lambda found: f"$\\{_GREEK[found[0]]}$", escape(text))
    text = _POWER.sub(r"\1$^{\2}$", text.translate(_SIGNS))
    # TeX prints every " as a closing quote, and babel may make an accent of it.
    return re.sub(r'(?<![^\s(])"', "``", text).replace('"', "''")


def _entry(entry: Entry) -> str:
    marks = entry.marks and rf"\textsuperscript{{{escape(f'[{entry.marks}]')}}}"
    if not entry.number:
        return _text(entry.text) + marks
    figure = entry.text + (entry.error and rf" \pm {entry.error}")
    figure = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", figure)
    figure = figure.replace(r"\pm 1 \times ", r"\pm ")
    for word, symbol in {"inf": r"\infty", "nan": r"\mathrm{nan}", "%": r"\%"}.items():
        figure = figure.replace(word, symbol)
    return f"${figure}$" + marks
