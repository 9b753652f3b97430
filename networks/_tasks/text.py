"""D_n as text or LaTeX: a list of paths where that is short, and a recursion otherwise."""

from collections.abc import Sequence
from typing import TypeVar

from maxplus._support import Term, escape, maximum_text, number_text, term_text
from networks._engine.recursion import ARRIVAL

from .named_recursion import NamedRecursion, service_symbol

Item = TypeVar("Item")
Gap = TypeVar("Gap")

_LINE_WIDTH = 80
_MOST_EQUATIONS = 24
_MOST_ARCS = 6  # in one equation


def paths_text(terms: Sequence[Term], n: int, latex: bool) -> str:
    name = f"D_{{{n}}}" if latex else f"D_{n}"
    sums = [term_text(term, latex) for term in terms]
    if len(terms) < 2 or sum(len(term_text(term, False)) for term in terms) <= _LINE_WIDTH:
        return f"{name} = {maximum_text(sums, latex)}"
    if latex:
        rows = ", \\\\\n".join(f"& {text}" for text in sums)
        return f"{name} = \\max\\left\\{{\\begin{{aligned}}\n{rows}\n\\end{{aligned}}\\right\\}}"
    return f"{name} = max(\n    " + ",\n    ".join(sums) + "\n)"


def recursion_text(named: NamedRecursion, n: int, latex: bool) -> str:
    recursion = named.recursion
    dots = r"\dots" if latex else "…"

    def event(node: int, job: str) -> str:
        if node == ARRIVAL:
            return f"T_{{{job}}}" if latex else f"T[{job}]"
        name = recursion.stations[node]
        if latex:
            return rf"\text{{{escape(name)}}}_{{{job}}}"
        return f"{name}[{job}]" if named.is_network else f"x({name})[{job}]"

    def right_side(node: int, job: str) -> str:
        parts = [
            event(arc.tail, f"{job.strip('0')}-{arc.lag}" if arc.lag else job)
            + (f" + {number_text(arc.delay, latex)}" if arc.delay else "")
            for arc in recursion.incoming[node]
        ]
        text = maximum_text(_abridged(parts, _MOST_ARCS, dots), latex)
        if node not in recursion.services:
            return text
        service = service_symbol(named.label(node), job)
        return f"{service.latex() if latex else service} + {text}"

    nodes = _abridged(range(1, recursion.target), _MOST_EQUATIONS, None)
    equals = "&=" if latex else "="
    equations = [
        dots if node is None else f"{event(node, 'k')} {equals} {right_side(node, 'k')}"
        for node in nodes
    ]
    result = right_side(recursion.target, "0")
    if latex:
        head = rf"D_{{{n}}} &= {result} \quad \text{{where, for }} k = {-n}, \dots, 0"
        foot = r"T_{k} &= 0, \quad \text{and earlier events are } {-\infty}"
        return "\\begin{aligned}\n" + " \\\\\n".join([head, *equations, foot]) + "\n\\end{aligned}"
    head = f"D_{n} = {result}, too long to write out, where for jobs k = {-n}, …, 0"
    return "\n    ".join([head, *equations, "T[k] = 0, and earlier events are ε"])


def _abridged(items: Sequence[Item], most: int, gap: Gap) -> list[Item | Gap]:
    if len(items) <= most:
        return list(items)
    return [*items[: most // 2], gap, *items[1 - most // 2 :]]
