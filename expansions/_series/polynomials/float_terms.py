"""q_1, …, q_K on many rows of floats, from the steps between neighbouring arguments.

With Δ = x_(n+1) − x_n, a polynomial F in (u, λ) follows

    F ← F · exp(Δ(u − λ)) + Σ_j M_j (u − λ)^j,    M_j = ∫_0^Δ G′(x_(n+1) − t) t^j / j! dt,

and its terms u^c λ^e with c > n leave for q_(c+e+1). No antiderivative of G is ever subtracted
from another, so neither large arguments nor a small θ cost digits.
"""

import math

import numpy as np

from expansions._series.measure_keywords import Custom, Quantity
from maxplus._support import Floats, kernel
from networks._engine import Excess, Transform

from .step_integrals import step_integrals

_EPSILON = float(np.finfo(float).eps)
_LANES = 64


def float_terms(x: Floats, quantity: Quantity, checked: int) -> tuple[Floats, Floats]:
    """q_(k+1)(x[0], …, x[k]) in row k, and the rounding errors of the first `checked` columns.

    An error is the same sum with every sign made positive, times the accuracy of its terms.
    """
    with np.errstate(all="ignore"):
        steps = np.diff(x, axis=0)
        if isinstance(quantity, Custom):
            sources, source_errors = step_integrals(quantity, x)
        else:
            sources = _sources(quantity, x)
            source_errors = np.zeros((1, 1, 1))
        source_errors = source_errors[..., :checked] + (
            2 * len(x) * _EPSILON * np.abs(sources[..., :checked])
        )
        terms = np.zeros(x.shape)
        errors = np.zeros(x[:, :checked].shape)
        _propagate(np.ascontiguousarray(steps), np.ascontiguousarray(sources), -1.0, terms)
        sizes = np.ascontiguousarray(np.abs(steps[:, :checked]))
        _propagate(sizes, np.ascontiguousarray(source_errors), 1.0, errors)
        if isinstance(quantity, Excess) and quantity.power and not quantity.threshold:
            terms[0] = x[0] ** quantity.power  # for negative arguments too
        else:
            terms[0] = quantity(x[0])
        errors[0] = 4 * _EPSILON * np.abs(terms[0, :checked])
    return terms, errors


def _sources(quantity: Excess | Transform, x: Floats) -> Floats:
    """M_j for each step, indexed by (step, j, column)."""
    sources = np.zeros((len(x) - 1, *x.shape))
    if isinstance(quantity, Transform):
        _transform_sources(np.ascontiguousarray(x), float(quantity.theta), sources)
        return sources
    power, over = quantity.power, np.ascontiguousarray(x - quantity.threshold)
    if power == 0:
        crossing = np.diff((over > 0).astype(float), axis=0)
        _add_powers(crossing, over[1:], 0, sources)
        return sources
    # From excess a to excess b, M_j = Σ_(i=1..r) r!/(r−i)! · a^(r−i) (b−a)^(i+j) / (i+j)!
    excess = np.maximum(over, 0) if quantity.threshold else over
    widths = np.diff(excess, axis=0)
    for i in range(1, power + 1):
        _add_powers(float(math.perm(power, i)) * excess[:-1] ** (power - i), widths, i, sources)
    short = np.where(widths < 0, (over - excess)[1:], 0)
    if short.any():  # a step down through the threshold ends short of x_(n+1)
        shift = np.zeros_like(sources)
        _add_powers(np.ones_like(short), short, 0, shift)
        for j in reversed(range(len(x))):
            sources[:, j] = (sources[:, : j + 1] * shift[:, j::-1]).sum(axis=1)
    return sources


@kernel
def _add_powers(weights: Floats, y: Floats, first: int, sources: Floats) -> None:
    """Add weights · y^(first+j) / (first+j)! to sources[:, j]."""
    for n in range(len(y)):
        term = weights[n].copy()
        for power in range(first + sources.shape[1]):
            if power >= first:
                into = sources[n, power - first]
                for column in range(len(term)):
                    into[column] += term[column]
            for column in range(len(term)):
                term[column] *= y[n, column] / (power + 1)


@kernel
def _transform_sources(x: Floats, theta: float, sources: Floats) -> None:
    """M_j = −θ e^(−θx_n) Δ^(j+1) / (j+1)! · f_j, where f_(j−1) = 1 + z f_j / (j+1), z = −θΔ.

    The recurrence is stable upwards while j < |z| and downwards beyond.
    """
    count = sources.shape[1]
    factors = np.empty(count)
    for n in range(sources.shape[0]):
        for column in range(sources.shape[2]):
            step = x[n + 1, column] - x[n, column]
            z = -theta * step
            turn = int(abs(z)) if abs(z) < count else count
            start = math.exp(-theta * x[n, column])
            factor = math.exp(-theta * x[n + 1, column]) if turn else 0.0
            for j in range(turn):
                factor = (factor - start) * (j + 1) / z
                factors[j] = factor
            if turn < count:
                factor, term, i = 1.0, 1.0, count + 1
                while abs(term) > 1e-17:
                    term *= z / i
                    factor += term
                    i += 1
                for j in range(count - 1, turn - 1, -1):
                    factors[j] = factor * start
                    factor = 1 + z * factor / (j + 1)
            scale = -theta
            for j in range(count):
                scale *= step / (j + 1)
                sources[n, j, column] = scale * factors[j]


@kernel
def _propagate(steps: Floats, sources: Floats, sign: float, terms: Floats) -> None:
    """Add to `terms` what leaves F; `sign` is that of λ. Columns run side by side in lanes."""
    order, columns = steps.shape
    polynomial = np.empty((order + 1, order + 1, _LANES))
    taylor = np.ones((order + 1, _LANES))
    for first in range(0, columns, _LANES):
        lanes = min(_LANES, columns - first)
        polynomial.fill(0.0)
        for n in range(order):
            step = steps[n, first : first + lanes]
            for j in range(1, order + 1):
                for lane in range(lanes):
                    taylor[j, lane] = taylor[j - 1, lane] * step[lane] / j
            # Highest powers first, so that both products can be formed in place.
            for e in range(order - n - 1, 0, -1):
                weight = 1.0
                for j in range(1, e + 1):
                    weight *= sign
                    for c in range(n):
                        into, source = polynomial[c, e], polynomial[c, e - j]
                        for lane in range(lanes):
                            into[lane] += weight * taylor[j, lane] * source[lane]
            for e in range(order - n):
                for c in range(order - e, 0, -1):
                    for lower in range(min(c, n)):
                        into, source = polynomial[c, e], polynomial[lower, e]
                        for lane in range(lanes):
                            into[lane] += taylor[c - lower, lane] * source[lane]
                weight = sign if e % 2 else 1.0
                for c in range(order - e + 1):
                    into, source = polynomial[c, e], sources[n, c + e, first : first + lanes]
                    for lane in range(lanes):
                        into[lane] += weight * source[lane]
                    weight = weight * (c + e + 1) / (c + 1)
                    if c > n:
                        result = terms[c + e, first : first + lanes]
                        for lane in range(lanes):
                            result[lane] += into[lane]
                            into[lane] = 0.0
