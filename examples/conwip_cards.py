"""The fewest CONWIP cards with which 95% of the orders are done within a promised time.

Usage: python conwip_cards.py [FOLDER FOR PLOTS]
"""

import sys
from pathlib import Path

import expansions
import networks

PROMISE = 45
RATES = [0.16, 0.2]  # rates, not loads: the same load means another rate for each number of cards

line = networks.load(Path(__file__).with_name("conwip_line.toml"))
study = expansions.sweep(
    line, rates=RATES, cards=range(2, 7), quantile=0.95, tolerance=0.01, seed=1
)
print(study, end="\n\n")

for rate in RATES:
    # A design counts only if it keeps the promise with its error counted against it.
    enough = [
        row.settings["cards"]
        for row in study
        if row.rate == rate and row.status == "ok" and row.value.value + row.value.error <= PROMISE
    ]
    answer = f"{min(enough)} cards" if enough else "more cards than were tried, or a lower rate"
    print(f"At rate {rate}, a promise of {PROMISE} needs {answer}.")

if len(sys.argv) > 1:
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    line.draw().figure.savefig(folder / "conwip-line.png", dpi=110)
    ax = study.plot()
    ax.axhline(PROMISE, color="black", linestyle="--", linewidth=0.8, label="the promise")
    ax.legend(fontsize="small")
    ax.figure.savefig(folder / "conwip-cards.png", dpi=110)
