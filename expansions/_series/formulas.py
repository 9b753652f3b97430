"""Coefficients as rational functions of the rates: as text, LaTeX and sympy."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import chain
from typing import Any, NamedTuple

from maxplus import MaxPlusError
from maxplus._support import Marked, escape, formula, phrase

MAX_MONOMIALS = 20_000

Polynomial = tuple[tuple[tuple[int, ...], int], ...]  # (the power of each rate, a coefficient)

# Widths in LaTeX, counted in digits.
_LINE = 58  # what fits beside "N_k =" in a line of the article class
_INDENT = 4  # of the lines that continue it
_SIGN = 2.5  # with the space around it
_RATE, _SMALL = 1.3, 0.85  # a μ, and each character of its index or power, which are stacked
_SHORT_NAME = re.compile(r"[A-Za-z0-9]{1,8}")


@dataclass(frozen=True)
class Formula:
    """scale × top / Π factor^power."""

    scale: Fraction
    top: Polynomial
    bottom: tuple[tuple[Polynomial, int], ...]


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
        style = _Style(names, self._indices, "*", "**{}")
        texts = []
        for term in self.terms:
            top, bottom = (_joined(chain(*part)).text for part in style.parts(term))
            if len(term.top) > 1 and abs(term.scale.numerator) == 1 and bottom:
                top = f"({top})"
            several = len(term.bottom) + (term.scale.denominator > 1) > 1
            below = f"/({bottom})" if several else bottom and f"/{bottom}"
            sign = "-" * (term.scale < 0)
            texts.append(f"{sign}({top})" if sign and not below else f"{sign}{top}{below}")
        return texts

    def latex(self) -> str:
        """An `align*` environment. A long fraction gets its two parts on lines of their own."""
        style = _Style(self._latex_names(), self._indices, " ", "^{{{}}}")
        rows = []
        for k, term in enumerate(self.terms):
            parts = dict(zip((f"N_{{{k}}}", f"M_{{{k}}}"), style.parts(term), strict=True))
            whole = {name: _joined(chain(*part)) for name, part in parts.items()}
            long = [name for name in parts if whole[name].width > _LINE]
            top, bottom = (name if name in long else whole[name].text for name in parts)
            sign = "-" * (term.scale < 0)
            value = rf"\frac{{{top}}}{{{bottom}}}" if bottom else f"({top})" if sign else top
            rows.append(f"c_{{{k}}} &= {sign}{value}")
            rows += [f"{name} &= {_broken(parts[name])}" for name in long]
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

    @property
    def _indices(self) -> Sequence[str]:
        numbers = [str(number) for number in range(1, len(self.stations) + 1)]
        return numbers if self._is_numbered else self.stations

    def _latex_names(self) -> list[str]:
        form = r"\mu_{{{}}}" if self._is_numbered else r"\mu_{{\mathrm{{{}}}}}"
        return [form.format(index) for index in self._indices]


def require_sympy() -> Any:
    try:
        import sympy
    except ImportError:
        raise MaxPlusError("formulas need sympy: pip install 'maxplus[sympy]'") from None
    return sympy


class _Piece(NamedTuple):
    """Text within which no line breaks, and how wide LaTeX sets it."""

    text: str
    width: float


_Product = list[list[_Piece]]  # the summands of each factor


def _plain(text: object) -> _Piece:
    return _Piece(str(text), len(str(text)))


def _joined(pieces: Iterable[_Piece], between: str = "") -> _Piece:
    pieces = list(pieces)
    return _Piece(between.join(p.text for p in pieces), sum(p.width for p in pieces))


@dataclass(frozen=True)
class _Style:
    names: list[str]
    indices: Sequence[str]  # as they stand within the names
    times: str
    power: str

    def parts(self, term: Formula) -> tuple[_Product, _Product]:
        """The numerator and the denominator, without the sign. A denominator of 1 is empty."""
        above, below = abs(term.scale).as_integer_ratio()
        if above == 1 or len(term.top) < 2:
            top = [self._sum(tuple((powers, above * c) for powers, c in term.top))]
        else:
            top = self._product(above, [(term.top, 1)])
        return top, self._product(below, term.bottom)

    def _raised(self, base: str, power: int) -> str:
        return base + self.power.format(power) if power > 1 else base

    def _sum(self, polynomial: Polynomial) -> list[_Piece]:
        summands: list[_Piece] = []
        for powers, coefficient in polynomial:
            factors = [
                _Piece(self._raised(name, p), _RATE + _SMALL * max(len(index), len(str(p))))
                for name, index, p in zip(self.names, self.indices, powers, strict=True)
                if p
            ]
            if abs(coefficient) != 1 or not factors:
                factors.insert(0, _plain(abs(coefficient)))
            sign = " - " if coefficient < 0 else " + " if summands else ""
            text, width = _joined(factors, self.times)
            summands.append(_Piece(sign + text, _SIGN * bool(sign) + width))
        return summands or [_plain(0)]

    def _product(self, number: int, factors: Sequence[tuple[Polynomial, int]]) -> _Product:
        product = [[_plain(number)]] * (number != 1)
        for factor, power in factors:
            if len(factor) == 1:
                ((powers, coefficient),) = factor
                inner = self._sum(((tuple(power * p for p in powers), coefficient**power),))
            else:
                inner = self._sum(factor)
                closing = _Piece(self._raised(")", power), 1 + len(str(power)) * (power > 1))
                inner[0] = _joined([_plain("("), inner[0]])
                inner[-1] = _joined([inner[-1], closing])
            inner[0] = _joined([_Piece(self.times * bool(product), 0), inner[0]])
            product.append(inner)
        return product


def _broken(product: _Product) -> str:
    """Lines break between factors, and within those that are longer than a line."""
    lines, used = [""], 0.0
    for factor in product:
        whole = _joined(factor)
        for place, piece in enumerate([whole] if whole.width < _LINE else factor):
            if used and used + piece.width > _LINE:
                lines.append("" if place else r" \times")
                used = _INDENT
            lines[-1] += piece.text
            used += piece.width
    return " \\\\\n&\\quad{}".join(lines)
