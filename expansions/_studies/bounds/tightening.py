"""Raising the number of cells until two sides are close enough."""

import math
from collections.abc import Callable
from typing import NamedTuple

from expansions._output.rows import relative_gap
from maxplus._support import counted, progress, real_number, whole_number
from networks import Estimate
from networks._engine import MAX_CELLS, Recursion

from .bounding import is_fully_known

MAX_AUTOMATIC_CELLS = 1024
_ENOUGH_CELLS = 16  # past these, what is left of a gap is what is not known, or cannot be proven
_ROUGHEST = 0.02


class Band(NamedTuple):
    lower: Estimate
    upper: Estimate
    cells: int

    def gap(self, errors: bool = True) -> float:
        """(upper − lower) / lower, by default with the errors of both sides counted against it."""
        below, above = (self.lower.error, self.upper.error) if errors else (0.0, 0.0)
        return relative_gap(self.lower.value - below, self.upper.value + above)


def checked_tightness(cells: object, gap: object) -> tuple[int, float | None]:
    cells = whole_number("cells", cells, least=1, most=MAX_CELLS)
    return cells, None if gap is None else real_number("gap", gap, above=0)


def tightened(
    band_at: Callable[[int, float | None], Band],
    recursion: Recursion,
    cells: int,
    gap: float | None,
    *,
    proven: bool,
    convex: bool = True,
) -> tuple[Band, str]:
    """A band within the `gap`, or else the last one and why there is none.

    `band_at` takes the cells and, for a cheap look that only guides the search, a rough tolerance.
    Proofs are never rough, and the best side of any of them holds.
    """
    if gap is None:
        return band_at(cells, None), ""
    order = 2 if convex else 1  # the gap falls as 1/cells^order
    before, expected = None, math.inf
    while True:
        obstacle = _limit(recursion, cells, convex)
        rough = None if proven or obstacle else min(max(expected, gap) / 5, _ROUGHEST)
        with progress(f"trying {counted(cells, 'cell')}", 2) as advance:
            band = band_at(cells, rough)
            advance(1)
            if rough and band.gap(errors=False) <= gap:
                band, rough = band_at(cells, None), None
        if proven and before:
            lower = max(band.lower, before.lower, key=float)
            band = Band(lower, min(band.upper, before.upper, key=float), cells)
            if cells >= _ENOUGH_CELLS and not band.gap() < 0.9 * before.gap():
                obstacle = obstacle or "no solver can prove closer bounds"
        if not rough and band.gap() <= gap:
            return band, ""
        errors = band.lower.error + band.upper.error
        blurred = band.upper.value - band.lower.value <= errors > gap * band.lower.value / 2
        if obstacle or (blurred and not rough):
            return band, obstacle or "the errors of the two sides are too large"
        factor = 4 if band.gap(errors=False) > 3**order * gap else 2
        before, expected = band, band.gap(errors=False) / factor**order
        cells = min(cells * factor, MAX_CELLS)


def _limit(recursion: Recursion, cells: int, convex: bool) -> str:
    """Why more cells would not help, as far as the laws tell."""
    services = (law._parts()[0] for law in recursion.services.values())
    nothing_to_cut = convex and all(law.low == law.high or not law._is_known for law in services)
    if not is_fully_known(recursion) and (nothing_to_cut or cells >= _ENOUGH_CELLS):
        return "nbue and bounded laws allow no less"
    return f"{cells} cells are the limit" if cells >= MAX_AUTOMATIC_CELLS else ""
