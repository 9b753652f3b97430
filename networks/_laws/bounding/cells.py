"""Laws of a few atoms that bound a given law from below and from above, in exact arithmetic."""

import math
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from maxplus._support import whole_number
from networks._laws.base import Law, Side
from networks._laws.families.breakdowns import WithBreakdowns, with_breakdowns
from networks._laws.families.discrete import Discrete

from .chords import from_chords, from_tails
from .grids import cell_ends, is_plain, is_plain_share, quantile_grid
from .rounding import GRAIN, power_of_ten, round_down, round_up
from .safe_ranges import excess_above, mean_range, survival_range, upper_integral

MAX_CELLS = 4096


class _Cell(NamedTuple):
    """The quantiles from `start` to `start + mass`, replaced by one atom."""

    start: Fraction
    mass: Fraction
    atom: Fraction


def bounding_law(law: Law, side: Side, cells: int) -> Law:
    """A law on that side of `law`, made of a few atoms where that is possible.

    A full law with no largest value stands for itself above. So does a full law of repairs on
    every side: it is known, and cutting it would not make the time with breakdowns discrete.
    """
    if isinstance(law, WithBreakdowns):
        service = bounding_law(law.service, side, cells)
        return with_breakdowns(service, law.mtbf, law.repair._extreme(side, cells))
    if not law._is_known:
        return law._extreme(side, cells)
    return discrete_law(law, side, cells) or law


def discrete_law(law: Law, side: Side, cells: int) -> Discrete | None:
    """A few atoms on that side of a full law; None above one with no largest value."""
    cells = whole_number("cells", cells, least=1, most=MAX_CELLS)
    most_atoms = cells if side == "lower" else cells + 1
    if isinstance(law, Discrete) and law._atom_count <= most_atoms:
        return law
    if side == "lower":
        return _lower_law(law, cells)
    if side == "rounded down":
        return _rounded_down_law(law, cells)
    if math.isinf(law.high):
        return None
    return _upper_law(law, cells) if side == "upper" else _rounded_up_law(law, cells)


def _lower_law(law: Law, cells: int) -> Discrete:
    """At most `cells` atoms, below `law` in the increasing convex order.

    With Q(u) the integral of the quantile function from u to 1, that order is Q_lower ≤ Q. The
    mean is spread, one cell at a time, towards the conditional means of the cell's two parts, as
    far as Q allows. Each spread keeps the mean exactly, so more cells never give a smaller law.
    """
    mean = mean_range(law)[0]
    if not is_plain(law, mean):
        mean = round_down(mean, power_of_ten(min(mean / 2000, abs(mean - law.low) / 100)))
    halvings = (cells & -cells).bit_length() - 1
    parts, shares = [_Cell(Fraction(0), Fraction(1), mean)], [cells >> halvings]
    while max(shares) > 1:
        cuts = [_uneven_cut(law, *pair) for pair in zip(parts, shares, strict=True)]
        parts = _spread_all(law, parts, cuts)
        shares = [half for share in shares for half in (share // 2, share - share // 2) if half]
    for _ in range(halvings):
        parts = _spread_all(law, parts, [_share_below_atom(law, part) for part in parts])
    return Discrete(tuple(part.atom for part in parts), tuple(part.mass for part in parts))


def _uneven_cut(law: Law, cell: _Cell, share: int) -> Fraction:
    """Where to cut a cell that is to become `share` cells, the greater half of them above."""
    skewed = _share_below_atom(law, cell)
    return skewed if share > 1 and skewed > 0.6 else Fraction(share // 2, share)


def _share_below_atom(law: Law, cell: _Cell) -> Fraction:
    """Where to cut a cell: near its own atom, at a share with a small denominator."""
    share = (1 - survival_range(law, cell.atom)[0] - cell.start) / cell.mass
    if 0 < share < 1 and share.denominator <= 100:
        return share
    smaller = min(share, 1 - share)
    if smaller <= 0:
        return Fraction(1, 2)
    denominator = 8
    while smaller * denominator < 1 and denominator < 2**14:
        denominator *= 2
    return Fraction(min(max(round(share * denominator), 1), denominator - 1), denominator)


def _spread_all(law: Law, parts: list[_Cell], cuts: list[Fraction]) -> list[_Cell]:
    """Split each cell at its cut, a share of its mass; a cut of 0 leaves the cell whole."""
    mean = above = sum((part.mass * part.atom for part in parts), Fraction(0))
    ceilings = [*(part.atom for part in parts[1:]), law.high]
    result: list[_Cell] = []
    for (start, mass, atom), cut, ceiling in zip(parts, cuts, ceilings, strict=True):
        above -= mass * atom
        if not cut:
            result.append(_Cell(start, mass, atom))
            continue
        # Moves in the ratio of the masses keep the mean, and keep the atoms on one lattice.
        up, down = cut.numerator, cut.denominator - cut.numerator
        middle, upper_mass = start + cut * mass, (1 - cut) * mass
        room = (upper_integral(law, middle) - above) / upper_mass - atom
        floor = result[-1].atom if result else min(law.low, atom)
        # Atoms must stay in order, or Q_lower would not be what was compared with Q.
        rise = room if room + atom <= ceiling else Fraction(ceiling) - atom
        move = max(min(rise / up, (atom - floor) / down), Fraction(0))
        if not (is_plain(law, atom + up * move) and is_plain(law, atom - down * move)):
            move = round_down(move, power_of_ten(min(mean / 1000, move / 30)))
        result.append(_Cell(start, cut * mass, atom - down * move))
        result.append(_Cell(middle, upper_mass, atom + up * move))
    return result


def _upper_law(law: Law, cells: int) -> Discrete:
    """Atoms on the ends of `cells` cells, above `law` in the increasing convex order.

    Its E[(X − x)⁺] joins the values of the law's own at the cell ends by straight lines. Each
    value is rounded up in a way that does not depend on `cells`, so doubling `cells` never
    gives a larger law.
    """
    if law.low == law.high:
        return Discrete.constant(law.low)
    grid = cell_ends(law, cells)
    span = grid[-1] - grid[0]
    mean = min(mean_range(law)[1], grid[-1])
    grain = span * min(GRAIN, power_of_ten((mean - grid[0]) / span / 10**4))
    if not is_plain(law, mean):
        mean = grid[0] + round_up(mean - grid[0], grain)
    corners = [(grid[0], mean - grid[0])]
    for point in grid[1:]:
        excess = excess_above(law, point) if point < law.high else Fraction(0)
        if not is_plain_share(law, excess / span):
            excess = round_up(excess, grain)
        corners.append((point, max(excess, mean - point)))
    return from_chords(corners)


def _rounded_down_law(law: Law, cells: int) -> Discrete:
    """Each time moved down to the start of its cell: below `law` in the usual stochastic order."""
    grid = quantile_grid(law, cells) if math.isinf(law.high) else cell_ends(law, cells)
    tails = [survival_range(law, point, inclusive=True)[0] for point in grid[1:]]
    tails = [tail if is_plain_share(law, tail) else round_down(tail, GRAIN) for tail in tails]
    return from_tails(grid, list(accumulate(tails, min)))


def _rounded_up_law(law: Law, cells: int) -> Discrete:
    """Each time moved up to the end of its cell."""
    grid = cell_ends(law, cells)
    tails = [survival_range(law, point)[1] for point in grid[:-1]]
    tails = [tail if is_plain_share(law, tail) else round_up(tail, GRAIN) for tail in tails]
    return from_tails(grid, list(accumulate(reversed(tails), max))[::-1])
