"""Users' text, made safe for LaTeX and HTML."""

import html
import re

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


def escape(text: object) -> str:
    r"""`text` for LaTeX's text mode: a table cell, or the inside of `\text{}`.

    >>> print(escape("R&D_2 at 50%"))
    R\&D\_2 at 50\%
    """
    return re.sub(r"-(?=-)", "-{}", str(text).translate(_REPLACEMENTS))


def html_text(text: object) -> str:
    # A notebook would read text between dollar signs as mathematics.
    return html.escape(str(text)).replace("$", "<span>$</span>")
