"""How often stated errors cover the truth, over random networks: error_coverage.py [NETWORKS]."""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from _timing import print_table

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.expansions.solvers.calibration import study

if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        results = study(range(int(sys.argv[1]) if sys.argv[1:] else 600), pool.map)
    rows = []
    for name, (hits, misses) in sorted(results.items()):
        cases = len(hits) + len(misses)
        rows.append([*name.split(" | "), cases, f"{len(hits) / cases:.1%}", str(misses[:12])])
    print_table(["method", "compared with", "cases", "covered", "seeds missed"], rows)
