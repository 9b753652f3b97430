"""The laws that bound, in the convex order, all those with one range, mean and deviation.

After De Vylder and Goovaerts. For the range [a, b], the mean μ and the deviation s, let
a⁺ = μ + s²/(μ − a) and b⁻ = μ − s²/(b − μ): the other atom of the two-point law that fits and has
an atom at a, or at b.
"""

from fractions import Fraction

from networks._laws.families.discrete import Discrete

from .chords import from_chords, from_tails
from .rounding import is_simple, power_of_ten, round_down, round_up, square_root

# How far a chord may pass above the curve, as a share of the curve's height over (μ − x)⁺. The
# variance comes out about half as much too large, which leaves room for a blocking line at load 0.9
# to magnify it and stay within 1%.
_CHORD_ERROR = Fraction(1, 250)
_FINEST_CELLS = 16


def smallest_law(low: Fraction, mean: Fraction, high: Fraction, sd: Fraction) -> Discrete:
    """The law on b⁻ and a⁺ with the mean μ. An atom with many digits moves a little towards μ."""

    def tidy(distance: Fraction) -> Fraction:
        plain = is_simple(distance, digits=7)
        return distance if plain else round_down(distance, power_of_ten(distance) / 10**6)

    down, up = tidy(sd**2 / (high - mean)), tidy(sd**2 / (mean - low))
    return from_tails([mean - down, mean + up], [down / (down + up)])


def largest_law(
    low: Fraction, mean: Fraction, high: Fraction, sd: Fraction, cells: int
) -> Discrete:
    """Chords of the largest E[(X − x)⁺] that a law which fits can have at each x. That is

        (μ − a)(a⁺ − x) / (a⁺ − a)        for x ≤ (a + a⁺)/2,
        (μ − b⁻)(b − x) / (b − b⁻)        for x ≥ (b + b⁻)/2,
        (μ − x + √(s² + (μ − x)²)) / 2    between.

    A chord that passes too high is cut at the roundest binary number under it. So the atoms of
    all stations share a lattice, and more `cells` only add atoms.
    """
    after, before = mean + sd**2 / (mean - low), mean - sd**2 / (high - mean)
    grain = power_of_ten(sd**2 / (high - low)) / 10**9
    allowed = _CHORD_ERROR / min(cells, _FINEST_CELLS) ** 2

    def excess(x: Fraction) -> Fraction:
        if 2 * x <= low + after:
            return (mean - low) * (after - x) / (after - low)
        if 2 * x >= high + before:
            return (mean - before) * (high - x) / (high - before)
        return (mean - x + square_root(sd**2 + (mean - x) ** 2, grain) + grain) / 2

    done, ahead = [(low, mean - low)], [(high, Fraction(0))]
    while ahead:
        (left, first), (right, last) = done[-1], ahead[-1]
        middle = (left + right) / 2
        height = excess(middle)
        if (first + last) / 2 - height <= allowed * (height - max(mean - middle, Fraction(0))):
            done.append(ahead.pop())
        else:
            cut = _roundest(left, right)
            ahead.append((cut, round_up(excess(cut), grain)))
    return from_chords(done)


def _roundest(left: Fraction, right: Fraction) -> Fraction:
    """The multiple of the largest power of two that lies strictly between two numbers."""
    width = right - left
    step = Fraction(2) ** (width.numerator.bit_length() - width.denominator.bit_length() + 1)
    while (point := round_down(left, step) + step) >= right:
        step /= 2
    return point
