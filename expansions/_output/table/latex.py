"""A laid-out table as LaTeX that needs no package and keeps to the page."""

from rich.cells import cell_len

from maxplus._support import escape, latex_text, phrase, scientific

from .layout import Entry, TableLayout

_ROWS_ON_A_PAGE = 36
_LINE_POINTS = 345  # of the article class
_GAP_POINTS = 8
_DIGIT_POINTS = {r"\normalsize": 5.0, r"\small": 4.6, r"\footnotesize": 4.25}
_SMALLEST = r"\scriptsize"


def as_latex(layout: TableLayout) -> str:
    """A `table` environment, or one for each page: LaTeX would let a long one run off the foot."""
    rows = [" & ".join(map(_entry, row)) + r" \\" for row in layout.rows()]
    alignment = "".join("r" if column.numeric else "l" for column in layout.columns)
    size = _size(layout)
    pages = []
    for first in range(0, len(rows) or 1, _ROWS_ON_A_PAGE):
        title = phrase(layout.title, " (continued)") if first and layout.title else layout.title
        notes = layout.notes if first + _ROWS_ON_A_PAGE >= len(rows) else []
        lines = [
            r"\begin{table}",
            r"\centering",
            *([rf"\caption{{{latex_text(title)}}}\smallskip"] if title else []),
            rf"{size}\setlength{{\tabcolsep}}{{{_GAP_POINTS // 2}pt}}",
            r"\makebox[\linewidth]{%",  # what is still too wide takes from both margins
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\hline",
            " & ".join(latex_text(column.heading) for column in layout.columns) + r" \\",
            r"\hline",
            *rows[first : first + _ROWS_ON_A_PAGE],
            r"\hline",
            r"\end{tabular}}",
            *(rf"\par{{\footnotesize {latex_text(note)}\par}}" for note in notes),
            r"\end{table}",
        ]
        pages.append("\n".join(lines) + "\n")
    return "\\clearpage\n".join(pages)


def _size(layout: TableLayout) -> str:
    """The largest type in which the table should fit a line."""

    def width(entry: Entry) -> int:
        error = entry.error and len(entry.error) + (5 if "e" in entry.error else 2)
        return cell_len(entry.text) + (error or 0) + len(entry.marks)

    digits = sum(max([cell_len(c.heading), *map(width, c.entries)]) for c in layout.columns)
    room = _LINE_POINTS - _GAP_POINTS * len(layout.columns)
    return next((size for size, each in _DIGIT_POINTS.items() if digits * each <= room), _SMALLEST)


def _entry(entry: Entry) -> str:
    marks = entry.marks and rf"\textsuperscript{{{escape(f'[{entry.marks}]')}}}"
    if not entry.number or entry.fraction:
        return latex_text(entry.text) + marks
    number = scientific(entry.text + (entry.error and rf" \pm {entry.error}"))
    number = number.replace(r"\pm 1 \times ", r"\pm ")
    for word, symbol in {"inf": r"\infty", "nan": r"\mathrm{nan}", "%": r"\%"}.items():
        number = number.replace(word, symbol)
    return f"${number}$" + marks
