"""From residues back to fractions, by the Chinese remainder theorem under a proven size bound."""

import decimal
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from fractions import Fraction
from functools import partial
from itertools import accumulate, takewhile
from operator import add

from expansions._series.remainders import GUARD_BITS, ExactTerms, Remainders, lane_primes
from maxplus._support import progress, run_tasks
from networks._engine import Excess, Transform, as_fraction

from .chains import Chain
from .modular import residues_of_terms
from .orders import ChainPlan


def exact_terms(plan: ChainPlan) -> ExactTerms:
    """The coefficients of λ⁰, λ¹, … that a plan leads to."""
    values, errors = [plan.offset, *[Fraction(0)] * (plan.terms - 1)], [Fraction(0)] * plan.terms

    def part(make_chain: Callable[[], Chain]) -> ExactTerms:
        if isinstance(plan.measure, Transform):
            return _transform_terms(make_chain(), plan.measure, plan.unit)
        return _polynomial_terms(make_chain(), plan.measure, plan.unit)

    if plan.measure == Transform(0):
        return ExactTerms((Fraction(1), *values[1:]), tuple(errors))
    several = len(plan.chains) > 1
    with (
        progress("adding up the states", len(plan.chains)) if several else nullcontext() as advance
    ):
        for found in run_tasks(part, plan.chains):
            values = list(map(add, values, found.values))
            errors = list(map(add, errors, found.errors))
            if advance:
                advance(1)
    return ExactTerms(tuple(values), tuple(errors))


def _polynomial_terms(chain: Chain, measure: Excess, unit: Fraction) -> ExactTerms:
    """Term k sums 2^k products of degree k + r in shifts whose total is at most `reach`."""
    power = measure.power
    factorials = [math.factorial(term + power) for term in range(len(chain.layers))]
    bounds = [
        chain.scale(k) * 2**k * reach ** (k + power) for k, reach in enumerate(_reaches(chain))
    ]
    found = _rebuilt(chain, partial(residues_of_terms, chain, power=power), factorials, bounds)
    values = (value * factorials[0] * unit ** (k + power) for k, value in enumerate(found))
    return ExactTerms(tuple(values), (Fraction(0),) * len(found))


def _transform_terms(chain: Chain, measure: Transform, unit: Fraction) -> ExactTerms:
    """Exact arithmetic on exp(−θ·shift) rounded to enough binary places to survive cancellation."""
    theta = as_fraction(measure.theta) * unit
    terms = len(chain.layers)
    reaches = _reaches(chain)
    sizes = [(k + 1) * (4 * math.ceil(1 / theta + x + 1)) ** k for k, x in enumerate(reaches)]
    typical = max(reaches[-1] // terms, 1) ** (terms - 1)
    one = 1 << (GUARD_BITS + (sizes[-1] // typical).bit_length())
    context = decimal.Context(prec=one.bit_length() // 3 + 10)
    decays = {
        shift: int(
            context.multiply(
                context.exp(context.divide(-theta.numerator * shift, theta.denominator)), one
            )
        )
        for layer in chain.layers
        for shift in layer.shifts
    }

    def residues(prime: int) -> Iterator[int]:
        unscale = pow(one, -1, prime)
        return residues_of_terms(
            chain,
            prime,
            power=None,
            inverse_theta=theta.denominator * pow(theta.numerator, -1, prime),
            decays={shift: decay * unscale for shift, decay in decays.items()},
        )

    scales = [one ** (k + 1) * theta.numerator**k * math.factorial(k) for k in range(terms)]
    bounds = [sizes[k] * scales[k] * chain.scale(k) for k in range(terms)]
    return ExactTerms(
        tuple(value * unit**k for k, value in enumerate(_rebuilt(chain, residues, scales, bounds))),
        tuple(Fraction(2 * (k + 1) * sizes[k], one) * unit**k for k in range(terms)),
    )


def _reaches(chain: Chain) -> list[int]:
    return list(accumulate(max(layer.shifts) for layer in chain.layers))


def _rebuilt(
    chain: Chain, residues: Callable[[int], Iterator[int]], scales: list[int], bounds: list[int]
) -> list[Fraction]:
    """The terms. Each, times its scale and that of the chain, is whole and within ± its bound."""
    primes = _primes(2 * max(bounds), coprime_to=scales[-1])
    abandoned = threading.Event()

    def run(prime: int) -> list[int]:
        return list(takewhile(lambda _: not abandoned.is_set(), residues(prime)))

    known = Remainders(len(scales))
    try:
        with progress("exact coefficients", len(primes)) as advance:
            for prime, found in zip(primes, run_tasks(run, primes), strict=True):
                known.add(prime, (r * (s % prime) for r, s in zip(found, scales, strict=True)))
                advance(1)
    finally:
        abandoned.set()
    numbers = [int(n - known.modulus if 2 * n > known.modulus else n) for n in known.numbers]
    if any(abs(number) > bound for number, bound in zip(numbers, bounds, strict=True)):
        raise ArithmeticError("the spare prime contradicts the others; please report this model")
    return [Fraction(number, scales[k] * chain.scale(k)) for k, number in enumerate(numbers)]


def _primes(exceeding: int, *, coprime_to: int) -> list[int]:
    """Primes whose product exceeds a number, and a spare one to expose a fault."""
    primes: list[int] = []
    product = 1
    for prime in lane_primes(coprime_to):
        primes.append(prime)
        if product > exceeding:
            break
        product *= prime
    return primes
