"""Users' text, made safe for LaTeX and HTML."""

import html
import re

from .errors import printable

_REPLACEMENTS = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        # Braces keep these from being read as options of the \\ that ends a table row.
        **{character: f"{{{character}}}" for character in "[]*"},
        **{chr(code): " " for code in (*range(32), *range(127, 160))},
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
    }
)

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


def escape(text: object) -> str:
    r"""`text` for LaTeX's text mode: a table cell, or the inside of `\text{}`.

    >>> print(escape("R&D_2 at 50%"))
    R\&D\_2 at 50\%
    """
    return re.sub(r"-(?=-)", "-{}", str(text).translate(_REPLACEMENTS))


def html_text(text: object) -> str:
    # A notebook would read text between dollar signs as mathematics.
    return html.escape(str(text)).replace("$", "<span>$</span>")


class Marked(str):
    """Text that also has a form for LaTeX's text mode. It is printable as it stands."""

    latex: str


def formula(text: str, math: str) -> Marked:
    r"""`text`, which LaTeX sets as `math`.

    >>> phrase("100% of ", formula("W^2", "W^{2}")).latex
    '100\\% of $W^{2}$'
    """
    marked = Marked(printable(text))
    marked.latex = f"${math}$"
    return marked


def phrase(*parts: str) -> Marked:
    """Plain and marked text joined, with both forms kept."""
    shown = [part if isinstance(part, Marked) else printable(part) for part in parts]
    marked = Marked("".join(shown))
    marked.latex = "".join(map(latex_text, shown))
    return marked


def latex_text(text: str) -> str:
    """As `escape`, but with our formulas, signs and quotation marks typeset."""
    if isinstance(text, Marked):
        return text.latex
    text = _LONE_GREEK.sub(lambda found: f"$\\{_GREEK[found[0]]}$", escape(text))
    # TeX prints every " as a closing quote, and babel may make an accent of it.
    return re.sub(r'(?<![^\s(])"', "``", text.translate(_SIGNS)).replace('"', "''")


def scientific(numbers: str) -> str:
    """Numbers such as 2e-05 for LaTeX's math mode."""
    return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", numbers)
