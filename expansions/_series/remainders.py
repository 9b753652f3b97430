"""What both exact methods compute with: primes, and the Chinese remainder theorem."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from maxplus import LimitError

PRIME_BITS = 23  # so that floats hold long sums of products of residues exactly
GUARD_BITS = 100  # kept beyond what rounding can spoil, or what chance can match


@dataclass(frozen=True)
class ExactTerms:
    """The errors are 0, except where exponentials had to be rounded."""

    values: tuple[Fraction, ...]
    errors: tuple[Fraction, ...]


class Remainders:
    """`numbers` are known modulo `modulus`, and lie from 0 up to it. All are flint's integers."""

    def __init__(self, count: int) -> None:
        from flint import fmpz

        self.numbers, self.modulus = [fmpz(0)] * count, fmpz(1)

    def add(self, modulus: int, residues: Iterable[int]) -> None:
        """Take in the residues for a modulus that is coprime to the earlier ones."""
        inverse = pow(int(self.modulus % modulus), -1, int(modulus))
        self.numbers = [
            number + self.modulus * ((residue - number % modulus) * inverse % modulus)
            for number, residue in zip(self.numbers, residues, strict=True)
        ]
        self.modulus *= modulus


def lane_primes(coprime_to: int) -> Iterator[int]:
    """The primes whose residues are exact in floats, largest first."""
    from flint import fmpz

    for candidate in range(2**PRIME_BITS - 1, 2 ** (PRIME_BITS - 1), -2):
        if fmpz(candidate).is_prime() and coprime_to % candidate:
            yield candidate
    raise LimitError("the coefficients have too many digits; round the times and probabilities")
