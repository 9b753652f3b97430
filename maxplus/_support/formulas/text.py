"""Expressions as text and LaTeX, in ordinary notation: max and +."""

from collections.abc import Sequence
from fractions import Fraction

from maxplus._support.errors import LimitError

from .nodes import EPSILON, Kind, Node, Number, ordered
from .terms import Term, listed_terms

MOST_SHOWN_TERMS = 64
MOST_SHOWN_SYMBOLS = 600
_OUTLINE_NODES = 40


def shown_terms(nodes: Sequence[Node]) -> list[Term] | None:
    """The terms, if they are few enough to read."""
    try:
        terms = listed_terms(nodes, 8 * MOST_SHOWN_TERMS)  # a part may have more than the whole
    except LimitError:
        return None
    length = sum(len(term.factors) for term in terms)
    return terms if len(terms) <= MOST_SHOWN_TERMS and length <= MOST_SHOWN_SYMBOLS else None


def expression_text(root: Node, latex: bool) -> str:
    terms = shown_terms(ordered(root))
    if terms is None:
        return _outline(root, _OUTLINE_NODES, latex)
    return maximum_text([term_text(term, latex) for term in terms], latex)


def maximum_text(parts: Sequence[str], latex: bool) -> str:
    if len(parts) < 2:
        return parts[0] if parts else number_text(EPSILON, latex)
    return r"\max\left(" + r",\; ".join(parts) + r"\right)" if latex else f"max({', '.join(parts)})"


def term_text(term: Term, latex: bool) -> str:
    parts = [
        (factor, _times(max(factor, -factor), symbol.latex if latex else symbol.name, latex))
        for symbol, factor in term.factors
    ]
    if term.constant or not parts:
        parts.append((term.constant, number_text(max(term.constant, -term.constant), latex)))
    (sign, first), *rest = parts
    return "-" * (sign < 0) + first + "".join(f" {'-' if s < 0 else '+'} {t}" for s, t in rest)


def number_text(number: Number, latex: bool) -> str:
    """A fraction is written as a decimal where a short one is exact."""
    if number == EPSILON:
        return r"\varepsilon" if latex else "ε"
    if not isinstance(number, Fraction) or number.denominator == 1:
        text = str(number).removesuffix(".0")
        return text.replace("e", r"\cdot 10^{") + "}" if latex and "e" in text else text
    if 10**4 % number.denominator == 0 and abs(number) < 10**9:
        return str(float(number))
    return rf"\frac{{{number.numerator}}}{{{number.denominator}}}" if latex else str(number)


def _times(factor: Number, text: str, latex: bool) -> str:
    return text if factor == 1 else number_text(factor, latex) + (r"\," if latex else "·") + text


def _outline(node: Node, room: int, latex: bool) -> str:
    """The top of the DAG, with dots for the rest. `room` falls at each level of the recursion."""
    if node.kind is Kind.CONSTANT:
        return number_text(node.data, latex)
    if node.kind is Kind.SYMBOL:
        return node.data.latex if latex else node.data.name
    if room < 3:
        return r"\dots" if latex else "…"
    branches = max(1, sum(bool(operand.operands) for operand in node.operands))
    parts = [_outline(operand, (room - 2) // branches, latex) for operand in node.operands]
    if node.kind is Kind.MULTIPLE:
        return _times(node.data, f"({parts[0]})", latex)
    return maximum_text(parts, latex) if node.kind is Kind.MAX else " + ".join(parts)
