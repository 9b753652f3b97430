"""Directed rounding of Fractions to decimal lattices."""

import math
from fractions import Fraction

GRAIN = Fraction(1, 10**6)  # Awkward probabilities become multiples of this.


def power_of_ten(number: Fraction) -> Fraction:
    """The largest power of ten that is at most `number`; 1 for 0, which any step rounds to 0."""
    if not number:
        return Fraction(1)
    power = Fraction(10) ** math.ceil(math.log10(number.numerator) - math.log10(number.denominator))
    while power > number:
        power /= 10
    return power


def round_down(number: Fraction, step: Fraction) -> Fraction:
    return math.floor(number / step) * step


def round_up(number: Fraction, step: Fraction) -> Fraction:
    return math.ceil(number / step) * step


def square_root(number: Fraction, step: Fraction) -> Fraction:
    """The root, rounded down to a multiple of `step`."""
    return math.isqrt(math.floor(number / step**2)) * step


def is_simple(number: Fraction, *, digits: int) -> bool:
    """Whether `number` has at most `digits` significant digits, or is such a one over up to 99."""
    shifted = number / power_of_ten(abs(number)) * 10 ** (digits - 1)
    divisor = shifted.denominator
    return divisor < 100 and math.gcd(divisor, 10) == 1
