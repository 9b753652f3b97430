"""An assembly cell from measured times (synthetic ones): what each level of knowledge is worth.

Usage: python measured_cell.py [FOLDER FOR PLOTS]
"""

import sys
from pathlib import Path

import expansions
import networks

LOADS = [0.4, 0.55, 0.7, 0.85]
TOLERANCE = 0.01  # the measurements themselves are no better

cell = networks.load(Path(__file__).with_name("measured_cell.toml"))
for name, station in cell.stations.items():
    law = station.service
    print(f"{name}: {float(law.low)} to {float(law.high)} minutes, {law.mean:.2f} on average")

print("\nFrom the minimum, mean and maximum alone\n")
loose = expansions.bounds(cell, loads=LOADS, tolerance=TOLERANCE, seed=1)
print(loose)

print("\nFrom all the measurements, reduced to four cells on the safe side\n")
print(expansions.bounds(cell, loads=LOADS, cells=4, simulate=False, tolerance=TOLERANCE, seed=1))

rate = expansions.max_rate(cell, 30, quantile=0.95, tolerance=TOLERANCE, seed=1)
hourly = f"{60 * rate.value:.1f} ± {60 * rate.error:.1f}"
print(f"\nTo finish 95% of the orders within 30 minutes, take at most {hourly} an hour.")

if len(sys.argv) > 1:
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    cell.draw().figure.savefig(folder / "measured-cell.png", dpi=110)
    loose.plot().figure.savefig(folder / "measured-cell-bounds.png", dpi=110)
