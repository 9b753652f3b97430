"""From residues back to fractions, by the Chinese remainder theorem under a proven size bound."""

import decimal
import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate

from maxplus import LimitError
from maxplus._support import progress, run_tasks
from networks._engine import Excess, Transform, as_fraction

from .modular import PRIME_BITS, residues_of_terms
from .plan import Plan

_GUARD_BITS = 100


@dataclass(frozen=True)
class ExactTerms:
    """The errors are 0, except for the transform, whose exponentials are rounded."""

    values: tuple[Fraction, ...]
    errors: tuple[Fraction, ...]


def exact_terms(plan: Plan) -> ExactTerms:
    """The coefficients of λ⁰, λ¹, … that a plan leads to."""
    if isinstance(plan.measure, Transform):
        return _transform_terms(plan, plan.measure)
    return _polynomial_terms(plan, plan.measure)


def _polynomial_terms(plan: Plan, measure: Excess) -> ExactTerms:
    """Term k sums 2^k products of degree k + r in shifts whose total is at most `reach`."""
    power = measure.power
    factorials = [math.factorial(term + power) for term in range(len(plan.layers))]
    bounds = [
        plan.denominator ** (term + 1) * 2**term * reach ** (term + power)
        for term, reach in enumerate(_reaches(plan))
    ]
    numerators = _rebuilt(
        lambda prime: residues_of_terms(
            plan.layers, prime, denominator=plan.denominator, power=power
        ),
        factorials,
        bounds,
    )
    values = tuple(
        Fraction(numerator * math.factorial(power), factorial * plan.denominator ** (term + 1))
        * plan.unit ** (term + power)
        for term, (numerator, factorial) in enumerate(zip(numerators, factorials, strict=True))
    )
    return ExactTerms(values, (Fraction(0),) * len(values))


def _transform_terms(plan: Plan, measure: Transform) -> ExactTerms:
    """Exact arithmetic on exp(−θ·shift) rounded to enough binary places to survive cancellation."""
    theta = as_fraction(measure.theta) * plan.unit
    terms = len(plan.layers)
    if theta == 0:
        return ExactTerms((Fraction(1), *[Fraction(0)] * (terms - 1)), (Fraction(0),) * terms)
    reaches = _reaches(plan)
    sizes = [(k + 1) * (4 * math.ceil(1 / theta + x + 1)) ** k for k, x in enumerate(reaches)]
    typical = max(reaches[-1] // terms, 1) ** (terms - 1)
    one = 1 << (_GUARD_BITS + (sizes[-1] // typical).bit_length())
    context = decimal.Context(prec=one.bit_length() // 3 + 10)
    decays = {
        shift: int(
            context.multiply(
                context.exp(context.divide(-theta.numerator * shift, theta.denominator)), one
            )
        )
        for layer in plan.layers
        for shift in layer.shifts
    }

    def residues(prime: int) -> Iterator[int]:
        unscale = pow(one, -1, prime)
        return residues_of_terms(
            plan.layers,
            prime,
            denominator=plan.denominator,
            power=None,
            inverse_theta=theta.denominator * pow(theta.numerator, -1, prime),
            decays={shift: decay * unscale for shift, decay in decays.items()},
        )

    scales = [one ** (k + 1) * theta.numerator**k * math.factorial(k) for k in range(terms)]
    bottoms = [scale * plan.denominator ** (k + 1) for k, scale in enumerate(scales)]
    bounds = [size * bottom for size, bottom in zip(sizes, bottoms, strict=True)]
    numerators = _rebuilt(residues, scales, bounds)
    return ExactTerms(
        tuple(Fraction(numerators[k], bottoms[k]) * plan.unit**k for k in range(terms)),
        tuple(Fraction(2 * (k + 1) * sizes[k], one) * plan.unit**k for k in range(terms)),
    )


def _reaches(plan: Plan) -> list[int]:
    return list(accumulate(max(layer.shifts) for layer in plan.layers))


def _rebuilt(
    residues: Callable[[int], Iterator[int]], scales: list[int], bounds: list[int]
) -> list[int]:
    """The whole numbers scale × term, each known to lie within ± its bound."""
    primes = _primes(2 * max(bounds), coprime_to=scales[-1])
    abandoned = threading.Event()

    def run(prime: int) -> list[int]:
        found = []
        for residue in residues(prime):
            if abandoned.is_set():
                break
            found.append(residue)
        return found

    numbers, product = [0] * len(scales), 1
    try:
        with progress("exact coefficients", len(primes)) as advance:
            for prime, found in zip(primes, run_tasks(run, primes), strict=True):
                inverse = pow(product, -1, prime)
                for term, residue in enumerate(found):
                    gap = residue * (scales[term] % prime) - numbers[term] % prime
                    numbers[term] += product * (gap * inverse % prime)
                product *= prime
                advance(1)
    finally:
        abandoned.set()
    numbers = [number - product if 2 * number > product else number for number in numbers]
    if any(abs(number) > bound for number, bound in zip(numbers, bounds, strict=True)):
        raise ArithmeticError("the spare prime contradicts the others; please report this model")
    return numbers


def _primes(exceeding: int, *, coprime_to: int) -> list[int]:
    """Primes whose product exceeds a number, and a spare one to expose a fault."""
    from flint import fmpz

    primes: list[int] = []
    product = 1
    for candidate in range(2**PRIME_BITS - 1, 2 ** (PRIME_BITS - 1), -2):
        if fmpz(candidate).is_prime() and coprime_to % candidate:
            primes.append(candidate)
            if product > exceeding:
                return primes
            product *= candidate
    raise LimitError("the coefficients have too many digits; round the times and probabilities")
