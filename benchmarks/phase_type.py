"""Phase-type networks: coefficients beside plain Fractions, and the capacity beside scipy."""

import subprocess
import sys
import time
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
from _timing import best_time, print_table
from scipy import sparse
from scipy.sparse.linalg import spsolve

import expansions
import networks
from expansions._series.phase_type.draining import Draining
from expansions._series.phase_type.terms import series_of, time_to_come
from networks._engine import MEAN, recursion_of
from networks._engine.token_chain.chain import saturated_chain
from networks._engine.token_chain.markov import timed_nodes, timed_parts
from networks._engine.token_chain.saturated import chain_cycle_time

ASSEMBLY_FILE = Path(__file__).parents[1] / "tests" / "data" / "assembly_exponential.toml"
ASSEMBLY = networks.load(ASSEMBLY_FILE)
RATES = ["1", "2", "3/2", "5/4", "4/3", "7/5", "9/8", "3"]
LAWS = [f"exponential(rate={rate})" for rate in RATES]


class PlainFractions:
    """The same recursion on the same states, for a chain without loops."""

    def __init__(self, chain):
        self.chain = chain
        self.moves, self.arrivals = (
            [
                [
                    (chain.weights[table.weights[edge]].value, int(table.heads[edge]))
                    for edge in range(table.firsts[state], table.firsts[state + 1])
                ]
                for state in range(len(table.firsts) - 1)
            ]
            for table in (chain.moves, chain.arrivals)
        )
        self.leaving = [sum(rate for rate, _ in moves) for moves in self.moves]

    def waiting(self, depth):
        return np.array([Fraction(int(each)) for each in self.chain.waiting])

    def arrived(self, values, depth):
        rows = self.arrivals[: self.chain.layers[depth]]
        return np.array([sum(chance * values[head] for chance, head in row) for row in rows])

    def drained(self, values, depth):
        result = [Fraction(0)]
        for state in range(1, self.chain.layers[depth]):
            inflow = sum(rate * result[head] for rate, head in self.moves[state])
            result.append((values[state] + inflow) / self.leaving[state])
        return np.array(result)


def exact(net, terms, **options):
    return expansions.coefficients(net, terms, method="exact", **options).values


def timed(function):
    began = time.perf_counter()
    result = function()
    return result, time.perf_counter() - began


def alone(warm_up, work):
    """The seconds and the peak memory of some work in a process of its own."""
    script = (
        f"import expansions, networks, resource, time; {warm_up};"
        f"began = time.perf_counter(); {work};"
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    seconds, kilobytes = subprocess.check_output([sys.executable, "-c", script]).split()
    return f"{float(seconds):.2f} s, peak {int(kilobytes) // 1024} MB in all"


def coefficients():
    exact(ASSEMBLY, 3, tail=1)
    plain = PlainFractions(Draining(recursion_of(ASSEMBLY, "assemble"), 24, 10**6))
    expected, slow = timed(lambda: series_of(plain, time_to_come(plain, MEAN, 24), 24, None))
    assert exact(ASSEMBLY, 24, at="assemble") == expected
    fast = best_time(partial(exact, ASSEMBLY, 24, at="assemble"))
    print_table(
        ["network", "terms", "seconds", "plain Fractions", "ratio"],
        [["assembly_exponential", 24, fast, slow, slow / fast]],
    )
    joined, tree = (
        networks.Network(dict(zip("01234567", LAWS, strict=True)), map(tuple, links.split()))
        for links in ("02 12 23 34 45 56 67", "03 13 24 35 45 56 67")
    )
    cases = [
        ("assembly_exponential", ASSEMBLY, 40, {"at": "assemble"}),
        ("assembly_exponential, P(W > 20)", ASSEMBLY, 24, {"at": "assemble", "tail": 20}),
        ("eight stations in a line", networks.tandem(LAWS), 12, {}),
        ("eight stations, two of them joined", joined, 12, {}),
        ("eight stations in a tree", tree, 8, {}),
        ("formulas, fork-join of two", networks.fork_join(LAWS[:2]), 5, {"symbolic": True}),
        ("formulas, fork-join of three", networks.fork_join(LAWS[:3]), 3, {"symbolic": True}),
        ("formulas, assembly_exponential", ASSEMBLY, 3, {"symbolic": True}),
    ]
    exact(ASSEMBLY, 1, symbolic=True)
    print_table(
        ["network", "terms", "seconds"],
        [
            [name, terms, timed(partial(exact, net, terms, **options))[1]]
            for name, net, terms, options in cases
        ],
    )
    call = "expansions.coefficients(networks.load({!r}), {}, at='assemble', method='exact')".format
    sixty = alone(call(str(ASSEMBLY_FILE), 3), call(str(ASSEMBLY_FILE), 60))
    print(f"60 terms of assembly_exponential: {sixty}\n")


def by_sparse_elimination(rates, rewards):
    """The weight of state 0 is set to 1, which keeps the system as sparse as the generator."""
    generator = (rates - sparse.diags_array(rates.sum(axis=1))).T.tocsc()
    law = np.append(1, spsolve(generator[1:, 1:], -generator[1:, [0]].toarray().ravel()))
    return law @ rewards / law.sum()


def beside_scipy(stations, places):
    recursion = recursion_of(networks.tandem(LAWS[:stations], buffers=places), None)
    (part,) = timed_parts(recursion)
    chain = saturated_chain(part, 10**6)
    rates, rewards = chain.matrix(chain.moves), chain.completion_rates(min(timed_nodes(part)))
    expected, slow = timed(partial(by_sparse_elimination, rates, rewards))
    assert abs(chain_cycle_time(recursion).value * expected - 1) < 1e-9
    fast = best_time(partial(chain_cycle_time, recursion))
    return f"{stations} stations, buffers of {places}", len(chain), fast, slow, slow / fast


def capacity():
    """Elimination fills in little on a short line, where finding the states takes as long."""
    print_table(
        ["capacity of", "states", "seconds, finding the states too", "scipy's spsolve", "ratio"],
        [beside_scipy(2, 20_000), beside_scipy(3, 139), beside_scipy(4, 24)],
    )
    call = "found = networks.cycle_time(networks.tandem(['exponential(rate=1)'] * 7, buffers={}))"
    million = alone(call.format(1), call.format(7) + "; assert found.error < 1e-9")
    print(f"The capacity of seven stations with buffers of 7 (950,599 states): {million}")


coefficients()
capacity()
