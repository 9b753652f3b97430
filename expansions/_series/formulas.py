"""Coefficients as rational functions of the rates: as numbers, text, LaTeX and sympy."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

from maxplus import MaxPlusError
from maxplus._support import Marked, escape, formula, phrase

MAX_MONOMIALS = 20_000

Polynomial = tuple[tuple[tuple[int, ...], int], ...]  # (the power of each rate, a coefficient)

_LINE = 58  # digits that fit beside "N_k =" in a line of the article class
_SHORT_NAME = re.compile(r"[A-Za-z0-9]{1,8}")


@dataclass(frozen=True)
class Formula:
    """scale × top / Π factor^power."""

    scale: Fraction
    top: Polynomial
    bottom: tuple[tuple[Polynomial, int], ...]

    def at(self, rates: Sequence[Fraction]) -> Fraction:
        from flint import fmpq, fmpq_mpoly_ctx

        ring = fmpq_mpoly_ctx.get(tuple(f"x{i}" for i in range(len(rates))), "lex")
        point = [fmpq(*rate.as_integer_ratio()) for rate in rates]
        value = ring.from_dict(dict(self.top))(*point)
        for factor, power in self.bottom:
            value /= ring.from_dict(dict(factor))(*point) ** power
        return self.scale * Fraction(int(value.p), int(value.q))


@dataclass(frozen=True)
class Formulas:
    """The terms of a series, in the rates of these stations."""

    stations: tuple[str, ...]
    terms: tuple[Formula, ...]

    def to_sympy(self) -> list[Any]:
        sympy = require_sympy()

        @cache
        def raised(station: str, power: int) -> Any:
            return sympy.Symbol(f"mu_{station}") ** power

        def summed(polynomial: Polynomial) -> Any:
            terms = (sympy.Mul(c, *map(raised, self.stations, powers)) for powers, c in polynomial)
            return sympy.Add(*terms)

        return [
            sympy.Mul(
                sympy.Rational(*term.scale.as_integer_ratio()),
                summed(term.top),
                *(summed(factor) ** -power for factor, power in term.bottom),
            )
            for term in self.terms
        ]

    def texts(self) -> list[str]:
        """In Python's syntax, as far as the stations' names allow."""
        names = [f"mu_{s}" if f"mu_{s}".isidentifier() else f"mu_{{{s}}}" for s in self.stations]
        style = _Style(names, "*", "**{}")
        texts = []
        for term in self.terms:
            top, bottom = ("".join(part) for part in style.parts(term))
            if len(term.top) > 1 and abs(term.scale.numerator) == 1 and bottom:
                top = f"({top})"
            several = len(term.bottom) + (term.scale.denominator > 1) > 1
            below = f"/({bottom})" if several else bottom and f"/{bottom}"
            sign = "-" * (term.scale < 0)
            texts.append(f"{sign}({top})" if sign and not below else f"{sign}{top}{below}")
        return texts

    def latex(self) -> str:
        """An `align*` environment. A long fraction gets its two parts on lines of their own."""
        style = _Style(self._latex_names(), " ", "^{{{}}}")
        rows = []
        for k, term in enumerate(self.terms):
            parts = dict(zip((f"N_{{{k}}}", f"M_{{{k}}}"), style.parts(term), strict=True))
            long = {name: part for name, part in parts.items() if _width("".join(part)) > _LINE}
            top, bottom = (name if name in long else "".join(parts[name]) for name in parts)
            sign = "-" * (term.scale < 0)
            value = rf"\frac{{{top}}}{{{bottom}}}" if bottom else f"({top})" if sign else top
            rows.append(f"c_{{{k}}} &= {sign}{value}")
            rows += [f"{name} &= {_broken(part)}" for name, part in long.items()]
        body = " \\\\\n".join(rows)
        return f"{{\\allowdisplaybreaks\n\\begin{{align*}}\n{body}\n\\end{{align*}}}}\n"

    def legend(self) -> Marked:
        """What the symbols mean, as text and as LaTeX."""
        meaning = "is 1 over the mean service time, without repairs, at that station."
        legend = phrase(formula("mu_<station>", r"\mu_{\mathrm{station}}"), f" {meaning}")
        if self._is_numbered:
            pairs = zip(self._latex_names(), self.stations, strict=True)
            listed = ", ".join(f"${name}$ for ``{escape(station)}''" for name, station in pairs)
            legend.latex = f"A rate is 1 over the mean service time, without repairs: {listed}."
        return legend

    @property
    def _is_numbered(self) -> bool:
        """Long or unusual names make poor subscripts."""
        return not all(map(_SHORT_NAME.fullmatch, self.stations))

    def _latex_names(self) -> list[str]:
        if self._is_numbered:
            return [rf"\mu_{{{number}}}" for number in range(1, len(self.stations) + 1)]
        return [rf"\mu_{{\mathrm{{{station}}}}}" for station in self.stations]


def require_sympy() -> Any:
    try:
        import sympy
    except ImportError:
        raise MaxPlusError("formulas need sympy: pip install 'maxplus[sympy]'") from None
    return sympy


@dataclass(frozen=True)
class _Style:
    """Formulas are written as lists of pieces, between which a line may break."""

    names: list[str]
    times: str
    power: str

    def parts(self, term: Formula) -> tuple[list[str], list[str]]:
        """The numerator and the denominator, without the sign. A denominator of 1 is empty."""
        above, below = abs(term.scale).as_integer_ratio()
        if above == 1 or not term.top:
            top = self._sum(term.top)
        elif len(term.top) == 1:
            top = self._sum(((term.top[0][0], above),))
        else:
            top = self._product(above, [(term.top, 1)])
        return top, self._product(below, term.bottom)

    def _raised(self, power: int) -> str:
        return self.power.format(power) if power > 1 else ""

    def _sum(self, polynomial: Polynomial) -> list[str]:
        pieces: list[str] = []
        for powers, coefficient in polynomial:
            factors = [n + self._raised(p) for n, p in zip(self.names, powers, strict=True) if p]
            if abs(coefficient) != 1 or not factors:
                factors.insert(0, str(abs(coefficient)))
            sign = " - " if coefficient < 0 else " + " if pieces else ""
            pieces.append(sign + self.times.join(factors))
        return pieces or ["0"]

    def _product(self, number: int, factors: Sequence[tuple[Polynomial, int]]) -> list[str]:
        pieces = [str(number)] * (number != 1)
        for factor, power in factors:
            inner = self._sum(factor)
            if len(inner) > 1:
                inner[0], inner[-1] = "(" + inner[0], inner[-1] + ")"
            inner[0] = self.times * bool(pieces) + inner[0]
            inner[-1] += self._raised(power)
            pieces += ["".join(inner)] if _width("".join(inner)) < _LINE else inner
        return pieces


def _width(latex: str) -> float:
    """About how many digits wide it prints: indices are small, and signs are spaced."""
    plain = latex.replace(r"\mathrm", "").replace(r"\mu", "m")
    stacked = re.findall(r"_\{+(\w+)\}+(?:\^\{(\d+)\})?", plain)
    plain = re.sub(r"_\{+\w+\}+(\^\{\d+\})?|[\^{} ]", "", plain)
    small = math.fsum(0.85 * max(len(index), len(power)) + 0.3 for index, power in stacked)
    return len(plain) + small + 1.5 * (plain.count("+") + plain.count("-"))


def _broken(pieces: list[str]) -> str:
    lines, used = [""], 0.0
    for piece in pieces:
        if used and used + _width(piece) > _LINE:
            lines.append("" if piece.startswith((" + ", " - ")) else r" \times")
            used = 4
        lines[-1] += piece
        used += _width(piece)
    return " \\\\\n&\\quad{}".join(lines)
