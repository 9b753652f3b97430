"""What every service law offers, and the law with finitely many atoms."""

from dataclasses import dataclass
from fractions import Fraction


def as_fraction(value: object) -> Fraction:
    """A decimal means what it says: 0.1 is 1/10."""
    return Fraction(str(value))


class Law:
    pass


@dataclass(frozen=True)
class Discrete(Law):
    values: tuple[Fraction, ...]
    probabilities: tuple[Fraction, ...]
