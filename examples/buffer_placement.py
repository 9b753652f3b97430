"""Where the buffers of an unreliable line belong, and how many it needs.

Usage: python buffer_placement.py [FOLDER FOR PLOTS]
"""

import sys
from pathlib import Path

import expansions
import networks

line = networks.load(Path(__file__).with_name("unreliable_line.toml"))
places = sum(link.buffer for link in line.links)

plan = expansions.allocate(line, buffers=places, tolerance=1e-3, seed=1)
print(plan, end="\n\n")
(source, target), most = max(plan.buffers.items(), key=lambda item: item[1])
print(f"The largest buffer belongs between {source} and {target}: {most} of the {places} places.")

# The other way to use a better layout: the same output from less floor space.
today = plan.even.throughput.value
lean = expansions.allocate(line, throughput=today, tolerance=1e-3, seed=1)
print(f"Today's {today:.3f} jobs a minute need only {lean.places}: {list(lean.buffers.values())}.")

if len(sys.argv) > 1:
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    plan.plot().figure.savefig(folder / "buffer-plan.png", dpi=110)
    plan.save(folder / "buffer-plan.toml")
