"""A periodic timetable for a small synthetic railway: cycle time, critical cycle and delays.

Three lines meet at Central, and two of them again at Quarry. Each leg is run by one train in
every period. A leg departs once the train that will run it has arrived, and with it the
connections it must keep. If x(k) holds the k-th departures, x(k + 1) = A ⊗ x(k) ⊕ d(k + 1), where d
is the timetable and A[i, j] is the time from the departure of leg j until leg i may follow.

Usage: python timetable.py [FOLDER FOR PLOTS]
"""

import sys
from pathlib import Path

import numpy as np

import maxplus

TURN, CHANGE = 4, 3  # minutes for a train to go on, and for passengers to change trains
PERIOD = 30
DELAY = 12

# Each leg with its running time, the leg that brings its train, and the legs that it waits for.
LEGS = {
    "Central-Harbour": (21, "Harbour-Central", ["Lake-Central"]),
    "Harbour-Central": (23, "Central-Harbour", []),
    "Central-Quarry": (26, "Quarry-Central", ["Harbour-Central"]),
    "Quarry-Central": (17, "Central-Quarry", []),
    "Central-Lake": (19, "Lake-Central", ["Quarry-Central"]),
    "Lake-Quarry": (18, "Central-Lake", []),
    "Quarry-Lake": (27, "Lake-Quarry", ["Central-Quarry"]),
    "Lake-Central": (25, "Quarry-Lake", []),
}
names = list(LEGS)

a = maxplus.Matrix.epsilon(len(names))
for leg, (_, train, connections) in LEGS.items():
    for earlier, margin in [(train, TURN), *((other, CHANGE) for other in connections)]:
        a[names.index(leg), names.index(earlier)] = LEGS[earlier][0] + margin
print(a, end="\n\n")

cycle_time = maxplus.eigenvalue(a)
print(f"Shortest possible period: {cycle_time:g} minutes")
for cycle in maxplus.critical_cycles(a):
    print("Critical cycle:", " → ".join(names[leg] for leg in cycle))
print(
    f"Left to run freely, the trains repeat every {maxplus.cyclicity(a)} rounds, "
    f"after {maxplus.transient(a)} rounds at most.\n"
)

# An eigenvector is a timetable that works at the shortest period, and so at any longer one.
first = np.floor(maxplus.eigenvectors(a).to_numpy()[:, 0])
first -= first.min()
assert (a @ first <= first + PERIOD).all()

# With each arc less the period, the heaviest path between two legs is minus the slack between them.
slack = first[:, None] - first - maxplus.plus(-PERIOD * a).to_numpy()
print(f"Timetable with a period of {PERIOD} minutes")
print(f"{'leg':16} {'departs':>7} {'delay that never returns':>25}")
for leg, name in enumerate(names):
    print(f"{name:16} {first[leg]:7.0f} {slack[leg, leg]:25.0f}")

late = names.index("Central-Quarry")
timetable = first + PERIOD * np.arange(1, 41)[:, None]
identity = maxplus.Matrix.identity(len(names))
start = first + DELAY * (np.arange(len(names)) == late)
delays = maxplus.LinearSystem(a, identity, identity).simulate(timetable, initial=start).states
delays -= timetable
assert (delays.max(axis=0) == np.maximum(DELAY - slack[:, late], 0)).all()

print(f"\n{names[late]} leaves {DELAY} minutes late. Delays in the rounds after:")
for number, row in enumerate(delays, 1):
    affected = ", ".join(f"{names[leg]} {row[leg]:.0f}" for leg in np.flatnonzero(row))
    print(f"{number:3}  {affected or 'all on time'}")
    if not affected:
        break

if len(sys.argv) > 1:
    from matplotlib import pyplot

    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    shown = np.vstack([start - first, delays[:number]]).T
    _, ax = pyplot.subplots(figsize=(6, 3.2), layout="constrained")
    ax.imshow(shown, cmap="Oranges", vmax=1.5 * DELAY, aspect="auto")
    for leg, turn in np.argwhere(shown):
        ax.text(turn, leg, f"{shown[leg, turn]:.0f}", ha="center", va="center")
    ax.set_yticks(range(len(names)), names)
    ax.set(title="Minutes late at departure", xlabel="round", xticks=range(number + 1))
    ax.figure.savefig(folder / "timetable-delays.png", dpi=110)
