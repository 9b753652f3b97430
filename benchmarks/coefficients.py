"""Exact coefficients beside plain methods. --minute adds the terms reached in a minute."""

import math
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

from _plain_series import by_enumeration, by_stations, by_two_variables
from _timing import best_time, print_table

import expansions
import maxplus
import networks

DATA = Path(__file__).parents[1] / "tests" / "data"
ASSEMBLY = networks.load(DATA / "assembly_discrete.toml"), "assemble"
LINE = networks.load(DATA / "line_five.toml"), "s5"
LONG = {name: networks.load(DATA / f"{name}.toml") for name in ("line_twelve", "line_thirty")}


def ours(net, at, terms, moment=1):
    return expansions.coefficients(net, terms, at=at, moment=moment).values


def terms_in_a_minute(method, case, terms, step, growth):
    """`growth` is the least factor by which the time grows with a step."""
    reached = None
    while True:
        began = time.perf_counter()
        try:
            method(*case, terms)
        except maxplus.LimitError:
            return reached
        seconds = time.perf_counter() - began
        if seconds > 60:
            return reached
        reached = f"{terms} ({seconds:.0f} s)"
        if seconds * growth > 60:
            return reached
        terms += step


rows = []
for name, case, terms in (("assembly_discrete", ASSEMBLY, 30), ("line_five", LINE, 10)):
    assert by_two_variables(*case, 4) == by_enumeration(*case, 3) + ours(*case, 4)[3:]
    began = time.perf_counter()
    expected = by_two_variables(*case, terms)
    plain = time.perf_counter() - began
    assert ours(*case, terms) == expected
    seconds = best_time(partial(ours, *case, terms), repeats=9)
    rows.append([name, terms, f"{seconds:.3f}", f"{plain:.2f}", f"{plain / seconds:.1f}"])
print_table(["network", "terms", "seconds", "plain chain", "ratio"], rows)
print(f"30 terms of the second moment: {best_time(partial(ours, *ASSEMBLY, 30, 2)):.3f} s")

forty = (
    "import expansions, networks, resource, sys;"
    "expansions.coefficients(networks.load(sys.argv[1]), 40, at='assemble');"
    "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)"
)
peak = subprocess.check_output([sys.executable, "-c", forty, DATA / "assembly_discrete.toml"])
print(f"40 terms: {best_time(partial(ours, *ASSEMBLY, 40)):.2f} s, peak {int(peak)} MB in all")

rows = []
for (name, line), terms in zip(LONG.items(), (5, 4), strict=True):
    began = time.perf_counter()
    expected = by_stations(line, terms)
    plain = time.perf_counter() - began
    assert math.isclose(ours(line, None, terms)[-1], expected, rel_tol=1e-9)
    seconds = best_time(partial(ours, line, None, terms))
    more = best_time(partial(ours, line, None, terms + 1), repeats=1)
    rows.append([name, terms, seconds, plain, plain / seconds, more])
print_table(["network", "terms", "seconds", "plain numpy", "ratio", "one term more"], rows)

eight = networks.tandem([{1: 0.5, 3 + station % 3: 0.5} for station in range(8)])
began = time.perf_counter()
try:
    ours(eight, None, 30)
except maxplus.LimitError as refusal:
    print(f"Eight stations, after {time.perf_counter() - began:.1f} s: {refusal}")

if "--minute" in sys.argv:
    reach = [terms_in_a_minute(ours, (line, None), 5, 1, 8) for line in LONG.values()]
    print_table([f"terms of {name} in a minute" for name in LONG], [reach])
    reach = [
        terms_in_a_minute(ours, ASSEMBLY, 100, 10, 1.4),
        terms_in_a_minute(by_enumeration, ASSEMBLY, 5, 1, 7),
    ]
    print_table(["terms of assembly_discrete in a minute", "by enumeration"], [reach])
