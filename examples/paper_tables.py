"""The two tables of Seo, "Bounds for Stationary Waiting Times in a Class of Queueing Networks using
Stochastic Ordering" (2004), and the loads at which its upper column fails.

Usage: python paper_tables.py [FOLDER FOR PLOTS]
"""

import sys
from pathlib import Path

import expansions
import networks

PRINTED_COEFFICIENTS = [4.2516, 13.3066, 50.1348, 187.3239, 731.6316]  # the paper's Monte Carlo

uniform = networks.load(Path(__file__).with_name("assembly.toml"))
two_point = uniform.replace(
    services={"cut": {2: 0.5, 4: 0.5}, "mill": {3: 0.5, 5: 0.5}, "assemble": {1: 0.5, 6: 0.5}}
)

print("Table 1: the first five coefficients with two-point services\n")
exact = expansions.coefficients(two_point, terms=30, at="assemble")
sampled = expansions.coefficients(two_point, terms=5, at="assemble", method="monte-carlo", seed=1)
print(f"k  {'exact':>16}  {'as a decimal':>12}  {'Monte Carlo, 95%':>20}  {'printed':>9}")
for k, printed in enumerate(PRINTED_COEFFICIENTS):
    drawn = f"{sampled.values[k]:.4f} ± {max(sampled.errors[k], 1e-4):.4f}"
    value = exact.values[k]
    print(f"{k}  {value!s:>16}  {float(value):12.4f}  {drawn:>20}  {printed:9.4f}")

print("\nTable 2, corrected\n")
bounds = expansions.bounds(uniform, at="assemble", seed=1)
print(bounds)

print("\nThe paper's upper column is the five-term sum of its Monte Carlo coefficients\n")
print("load  paper's sum  exact terms  the paper's sum is")
for row in bounds:
    printed = sum(value * row.rate**k for k, value in enumerate(PRINTED_COEFFICIENTS))
    five_terms = exact.partial_sum(rate=row.rate, terms=5)
    if printed < row.lower.value - row.lower.error:
        verdict = "below even the lower bound"
    elif printed < row.upper.value - row.upper.error:
        verdict = f"{1 - printed / row.upper.value:.2%} short of the upper bound"
    else:
        verdict = "not below the upper bound"
    print(f"{row.load:4}  {printed:11.4f}  {five_terms:11.4f}  {verdict}")

if len(sys.argv) > 1:
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    bounds.plot().figure.savefig(folder / "assembly-bounds.png", dpi=110)
    exact.plot().figure.savefig(folder / "assembly-partial-sums.png", dpi=110)
