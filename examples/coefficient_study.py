"""Do more terms help? Partial sums get worse, Padé gets better, and sampled terms turn to noise.

Usage: python coefficient_study.py [FOLDER FOR PLOTS]
"""

import sys
from pathlib import Path

import expansions
import networks

LOAD = 0.8

assembly = networks.fork_join([{2: 0.5, 4: 0.5}, {3: 0.5, 5: 0.5}], join={1: 0.5, 6: 0.5})
run = networks.simulate(assembly, at="join", load=LOAD, seed=1)
print(f"The mean wait at load {LOAD} is {run.mean()}.\n")

print(f"terms  {'partial sum':>12}  Padé")
for terms in (10, 15, 20, 25, 30):
    series = expansions.coefficients(assembly, terms=terms, at="join")
    resummed = series.pade(load=LOAD)
    print(f"{terms:5}  {series.partial_sum(load=LOAD):12.4f}  {resummed:.4f}")

sampled = expansions.coefficients(
    assembly, terms=12, at="join", method="monte-carlo", samples=10**5, seed=1
)
print(f"\n k  {'exact':>12}  {'Monte Carlo':>12}  {'error, 95%':>10}")
for k, (value, error) in enumerate(zip(sampled.values, sampled.errors, strict=True)):
    mark = "  noise" if sampled.noise[k] else ""
    print(f"{k:2}  {float(series.values[k]):12.6g}  {value:12.6g}  {error:10.2g}{mark}")

if len(sys.argv) > 1:
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    series.plot("growth").figure.savefig(folder / "coefficient-growth.png", dpi=110)
