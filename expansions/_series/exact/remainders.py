"""Whole numbers from their residues, by the Chinese remainder theorem."""

from collections.abc import Iterable, Iterator

from maxplus import LimitError

from .modular import PRIME_BITS


class Remainders:
    """`numbers` are known modulo `modulus`, and lie from 0 up to it."""

    def __init__(self, count: int) -> None:
        self.numbers, self.modulus = [0] * count, 1

    def add(self, modulus: int, residues: Iterable[int]) -> None:
        """Take in the residues for a modulus that is coprime to the earlier ones."""
        inverse = pow(self.modulus, -1, modulus)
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
