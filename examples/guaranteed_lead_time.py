"""The lead time that can be promised when only means and deviations are known.

Two parts are made side by side and then joined. Nobody has fitted laws to the three stations. Each
has a shortest time, a mean, a standard deviation, and a generous guess at its longest time.

Usage: python guaranteed_lead_time.py [FOLDER FOR PLOTS]
"""

import math
import sys
from pathlib import Path

from scipy import stats

import expansions
import networks

# Minutes: shortest, mean, longest and standard deviation.
CUT, MILL, ASSEMBLE = (1, 3, 12, 1), (2, 4, 16, 1.2), (1, 3.5, 14, 1.5)
RATES = [0.03, 0.06, 0.09, 0.12, 0.15, 0.18]  # orders a minute
OPTIONS = {"simulate": False, "tolerance": 0.003, "seed": 1}


def cell(law):
    return networks.fork_join([law(*CUT), law(*MILL)], join=law(*ASSEMBLE))


def range_only(low, mean, high, sd):
    return f"bounded({low}, {mean}, {high})"


def with_deviation(low, mean, high, sd):
    return f"bounded({low}, {mean}, {high}, sd={sd})"


def full_law(low, mean, high, sd):
    """One of the many laws that fit, as a time study might find it."""
    size = ((mean - low) * (high - mean) / sd**2 - 1) / (high - low)
    return stats.beta(size * (mean - low), size * (high - mean), low, high - low)


studies = {
    "range and mean": expansions.bounds(cell(range_only), rates=RATES, **OPTIONS),
    "and the deviation": expansions.bounds(cell(with_deviation), rates=RATES, **OPTIONS),
    "and the full law": expansions.bounds(cell(full_law), rates=RATES, cells=16, **OPTIONS),
}
print(f"Mean lead time in minutes, with Poisson orders at {RATES[-1]} a minute")
for known, table in studies.items():
    print(f"  {known:18} {table[-1].lower:.1f} to {table[-1].upper:.1f}")

(row,) = expansions.bounds(cell(with_deviation), rates=RATES[-1], quantile=0.95, **OPTIONS)
promise = math.ceil(row.upper.value + row.upper.error)
print(f"With these means and deviations, 95% of the orders take at most {promise} minutes.")

if len(sys.argv) > 1:
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    ax = None
    for known, table in studies.items():
        ax = table.plot(ax, label=known)
    ax.figure.savefig(folder / "bounds-by-knowledge.png", dpi=110)
