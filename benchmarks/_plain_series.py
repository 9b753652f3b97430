"""Plain ways to the coefficients of the mean, as peers of `expansions.coefficients`."""

import itertools
import math
from fractions import Fraction

import numba
import numpy as np
import sympy

import expansions
from networks._engine import (
    IntegerRecursion,
    draw_job,
    margins_by_horizon,
    merge_rows,
    prune,
    recursion_of,
)


def by_enumeration(net, at, terms):
    """E[p_k] over every history of services; histories with the same D_n share one p_k."""
    recursion = recursion_of(net, at)
    atoms = [
        [(0, 1)] if law is None else list(zip(law.values, law.probabilities, strict=True))
        for law in recursion.laws
    ]
    draws = [
        ([value for value, _ in draw], math.prod(chance for _, chance in draw))
        for draw in itertools.product(*atoms)
    ]
    laws = [{} for _ in range(terms)]

    def extend(longest, paths, chance):
        job = len(paths)
        for services, weight in draws:
            reached = dict(longest)
            for arc in reversed(recursion.arcs):
                if (arc.head, job) in reached:
                    value = reached[arc.head, job] + services[arc.head] + arc.delay
                    key = arc.tail, job + arc.lag
                    reached[key] = max(reached.get(key, 0), value)
            longer = (*paths, max((reached[0, job], *paths)))
            laws[job][longer] = laws[job].get(longer, 0) + chance * weight
            if job + 1 < terms:
                extend({k: v for k, v in reached.items() if k[1] > job}, longer, chance * weight)

    extend({(recursion.target, 0): Fraction(0)}, (), 1)
    return [sum(chance * expansions.p_k(paths) for paths, chance in law.items()) for law in laws]


def by_two_variables(net, at, terms):
    """The increment chain with a polynomial in (u, λ) for each state: jitted, on one thread.

    A move multiplies it by exp(Δ(u − λ)) and adds P(state)·∫_0^Δ exp(t(u − λ)) dt; the terms
    u^c·λ^e with c > n then go to the result. It walks the same pruned states as the library.
    """
    lattice = IntegerRecursion.of(recursion_of(net, at), terms - 1)
    states, steps = lattice.start(), []
    for horizon, margins in reversed(list(enumerate(margins_by_horizon(lattice, terms - 1)))):
        draws, rows, increments = draw_job(lattice, states, math.inf, horizon)
        prune(lattice, rows, margins)
        states, index = merge_rows(rows)
        outcomes, outcome_of = merge_rows(np.column_stack([index, increments]))
        steps.append((draws, outcome_of, outcomes, len(states)))
    longest = sum(int(outcomes[:, 1].max()) for _, _, outcomes, _ in steps)
    bound = (2 * lattice.denominator * longest) ** terms
    primes = [2**31 - 1]
    while math.prod(primes) < 2 * bound:
        primes.append(sympy.prevprime(primes[-1]))
    residues = [_modulo(steps, prime) for prime in primes]
    values = []
    for k in range(terms):
        bottom = math.factorial(k + 1) * lattice.denominator ** (k + 1)
        tops = [int(found[k]) * bottom for found in residues]
        top = sympy.ntheory.modular.crt(primes, tops, symmetric=True)[0]
        values.append(Fraction(int(top), bottom) * lattice.unit ** (k + 1))
    return values


def _modulo(steps, prime):
    terms = len(steps)
    inverses = np.array([pow(math.factorial(n), -1, prime) for n in range(terms + 2)])
    divisors = np.array([pow(n + 1, -1, prime) for n in range(terms + 1)])
    result = np.zeros(terms, dtype=np.int64)
    table = np.ones((1, 1), dtype=np.int64)  # P(state), then the polynomial row by row
    shape = (0, 0)
    for n, (draws, outcome_of, outcomes, count) in enumerate(steps):
        for draw in draws:
            share = pow(sum(draw.weights), -1, prime)
            weights = np.array([weight * share % prime for weight in draw.weights])
            table = _spread(table, draw.targets, weights, draw.count, prime)
        table = _spread(table, outcome_of[:, None].copy(), np.ones(1, int), len(outcomes), prime)
        table = _move(table, outcomes, count, n, *shape, inverses, divisors, result, prime)
        shape = (n, terms - 1 - n)
    return result


@numba.njit(cache=True)
def _spread(table, targets, weights, count, prime):
    out = np.zeros((count, table.shape[1]), dtype=np.int64)
    for row in range(len(table)):
        for atom in range(len(weights)):
            to = targets[row, atom]
            for cell in range(table.shape[1]):
                out[to, cell] = (out[to, cell] + weights[atom] * table[row, cell]) % prime
    return out


@numba.njit(cache=True)
def _move(table, outcomes, count, n, high, wide, inverses, divisors, result, prime):
    terms = len(result)
    kept = terms - 1 - n
    out = np.zeros((count, 1 + n * kept), dtype=np.int64)
    for row in range(len(table)):
        to, delta = outcomes[row]
        chance = table[row, 0]
        out[to, 0] = (out[to, 0] + chance) % prime
        if n == 0:
            result[0] = (result[0] + chance * delta) % prime
            continue
        powers = np.ones(terms + 1, dtype=np.int64)
        for i in range(terms):
            powers[i + 1] = powers[i] * delta % prime
        scaled = powers * inverses[: terms + 1] % prime
        shifted = np.zeros((high, kept + 1), dtype=np.int64)
        for c in range(high):
            for e in range(wide):
                for i in range(kept + 1 - e):
                    term = table[row, 1 + c * wide + e] * scaled[i] % prime
                    shifted[c, e + i] = (shifted[c, e + i] + (-term if i % 2 else term)) % prime
        for e in range(kept + 1):
            for c in range(terms - e):
                total = chance * powers[c + e + 1] % prime * divisors[c + e] % prime
                total = total * inverses[c] % prime * inverses[e] % prime * (-1 if e % 2 else 1)
                for earlier in range(min(c + 1, high)):
                    total = (total + shifted[earlier, e] * scaled[c - earlier]) % prime
                if c >= n:
                    result[c + e] = (result[c + e] + total) % prime
                elif e < kept:
                    out[to, 1 + c * kept + e] = (out[to, 1 + c * kept + e] + total) % prime
    return out


def by_stations(line, terms):
    """The last term of a line's mean sojourn, in floats, by the station order in plain numpy."""
    laws = [station.service for station in line.stations.values()]
    buffer = line.links[0].buffer  # the same on every link
    lag = terms if buffer is None else buffer + 1
    tasks = itertools.product(range(len(laws)), range(terms))
    cut, rows, chances = [(len(laws) - 1, 0)], np.zeros((1, 1), int), np.ones(1)
    for station, age in sorted(tasks, key=lambda task: task[1] - (lag - 0.1) * task[0]):
        law = laws[station]
        columns = dict(zip(cut, np.repeat(rows, len(law.values), axis=0).T, strict=True))
        left = columns.pop((station, age))
        started = left + np.tile(np.array(law.values, int), len(rows))
        onward = {(station - 1, age): started, (station, age + 1): started}
        for task, value in (onward | {(station + 1, age + lag): left}).items():
            if task[0] < len(laws) and task[1] < terms:
                columns[task] = np.maximum(columns.get(task, value), value)
        cut = sorted(columns)
        rows = np.column_stack([columns[task] for task in cut])
        rows, index = np.unique(rows - rows[:, :1], axis=0, return_inverse=True)
        drawn = np.outer(chances, np.array(law.probabilities, float))
        chances = np.bincount(index.ravel(), drawn.ravel())
    return chances @ expansions.p_k(rows.astype(float))
