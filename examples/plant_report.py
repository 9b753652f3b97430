"""Which station holds a plant back? The busiest is not the most critical.

Usage: python plant_report.py [FOLDER FOR PLOTS]
"""

import sys
from pathlib import Path

import expansions
import networks

plant = networks.load(Path(__file__).with_name("plant.toml"))
report = expansions.report(plant, tolerance=0.02, seed=1)
print(report, end="\n\n")

# Criticality predicts the gain from a small change. A large one needs a new report.
worst = max(report.stations, key=lambda name: report.stations[name].criticality.value)
repair = plant.stations[worst].repair.mean
after = expansions.report(plant.replace(mttr={worst: repair / 2}), tolerance=0.02, seed=1)
gain = after.throughput.value / report.throughput.value - 1
print(f"The most critical station is {worst}. Repairs in half the time give {gain:.0%} more.")

if len(sys.argv) > 1:
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    report.plot().figure.savefig(folder / "plant-report.png", dpi=110)
    report.draw().figure.savefig(folder / "plant-network.png", dpi=110)
    report.gantt().figure.savefig(folder / "plant-gantt.png", dpi=110)
